"""Credits that the depository takes back: finding each one's credit, and the remedies."""

from collections.abc import Sequence
from datetime import date

from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents.models import Agent
from ccvportal.common import audit, links
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import CASH, asset_text
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import Role
from ccvportal.custody.accounts.own import OwnAccounts
from ccvportal.custody.expectations.expecting import fulfil
from ccvportal.custody.link import link_confirmed
from ccvportal.custody.models import Fulfilment
from ccvportal.interchange.depository.advices import movements, remedies
from ccvportal.interchange.depository.advices.known import (
    LOOK_BACK,
    Known,
    KnownPayments,
    booked_under,
    payment_of,
)
from ccvportal.interchange.depository.advices.rules import could_undo, undoes
from ccvportal.interchange.models import Receipt, Reversal
from ccvportal.ledger.accounts import OUTSIDE, SUSPENSE, Kind
from ccvportal.ledger.models import Posting
from ccvportal.ledger.posting import Move, post

State, Task = Receipt.State, Reversal.State
MOST_OFFERED = 50
REVERSIBLE = (State.CREDITED, State.ASSIGNED, State.SUSPENSE, State.FUTURE, State.MATCHED, State.RETURNED)


def open_reversals() -> QuerySet[Reversal]:
    return Reversal.objects.filter(state__in=[Task.UNIDENTIFIED, Task.OPEN]).select_related("advice", "agent")


def candidates_for(task: Reversal, today: date) -> list[Receipt]:
    """The credits that a reversal could be about: of its amount, and then larger ones that an agent has."""
    advice, own = task.advice, OwnAccounts(today)
    rows = Receipt.objects.filter(asset=advice.asset, at__gte=advice.at - LOOK_BACK).select_related("agent")
    larger = rows.filter(amount__gt=advice.amount, state__in=[State.CREDITED, State.ASSIGNED], matched=0)
    found = [
        *rows.filter(amount=advice.amount, state__in=REVERSIBLE).order_by("-folio")[:MOST_OFFERED],
        *(larger.filter(agent=advice.agent) if advice.agent else larger).order_by("-folio")[:MOST_OFFERED],
    ]
    undone, reversal = remedies.reversed_so_far([row.key for row in found]), payment_of(advice, own)
    return [
        row
        for row in found
        if undone[row.key] + advice.amount <= row.amount and could_undo(reversal, payment_of(row, own))
    ]


def _named_credit(task: Reversal, known: KnownPayments) -> Known | None:
    reversal = payment_of(task.advice, known.own)
    named = [
        each
        for each in known.near(reversal)
        if undoes(reversal, each.payment) and (not each.receipt or each.receipt.state in REVERSIBLE)
    ]
    # A booking that the depository doubled is the one that it would take back.
    if doubled := [
        each for each in named if each.receipt and each.receipt.in_suspense and each.receipt.resembles
    ]:
        named = doubled[-1:]
    elif len(named) > 1:
        days = {reversal.value_date, reversal.booking_date}
        named = [each for each in named if (each.payment.value_date or each.payment.received_on) in days]
    return named[0] if len(named) == 1 and not remedies.reversed_so_far([named[0].key]) else None


def _await_again(stamp: Stamp, task: Reversal, credit: Receipt) -> None:
    """What the credit had fulfilled has not come after all."""
    for part in Fulfilment.objects.filter(receipt=credit.folio).select_related("expectation"):
        part.expectation.refresh_from_db()
        fulfil(stamp, part.expectation, -part.amount, Fulfilment.Way.REVERSED, task.advice_id)
        movements.note(stamp, task.advice, -part.amount, part.expectation.account, None)


def _was_split(credit: Known, asset: str) -> bool:
    splits = Posting.objects.filter(concept="split", reference=asset, date__gte=credit.payment.received_on)
    return asset != CASH and splits.exists()


