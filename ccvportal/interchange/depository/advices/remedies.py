"""The remedies for a reversed credit that the books still count."""

from collections import Counter
from collections.abc import Sequence

from django.db.models import Q, Sum
from django.utils.translation import gettext as _

from ccvportal.common import audit, facts, links
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import CASH, asset_text
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.common.words import Word, gettext_noop
from ccvportal.custody.expectations.expecting import fulfil
from ccvportal.custody.expectations.queries import open_expectations
from ccvportal.custody.expectations.write_offs import FUNDS, CollateralTakenBack
from ccvportal.custody.models import Expectation, Fulfilment
from ccvportal.interchange.depository.advices import movements
from ccvportal.interchange.models import Receipt, Reversal
from ccvportal.ledger.accounts import CAPITAL, OUTSIDE, Account, Kind
from ccvportal.ledger.balances import balance
from ccvportal.ledger.posting import Move, post
from guarantees.calls.call_book import CallBook
from guarantees.calls.charges import NewCharge, apply_cash, collectable, raise_charges, unpaid_charges
from guarantees.margin.standing import assess
from guarantees.words import Concept
from settlement.cycles.early_deliveries import unlinked_shares
from settlement.positions.for_margin import open_positions

CONCEPT = "credit_reversed"
Task = Reversal.State


class Remedy(Word):
    TAKE_BACK = "take_back", gettext_noop("Take back what is in the account that was credited")
    CHARGE = "charge", gettext_noop("The CCV's capital advances it, and the agent owes it")
    BEAR = "bear", gettext_noop("The CCV's capital bears it")
    DISMISS = "dismiss", gettext_noop("The reversal is a mistake or a copy: move nothing")


def reversed_so_far(keys: Sequence[str]) -> Counter[str]:
    """How much of each of these credits has been reversed, by its name in the books."""
    tasks = Reversal.objects.filter(credit__in=keys).exclude(state=Task.DISMISSED).order_by()
    return Counter(dict(tasks.values_list("credit").annotate(Sum("advice__amount"))))


def still_there(task: Reversal) -> int:
    """How much of it the account that was credited can give back. Shares that cover a sale stay."""
    if not task.owner:
        return 0
    asset, account = task.advice.asset, Account(task.owner, Kind(task.account))
    held = (
        unlinked_shares()[task.owner, asset]
        if account.kind == Kind.EARLY_DELIVERY
        else balance(account, asset)
    )
    return max(0, min(held, task.outstanding))


def remedies_for(task: Reversal) -> list[Remedy]:
    """Those that can be applied now, the one to prefer first."""
    in_cash = task.state == Task.OPEN and task.advice.asset == CASH
    possible = {
        Remedy.TAKE_BACK: still_there(task) > 0,
        Remedy.CHARGE: in_cash and task.agent_id is not None,
        Remedy.BEAR: in_cash,
        Remedy.DISMISS: True,
    }
    return [remedy for remedy, may in possible.items() if may and task.is_open]


def moves_of(task: Reversal, remedy: Remedy) -> list[Move]:
    if remedy == Remedy.TAKE_BACK and task.owner:
        return [Move(Account(task.owner, Kind(task.account)), OUTSIDE, still_there(task), task.advice.asset)]
    return [Move(CAPITAL, OUTSIDE, task.outstanding)] if remedy in (Remedy.CHARGE, Remedy.BEAR) else []


def _take(stamp: Stamp, task: Reversal, move: Move) -> None:
    posting = post(stamp, CONCEPT, [move], reference=task.advice.reference)
    task.outstanding -= move.amount
    units = move.amount
    # A credit that staff entered by hand may still be awaited. That part never came, so it did not leave.
    entered = open_expectations().filter(cause=Expectation.Cause.BY_HAND, their_reference=task.credit)
    movements.note(stamp, task.advice, -units, move.source.kind, posting)
    for row in entered.filter(asset=move.asset, agent=task.agent)[:1]:
        part = min(units, row.outstanding)
        fulfil(stamp, row, part, Fulfilment.Way.ADVICE, note=task.advice.reference)
        movements.note(stamp, task.advice, part, row.account, None)


