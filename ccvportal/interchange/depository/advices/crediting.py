"""Sending advices to their accounts, or to suspense: what has arrived is never turned away."""

from collections import defaultdict
from collections.abc import Sequence

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents.models import Agent
from ccvportal.common import bulk, links
from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import Role
from ccvportal.custody.expectations.rules import postings_quoted
from ccvportal.interchange.depository.advices import movements
from ccvportal.interchange.depository.advices.destinations import Destinations
from ccvportal.interchange.depository.advices.expected import Matcher
from ccvportal.interchange.depository.advices.known import DEPOSIT_KEY
from ccvportal.interchange.depository.advices.queries import unidentified
from ccvportal.interchange.models import Receipt
from ccvportal.ledger.accounts import OUTSIDE, SUSPENSE, Account, Kind
from ccvportal.ledger.models import Posting
from ccvportal.ledger.posting import Move, post
from guarantees.collateral import deposits
from guarantees.models import Fund
from settlement.cycles.advices import Credit, credit_advices

State = Receipt.State
CHANGED = ["state", "account", "cause", "matched", "resolved_at"]


def credit(stamp: Stamp, agent: Agent, rows: Sequence[Receipt], source: Account) -> None:
    """Credit advices of one agent to one account, all or none. A fund takes only one at a time."""
    if (account := rows[0].account) in Fund.values:
        (row,) = rows
        booked = deposits.credit_deposit(
            stamp,
            agent,
            Fund(account),
            row.asset,
            row.to_credit,
            key=DEPOSIT_KEY + row.key,
            reference=row.reference,
            source=source,
            announced=deposits.announcement_for(agent, row.asset, row.to_credit, row.detail, Fund(account)),
        )
        new = int(booked is not None)
    else:
        credits = [Credit(row.key, agent, row.asset, row.to_credit, Kind(account)) for row in rows]
        new = credit_advices(stamp, credits, source=source)
    if new < len(rows):
        message = _("The advice %(reference)s has since been entered by hand. Dismiss this copy of it.")
        raise Refusal("key_reused", message % {"reference": rows[0].reference})


def _credit_or_suspend(stamp: Stamp, agent: Agent, rows: Sequence[Receipt], strict: bool) -> None:
    first = bulk.next_id(Posting)
    try:
        credit(stamp, agent, rows, OUTSIDE)
    except Refusal as refusal:
        if strict:
            raise
        for row in rows:
            row.cause = refusal.message
            if rows[1:]:
                _credit_or_suspend(stamp, agent, [row], strict)
        return
    for row in rows:
        row.state, row.cause = State.CREDITED, ""
    movements.note_arrivals(
        stamp, rows, Kind(rows[0].account), Posting.objects.filter(pk__gte=first).earliest("pk")
    )


def _account_of(row: Receipt, destinations: Destinations) -> Kind | None:
    """Where an advice that fulfils no expectation goes. With None it waits, and has been told why."""
    if row.matched:
        row.cause = gettext_noop("It brought more than was expected. This is the rest.")
    elif postings_quoted([*row.reference_values, row.detail]):
        row.cause = gettext_noop("It quotes an expectation that does not await it.")
    elif not destinations.open_to(row):
        row.cause = gettext_noop("It reached an account of the CCV's own, and nothing is expected there.")
    elif destinations.in_old_shares(row):
        row.cause = gettext_noop(
            "It is dated before a split, so these are old shares. Ask the depository what they became."
        )
    elif row.agent:
        return destinations.account(row.agent, row)
    return None


def _suspend(stamp: Stamp, rows: Sequence[Receipt]) -> None:
    moves = [Move(OUTSIDE, SUSPENSE, row.to_credit, row.asset) for row in rows]
    movements.note_arrivals(stamp, rows, Kind.SUSPENSE, post(stamp, "suspense", moves))


def _save(rows: Sequence[Receipt]) -> None:
    """However many they are, they end in only a few ways."""
    alike = defaultdict(list)
    for row in rows:
        alike[tuple(getattr(row, name) for name in CHANGED)].append(row.pk)
    for values, folios in alike.items():
        Receipt.objects.filter(pk__in=bulk.among(folios)).update(**dict(zip(CHANGED, values, strict=True)))


def route(stamp: Stamp, rows: Sequence[Receipt], destinations: Destinations, strict: bool = False) -> None:
    """Count these stored advices from now. With ``strict``, what an account refuses is refused."""
    if not rows:
        return
    matcher = Matcher(stamp, destinations)
    together: dict[tuple[Agent, Kind, bool], list[Receipt]] = defaultdict(list)
    for row in rows:
        row.state = State.SUSPENSE
        if row.resembles or matcher.match_new(row) or not (account := _account_of(row, destinations)):
            continue
        row.account = account
        if row.agent and account in Fund.values:
            _credit_or_suspend(stamp, row.agent, [row], strict)
        elif row.agent:
            together[row.agent, account, row.asset == CASH].append(row)
    for (agent, *_account), group in together.items():
        _credit_or_suspend(stamp, agent, group, strict)
    _save(rows)
    if not (waiting := [row for row in rows if row.in_suspense]):
        return
    _suspend(stamp, waiting)
    # With these, the parts of something that is expected may be complete.
    matched = {row.pk for row in matcher.match_waiting()}
    for row in waiting:
        if row.pk in matched:
            row.refresh_from_db()
    if count := unidentified(stamp.day).filter(pk__in=bulk.among(row.pk for row in waiting)).count():
        message = gettext_noop("Advices that could not be credited, and wait in suspense: %(count)s.")
        notify(
            stamp,
            Topic.OPERATIONS,
            "advices.suspense",
            Role.OPERATIONS,
            message,
            link=links.SUSPENSE,
            count=count,
        )