def _attach(stamp: Stamp, task: Reversal, credit: Known) -> None:
    """Undo at once what counted for nobody. What an agent was given is a task, unless it is still there."""
    row, asset = credit.receipt, task.advice.asset
    task.credit, task.state = credit.key, Task.OPEN
    task.save()
    if row:
        # A split in suspense, or a part that was expected, has changed what the whole of it is worth.
        worth = row.to_credit if row.amount == task.advice.amount else task.advice.amount
        task.outstanding = 0 if row.state == State.FUTURE else worth
        _await_again(stamp, task, row)
    if row and row.in_suspense:
        moves = [Move(SUSPENSE, OUTSIDE, task.outstanding, asset)]
        posting = post(stamp, remedies.CONCEPT, moves, reference=row.reference)
        movements.note(stamp, task.advice, -task.outstanding, Kind.SUSPENSE, posting)
        task.outstanding = 0
    elif task.outstanding and (booked := next(booked_under({credit.key}), None)) and booked.account:
        task.owner, task.account = booked.account
        task.agent = Agent.objects.get(code=booked.payment.agent)
        if link_confirmed(stamp.day) and not _was_split(credit, asset):
            remedies.take_what_is_there(stamp, task)
    if row and row.state in (State.FUTURE, State.SUSPENSE, State.MATCHED):
        row.state, row.resolved_at, row.resolved_by = State.REVERSED, stamp.at, stamp.actor
        row.save()
    if not task.outstanding:
        remedies.close(stamp, task, Task.TAKEN_BACK, task.reason)
    task.save()


def _tell_staff(stamp: Stamp, task: Reversal) -> None:
    message = gettext_noop("The depository reversed a credit of %(holding)s (%(reference)s): %(state)s.")
    notify(
        stamp,
        Topic.OPERATIONS,
        "advices.reversed",
        Role.OPERATIONS,
        message,
        link=links.REVERSAL.format(task.folio),
        holding=asset_text(task.advice.asset, task.advice.amount),
        reference=task.advice.reference,
        state=Task(task.state).label,
    )


def record_reversals(stamp: Stamp, advices: Sequence[Receipt], known: KnownPayments) -> None:
    """Open a task for each new reversal. The caller holds the lock."""
    for advice in advices:
        task = Reversal.objects.create(advice=advice, outstanding=advice.amount, state=Task.UNIDENTIFIED)
        audit.record(stamp, "reversal.record", task, asset=advice.asset, amount=advice.amount)
        if not advice.resembles and (credit := _named_credit(task, known)):
            _attach(stamp, task, credit)
        _tell_staff(stamp, task)


def meet_earlier_reversals(stamp: Stamp, credits: Sequence[Receipt], own: OwnAccounts) -> None:
    """A credit whose reversal came first is undone before it counts. The caller holds the lock."""
    waiting = open_reversals().filter(state=Task.UNIDENTIFIED, advice__resembles="").order_by("folio")
    for task in waiting.select_related("advice__agent") if credits else ():
        reversal = payment_of(task.advice, own)
        alike = (row for row in credits if row.amount == reversal.amount and row.state == State.FUTURE)
        if row := next(
            (row for row in alike if not row.resembles and undoes(reversal, payment_of(row, own))), None
        ):
            _attach(stamp, task, Known(payment_of(row, own), row.key, row))


@locked
def identify(stamp: Stamp, task: Reversal, credit: Receipt, reason: str) -> None:
    """Say which credit a reversal undoes, when its references do not."""
    remedies.require_open(task)
    credit.refresh_from_db()
    if task.state != Task.UNIDENTIFIED or credit not in candidates_for(task, stamp.day):
        message = _("Advice %(folio)s cannot be the credit that was reversed.")
        raise Refusal("cannot_match", message % {"folio": credit})
    task.reason = reason
    audit.record(stamp, "reversal.identify", task, credit=credit.reference, reason=reason)
    _attach(stamp, task, Known(payment_of(credit, OwnAccounts(stamp.day)), credit.key, credit))