def _tell_agent(stamp: Stamp, task: Reversal, message: str, units: int) -> None:
    codes = list(dict.fromkeys(filter(None, [task.agent.code if task.agent else "", task.owner])))
    values = {"holding": asset_text(task.advice.asset, units), "reference": task.credit}
    notify(
        stamp,
        Topic.COLLATERAL,
        "advices.taken_back",
        codes,
        message,
        link=links.GUARANTEE_STATEMENT,
        **values,
    )


def take_what_is_there(stamp: Stamp, task: Reversal) -> None:
    """The caller holds the lock, and saves the task."""
    (move,) = moves_of(task, Remedy.TAKE_BACK)
    if not move.amount:
        return
    _take(stamp, task, move)
    message = gettext_noop(
        "The depository reversed the credit %(reference)s, so %(holding)s has left your account."
    )
    _tell_agent(stamp, task, message, move.amount)
    if move.source.kind in FUNDS:
        facts.record(CollateralTakenBack(stamp))


def close(stamp: Stamp, task: Reversal, state: Reversal.State, reason: str) -> None:
    task.state, task.reason, task.resolved_at, task.resolved_by = state, reason, stamp.at, stamp.actor
    if state != Task.DISMISSED:
        credits = Receipt.objects.filter(Q(booked_as=task.credit) | Q(booked_as="", reference=task.credit))
        credits.filter(amount__lte=reversed_so_far([task.credit])[task.credit]).update(
            state=Receipt.State.REVERSED
        )
    audit.record(stamp, f"reversal.{state}", task, credit=task.credit, reason=reason)


def require_open(task: Reversal) -> None:
    task.refresh_from_db()
    if not task.is_open:
        raise Refusal(
            "already_resolved", _("Reversal %(folio)s has already been dealt with.") % {"folio": task}
        )


@locked
def collect_charges(stamp: Stamp) -> None:
    """Take what agents owe for reversed credits from their cash excess. No article suspends for the rest."""
    if collectable(Concept.REVERSED_CREDIT):
        charges, book = unpaid_charges(Concept.REVERSED_CREDIT), CallBook(stamp)
        charges.update(due=True)
        excess = {pk: standing.cash_excess for pk, standing in assess(stamp.at, open_positions()).items()}
        apply_cash(stamp, book, charges, excess)
        book.save()


@locked
def apply_remedy(stamp: Stamp, task: Reversal, remedy: Remedy, reason: str) -> None:
    require_open(task)
    if remedy not in remedies_for(task):
        raise Refusal("bad_remedy", _("That remedy cannot be applied to this reversal now."))
    owed = task.outstanding
    if remedy == Remedy.TAKE_BACK:
        take_what_is_there(stamp, task)
    elif remedy != Remedy.DISMISS:
        _take(stamp, task, *moves_of(task, remedy))
    if remedy == Remedy.CHARGE and task.agent:
        raise_charges(
            stamp, [NewCharge(f"reversal/{task}", Concept.REVERSED_CREDIT, task.agent, CAPITAL, owed)]
        )
        message = gettext_noop(
            "The depository reversed the credit %(reference)s. You owe the CCV %(holding)s."
        )
        _tell_agent(stamp, task, message, owed)
        collect_charges(stamp)
    if remedy != Remedy.TAKE_BACK or not task.outstanding:
        ends = {Remedy.CHARGE: Task.CHARGED, Remedy.BEAR: Task.BORNE, Remedy.DISMISS: Task.DISMISSED}
        close(stamp, task, ends.get(remedy, Task.TAKEN_BACK), reason)
    else:
        audit.record(stamp, "reversal.taken_back", task, left=task.outstanding, reason=reason)
    task.save()
