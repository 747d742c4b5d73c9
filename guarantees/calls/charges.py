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
from guarantees.calls.call_book import CallBook, has_waited
from guarantees.calls.rules import place_of_charge
from guarantees.margin.rules.exposure import Positions
from guarantees.margin.standing import assess
from guarantees.models import Call, Charge
from guarantees.models.calls import UNPAID
from guarantees.words import Concept


class NewCharge(NamedTuple):
    """A charge to raise, under one of ``Call.CHARGES``. A figure that is not ``final`` is not collected.

    ``clearing_agent`` clears the account in which it arose, and answers for it if the agent defaults.
    """

    key: str
    concept: Concept
    agent: Agent
    target: Account
    amount: int
    group: str = ""
    final: bool = True
    clearing_agent: Agent | None = None
    answers_for: Charge | None = None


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
                clearing_agent=None if charge.clearing_agent == charge.agent else charge.clearing_agent,
                answers_for=charge.answers_for,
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
) -> dict[int, int]:
    """Pay charges, in the order given, with that much of each agent's cash, and return what is left of it.

    The cash comes from its contributions, unless it is in the account ``payer``. The caller saves the book.
    """
    left, payments = dict(cash), []
    for charge in charges:
        owed = min(charge.unpaid, charge.answers_for.unpaid) if charge.answers_for else charge.unpaid
        if amount := min(owed, left.get(charge.agent_id, 0)):
            left[charge.agent_id] -= amount
            charge.paid += amount
            source = payer or Account(charge.agent.code, Kind.CONTRIBUTIONS)
            payments.append((charge, Move(source, charge.target, amount)))
    for concept in Call.CHARGES:
        if moves := [move for charge, move in payments if charge.concept == concept]:
            post(stamp, concept.value, moves)
    bulk.update_rows(Charge, ["paid"], [(charge.paid, charge.pk) for charge, _move in payments])
    if covers := [(charge, move) for charge, move in payments if charge.concept == Concept.COVER]:
        ids = dict(Agent.objects.values_list("code", "id"))
        for cover, move in covers:
            client = ids[move.target.owner]
            if cover.answers_for:
                apply_cash(stamp, book, [cover.answers_for], {client: move.amount})
            else:
                book.credit_contributions(client, move.amount)
    return left


def payers(charge: Charge) -> dict[Agent, int]:
    """Who has paid how much of a charge, and so is owed any refund: its agent and its clearing agent."""
    covers = Charge.objects.filter(answers_for=charge, paid__gt=0).select_related("agent")
    covered = {cover.agent: cover.paid for cover in covers}
    return {charge.agent: charge.paid - sum(covered.values()), **covered}


def pay_with_deposit(stamp: Stamp, book: CallBook, agent: Agent, cash: int) -> None:
    """Pay an agent's due charges with the cash that a deposit has left. The caller saves the book.

    If the deposit came in time, but a charge passed to a clearing agent first, that one is repaid.
    """
    due = in_order_of_payment(unpaid_charges().filter(agent=agent, due=True))
    cash = apply_cash(stamp, book, due, {agent.pk: cash})[agent.pk]
    overtaking = Charge.objects.filter(answers_for__agent=agent, raised_at__gte=stamp.at, paid__gt=0)
    for cover in overtaking.order_by("id") if has_waited(stamp) else ():
        if amount := min(cash, cover.paid):
            cash, cover.paid, cover.amount = cash - amount, cover.paid - amount, cover.amount - amount
            cover.save()
            clearers = Account(cover.agent.code, Kind.CONTRIBUTIONS)
            post(stamp, Concept.COVER.value, [Move(cover.target, clearers, amount)])
            book.credit_contributions(cover.agent_id, amount)
            book.repaid_cover(cover)


def in_order_of_payment(charges: Iterable[Charge]) -> list[Charge]:
    return sorted(charges, key=lambda charge: place_of_charge(charge.concept, charge.pk))


@article("367.01", "426")
@locked
def collect(
    stamp: Stamp,
    concept: Concept,
    positions: Positions,
    due_at: datetime,
    *,
    keys: Iterable[str] | None = None,
) -> None:
    """Take each final charge of this concept, or those with these keys, from cash excess. Call the rest."""
    concept = Concept(concept)
    rows = unpaid_charges(concept).filter(final=True)
    if keys is not None:
        rows = rows.filter(key__in=list(keys))
    if not (charges := list(rows)):
        return
    rows.update(due=True)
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
    pay_from(stamp, unpaid_charges().filter(agent__in=agents).exclude(concept=Concept.COVER), payer, cash)


@locked
def pay_from(stamp: Stamp, charges: Iterable[Charge], payer: Account, cash: int) -> None:
    """Pay these charges with up to this much from one account."""
    book = CallBook(stamp)
    for charge in in_order_of_payment(charges):
        paid = min(cash, charge.unpaid)
        apply_cash(stamp, book, [charge], {charge.agent_id: paid}, payer)
        cash -= paid
    book.save()
