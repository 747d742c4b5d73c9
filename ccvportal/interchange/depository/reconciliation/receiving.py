"""Taking in a statement, and looking at a day again when a message has changed our side of it."""

import hashlib
import json
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date

from django.utils.translation import gettext as _

from ccvportal.common import audit, bulk
from ccvportal.common.clock import Stamp, local
from ccvportal.common.facts import Fact
from ccvportal.common.lock import locked
from ccvportal.common.money import MAX_BALANCE
from ccvportal.common.refusals import Refusal
from ccvportal.custody.accounts.own import OwnAccountRegistered
from ccvportal.custody.accounts.rules import NAMES, number_key, tidied
from ccvportal.custody.instructions.history import InstructionAnswered
from ccvportal.custody.locations.books import Assets, only
from ccvportal.custody.locations.entries import MovementAdvised, catch_up
from ccvportal.custody.locations.transfers import allow_for_missing
from ccvportal.files.references import is_placeholder
from ccvportal.interchange.depository.reconciliation import reviewing
from ccvportal.interchange.depository.reconciliation.comparison import Comparison
from ccvportal.interchange.depository.reconciliation.following import follow_breaks
from ccvportal.interchange.depository.reconciliation.our_side import LATEST_MESSAGE
from ccvportal.interchange.depository.reconciliation.queries import breaks_of, missing_assets
from ccvportal.interchange.depository.statement import Scope, Statement
from ccvportal.interchange.models import Break, Certificate, DepositoryStatement
from ccvportal.ledger.models import Posting

LONGEST_ASSET, LONGEST_TEXT = 40, 100


def _days_with_breaks(today: date, assets: Assets) -> list[date]:
    """The latest first, so that a break of several days is mended once."""
    rows = only(Break.objects.filter(ended_by_itself=False, last_seen__gte=today - LATEST_MESSAGE), assets)
    if not (spans := set(rows.values_list("date", "last_seen"))):
        return []
    stated = DepositoryStatement.objects.filter(date__gte=today - LATEST_MESSAGE).values_list(
        "date", flat=True
    )
    return sorted(
        (day for day in set(stated) if any(first <= day <= last for first, last in spans)), reverse=True
    )


def _can_be_signed(day: date) -> bool:
    """If not, the whole day need not be compared for each of a sweep's thousands of replies."""
    signed = Certificate.objects.filter(date=day, voided_at=None, signatures__isnull=False)
    return signed.exists() or not breaks_of(day).filter(state=Break.State.OPEN).exists()


def _assets_of(happened: Sequence[Fact]) -> Assets:
    """The assets that replies and advices were about; or None if any may have changed."""
    assets = set()
    for fact in happened:
        if not isinstance(fact, InstructionAnswered | MovementAdvised):
            return None
        assets.add(fact.asset if isinstance(fact, MovementAdvised) else fact.instruction.asset)
    return assets


def look_again(happened: Sequence[Fact]) -> None:
    """End the breaks that a late reply or advice explains. The caller holds the lock."""
    stamp, assets = happened[-1].stamp, _assets_of(happened)
    days = _days_with_breaks(stamp.day, assets)
    registered = any(isinstance(fact, OwnAccountRegistered) for fact in happened)
    if registered and stamp.day not in days:
        days[:0] = DepositoryStatement.objects.filter(date=stamp.day).values_list("date", flat=True)[:1]
    if not days:
        return
    if registered:
        _compare_again(stamp, days)
        return
    catch_up(stamp)
    changed = False
    for day in days:
        changed |= assets is not None and follow_breaks(stamp, Comparison(day, assets), by_message=True)
        if assets is None:
            reviewing.review(stamp, day, by_message=True)
        elif changed and _can_be_signed(day):
            if reviewing.is_long(day):
                reviewing.certify_later(stamp, day)
            else:
                reviewing.review(stamp, day, by_message=True)
    allow_for_missing(stamp, missing_assets())


def _compare_again(stamp: Stamp, days: Sequence[date]) -> None:
    catch_up(stamp)
    if not reviewing.fit_at_once(dict.fromkeys(days, 0)):
        for day in days:
            reviewing.compare_again_later(stamp, day)
        return
    for day in days:
        reviewing.review(stamp, day, by_message=True)
    allow_for_missing(stamp, missing_assets())


@locked
def reconcile_again(stamp: Stamp, day: date) -> None:
    """Compare a day's statements afresh, as after putting a missing security or account on file.

    A long day is compared after the commit.
    """
    _compare_again(stamp, [day])


