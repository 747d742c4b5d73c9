"""Setting the depository's statement against the books, and following each difference until it is cleared."""

from collections import Counter
from collections.abc import Mapping
from datetime import date

from django.db.models import Max, Q, QuerySet, Sum
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.common import audit, links
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.models import Installation
from ccvportal.common.money import MAX_BALANCE
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import Role
from ccvportal.interchange.models import Break, DepositoryStatement
from ccvportal.ledger.accounts import OUTSIDE, Kind
from ccvportal.ledger.balances import holdings, transfers_of
from ccvportal.ledger.models import Transfer
from ccvportal.rulebook.calendar import business_calendar

State = Break.State


def held_at_end_of(day: date) -> Counter[str]:
    """All that the books say the CCV held, in every account: what it holds now, less what came later."""
    held = Counter({asset: -amount for asset, amount in holdings(OUTSIDE).items()})
    later = transfers_of(OUTSIDE).filter(posting__date__gt=day).values_list("asset", "target_kind")
    for asset, target, amount in later.annotate(Sum("amount")):
        held[asset] += amount if target == Kind.OUTSIDE else -amount
    return held


def movements_behind(row: Break) -> QuerySet[Transfer]:
    """What entered or left the CCV in that asset on the day the break appeared."""
    return transfers_of(OUTSIDE).filter(asset=row.asset, posting__date=row.date)


def missing_statement(today: date) -> date | None:
    """The last business day, if it has no statement. A rehearsal that has loaded none is not reminded."""
    installation, day = Installation.current(), business_calendar().add(today, -1)
    latest = DepositoryStatement.objects.aggregate(latest=Max("date"))["latest"]
    if latest:
        return day if latest < day else None
    live = installation.mode == Installation.Mode.LIVE
    return day if live and installation.started_on and installation.started_on <= day else None


def _follow_breaks(
    day: date, books: Mapping[str, int], stated: Mapping[str, int], differing: set[str]
) -> int:
    """Carry the standing breaks forward to this day's differences, and return how many breaks are new."""
    standing = ~Q(state=State.CLEARED) & (Q(gone_on=None) | Q(gone_on__gte=day))
    followed = list(Break.objects.filter(standing | Q(date__lte=day, last_seen__gte=day)))
    unmatched = set(differing)
    for row in followed:
        if row.asset in unmatched and row.difference == stated[row.asset] - books[row.asset]:
            unmatched.remove(row.asset)
            row.last_seen = max(row.last_seen, day)
            row.gone_on = None if row.gone_on == day else row.gone_on
        elif row.last_seen <= day:
            row.gone_on = day
    Break.objects.bulk_update(followed, ["last_seen", "gone_on"], 200)
    new = [
        Break(asset=asset, date=day, last_seen=day, books=books[asset], depository=stated[asset])
        for asset in sorted(unmatched)
    ]
    return len(Break.objects.bulk_create(new, 500))


@locked
def reconcile(
    stamp: Stamp, day: date, balances: Mapping[str, int], source: str
) -> tuple[DepositoryStatement, dict[str, int]]:
    """Set a day's statement against the books.

    An asset that is not listed is stated as none. Returns the statement, and the balances of any earlier one
    that it replaces.
    """
    if max(balances.values(), default=0) > MAX_BALANCE:
        raise Refusal("too_large", _("The statement adds up to more than the books can hold."))
    books, stated = held_at_end_of(day), Counter(balances)
    assets = {asset for asset in {*books, *stated} if books[asset] or stated[asset]}
    differing = {asset for asset in assets if books[asset] != stated[asset]}
    statement = DepositoryStatement.objects.filter(date=day).first() or DepositoryStatement(
        date=day, balances={}
    )
    earlier, statement.balances = statement.balances, dict(balances)
    statement.source, statement.loaded_at, statement.loaded_by = source, stamp.at, stamp.actor
    statement.assets, statement.differences = len(assets), len(differing)
    statement.save()
    audit.record(
        stamp, "statement.reconcile", day, source=source, assets=len(assets), differences=len(differing)
    )
    if new := _follow_breaks(day, books, stated, differing):
        message = gettext_noop(
            "New differences between Indeval's statement of %(day)s and the books: %(count)s."
        )
        notify(
            stamp,
            Topic.OPERATIONS,
            "reconciliation.breaks",
            Role.OPERATIONS,
            message,
            link=links.BREAKS,
            day=day,
            count=new,
        )
    return statement, earlier


def _require_standing(row: Break) -> None:
    row.refresh_from_db()
    if row.state == State.CLEARED:
        raise Refusal("break_cleared", _("Break %(folio)s is already cleared.") % {"folio": row})


@locked
def explain_break(stamp: Stamp, row: Break, explanation: str) -> None:
    _require_standing(row)
    row.state, row.explanation, row.explained_by = State.EXPLAINED, explanation, stamp.actor
    row.save()
    audit.record(stamp, "break.explain", row, explanation=explanation)


@locked
def clear_break(stamp: Stamp, row: Break) -> None:
    """Close an explained break, which moves nothing. If the difference stays, it makes a new break."""
    _require_standing(row)
    if not row.explanation:
        raise Refusal("break_unexplained", _("Explain break %(folio)s before clearing it.") % {"folio": row})
    row.state, row.cleared_at, row.cleared_by = State.CLEARED, stamp.at, stamp.actor
    row.save()
    audit.record(stamp, "break.clear", row, asset=row.asset, difference=row.difference)
