"""Charges: what an agent owes beyond margin. They are taken from its cash excess, and the rest is called."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import NamedTuple

from django.db.models import QuerySet

from ccvportal.agents.models import Agent
from ccvportal.common import audit, bulk
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.ledger.accounts import Account, Kind
from ccvportal.ledger.posting import Move, post
from guarantees.calls.call_book import CallBook
from guarantees.calls.rules import place_of_charge
from guarantees.margin.rules.exposure import Positions
from guarantees.margin.standing import assess
from guarantees.models import Call, Charge
from guarantees.models.calls import UNPAID
from guarantees.words import Concept


class NewCharge(NamedTuple):
    """A charge to raise, under one of ``Call.CHARGES``. A figure that is not ``final`` is not collected."""

    key: str
    concept: Concept
    agent: Agent
    target: Account
    amount: int
    group: str = ""
    final: bool = True


def unpaid_charges(concept: Concept | None = None) -> QuerySet[Charge]:
    """The charges with something left to pay, oldest first."""
    rows = Charge.objects.filter(UNPAID).select_related("agent").order_by("id")
    return rows.filter(concept=concept) if concept else rows


def collectable(concept: Concept) -> bool:
    """Whether ``collect`` has anything to do, which is cheaper to ask than to fetch the positions."""
    return unpaid_charges(concept).filter(final=True).exists()


@locked
def raise_charges(stamp: Stamp, charges: Iterable[NewCharge]) -> None:
    """Record charges, which hold back withdrawals from now on. A key that exists gets the new figure."""
    rows = Charge.objects.bulk_create(
        (
            Charge(
                key=charge.key,
                concept=Concept(charge.concept),
                agent=charge.agent,
                target_owner=charge.target.owner,
                target_kind=charge.target.kind,
                amount=charge.amount,
                group=charge.group,
                final=charge.final,
                raised_at=stamp.at,
            )
            for charge in charges
        ),
        update_conflicts=True,
        unique_fields=["key"],
        update_fields=["amount", "final"],
    )
    if rows:
        audit.record(stamp, "charges.raise", len(rows), charges={row.key: row.amount for row in rows})


def apply_cash(
    stamp: Stamp,
    book: CallBook,
    charges: Iterable[Charge],
    cash: Mapping[int, int],
    payer: Account | None = None,
) -> None:
    """Pay charges, in the order given, with that much of each agent's cash. The caller saves the book.

    The cash comes from its contributions, unless it is in the account ``payer``.
    """
    left, payments = dict(cash), []
    for charge in charges:
        if amount := min(charge.unpaid, left.get(charge.agent_id, 0)):
            left[charge.agent_id] -= amount
            charge.paid += amount
            source = payer or Account(charge.agent.code, Kind.CONTRIBUTIONS)
            payments.append((charge, Move(source, charge.target, amount)))
    for concept in Call.CHARGES:
        if moves := [move for charge, move in payments if charge.concept == concept]:
            post(stamp, concept.value, moves)
    bulk.update_rows(Charge, ["paid"], [(charge.paid, charge.pk) for charge, _move in payments])
    if covers := [move for charge, move in payments if charge.concept == Concept.COVER]:
        ids = dict(Agent.objects.values_list("code", "id"))
        for move in covers:
            book.credit_contributions(ids[move.target.owner], move.amount)


def in_order_of_payment(charges: Iterable[Charge]) -> list[Charge]:
    return sorted(charges, key=lambda charge: place_of_charge(charge.concept, charge.pk))


@article("367.01", "426")
@locked
def collect(stamp: Stamp, concept: Concept, positions: Positions, due_at: datetime) -> None:
    """Take each final charge of this concept from its agent's cash excess, and call the rest."""
    concept = Concept(concept)
    if not (charges := list(unpaid_charges(concept).filter(final=True))):
        return
    unpaid_charges(concept).filter(final=True).update(due=True)
    book = CallBook(stamp)
    excess = {pk: standing.cash_excess for pk, standing in assess(stamp.at, positions).items()}
    apply_cash(stamp, book, charges, excess)
    unpaid = dict.fromkeys((charge.agent for charge in charges), 0)
    for charge in charges:
        unpaid[charge.agent] += charge.unpaid
    for agent, amount in unpaid.items():
        book.require(agent, concept, amount, due_at=due_at)
    book.save()


@locked
def pay_charges(stamp: Stamp, agents: Iterable[Agent], payer: Account, cash: int) -> None:
    """Pay these agents' charges, other than cover, with up to this much from one account."""
    book = CallBook(stamp)
    charges = unpaid_charges().filter(agent__in=agents).exclude(concept=Concept.COVER)
    for charge in in_order_of_payment(charges):
        paid = min(cash, charge.unpaid)
        apply_cash(stamp, book, [charge], {charge.agent_id: paid}, payer)
        cash -= paid
    book.save()