def check_statement(stamp: Stamp, statement: Statement) -> None:
    if statement.day > stamp.day:
        raise Refusal("future_date", _("%(day)s has not come yet") % {"day": statement.day})
    figures = [*statement.balances.values(), *(movement.amount for movement in statement.movements or ())]
    if max(map(abs, figures), default=0) > MAX_BALANCE:
        raise Refusal("too_large", _("The statement adds up to more than the books can hold."))


def _text(text: str, longest: int = LONGEST_TEXT) -> str:
    return " ".join(text.replace("\0", " ").split())[:longest]


def _row(statement: Statement) -> DepositoryStatement:
    balances: Counter[str] = Counter()
    for asset, units in statement.balances.items():
        balances[_text(asset, LONGEST_ASSET)] += units
    movements = [
        [
            _text(movement.asset, LONGEST_ASSET),
            movement.amount,
            list(dict.fromkeys(_text(text) for text in movement.references if not is_placeholder(text))),
            _text(movement.detail, 2 * LONGEST_TEXT),
            movement.reversal,
        ]
        for movement in statement.movements or ()
        if movement.amount
    ]
    return DepositoryStatement(
        date=statement.day,
        account=NAMES.get(number_key(statement.account)) or tidied(_text(statement.account))[:LONGEST_TEXT],
        scope=Scope(statement.scope),
        final=statement.final,
        as_of=statement.as_of and local(statement.as_of),
        reference=_text(statement.reference),
        sequence=statement.sequence if abs(statement.sequence or 0) <= MAX_BALANCE else None,
        balances=dict(balances),
        movements=None if statement.movements is None else movements,
    )


def _take_in(stamp: Stamp, rows: list[DepositoryStatement], source: str, *, at_once: bool | None) -> None:
    """Store statements of one day, and reconcile it at once or after the commit. With None, by its length."""
    mark, last_posting, day = catch_up(stamp), bulk.next_id(Posting) - 1, rows[0].date
    lines = sum(len(row.balances) + len(row.movements or ()) for row in rows)
    later = reviewing.is_long(day, lines) if at_once is None else not at_once
    for row in rows:
        row.source, row.loaded_at, row.loaded_by = source, stamp.at, stamp.actor
        row.last_posting, row.last_entry = last_posting, mark.entry if mark else None
        row.assets = row.differences = 0
        row.pending = DepositoryStatement.Pending.BREAKS if later else ""
        row.save()
    if later:
        audit.record(stamp, "statement.receive", day, source=source, accounts=[row.account for row in rows])
        reviewing.review_later(stamp, day)
    else:
        reviewing.review(stamp, day, by_message=False)
        allow_for_missing(stamp, missing_assets())
        reviewing.record_reconciled(stamp, rows)


@locked
def receive_statement(stamp: Stamp, statement: Statement, source: str) -> DepositoryStatement:
    """Reconcile a statement that came as a message. A copy of one that is stored changes nothing."""
    check_statement(stamp, statement)
    row = _row(statement)
    content = [
        row.account,
        row.scope,
        row.final,
        row.as_of,
        row.reference,
        row.sequence,
        row.balances,
        row.movements,
    ]
    row.digest = hashlib.sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()
    if known := DepositoryStatement.objects.filter(date=row.date, digest=row.digest).first():
        if known.pending:
            reviewing.review_later(stamp, known.date)
        return known
    _take_in(stamp, [row], source, at_once=None)
    return row


@locked
def receive_table(
    stamp: Stamp, statements: Sequence[Statement], source: str, *, at_once: bool | None = True
) -> list[tuple[DepositoryStatement, dict[str, int]]]:
    """Reconcile one day of a table. Gives each statement, and the balances of any that it replaces."""
    found = []
    for statement in statements:
        check_statement(stamp, statement)
        row = _row(statement)
        tables = DepositoryStatement.objects.filter(
            date=row.date, digest="", account=row.account, scope=row.scope
        )
        row.pk, earlier = tables.values_list("pk", "balances").first() or (None, {})
        found.append((row, earlier))
    _take_in(stamp, [row for row, _earlier in found], source, at_once=at_once)
    return found


def reconcile(
    stamp: Stamp, day: date, balances: Mapping[str, int], source: str
) -> tuple[DepositoryStatement, dict[str, int]]:
    """Set all that the depository holds at a day's end against the books. An asset not listed is none."""
    return receive_table(stamp, [Statement("", day, balances)], source)[0]
