"""Sending an advice to its account, or to suspense if it cannot be credited."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Literal

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents.models import Agent
from ccvportal.common import audit, bulk, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import CASH
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import Role
from ccvportal.interchange.depository.arrivals import Arrival
from ccvportal.interchange.models import Receipt
from ccvportal.ledger.accounts import OUTSIDE, SUSPENSE, Account, Kind
from ccvportal.ledger.models import Transfer
from ccvportal.ledger.posting import Move, key_reused, post
from ccvportal.registry.models import Profile
from guarantees.collateral import deposits
from guarantees.collateral.deposits import announcement_for
from guarantees.models import Deposit, Fund
from settlement.cycles.advices import Credit, credit_advices, require_positive
from settlement.cycles.early_deliveries import awaiting_the_depository
from settlement.models import Advice

State = Receipt.State
# The key under which `deposits.book_advice` books a reference, so that no two ways in credit it twice.
DEPOSIT_KEY = "deposit/"


def check_arrival(arrival: Arrival) -> None:
    require_positive(arrival.amount)
    if not 0 < len(arrival.reference) <= 100:
        raise Refusal("bad_reference", _("An advice needs a reference of up to 100 characters."))


def unseen_arrivals(arrivals: Sequence[Arrival]) -> tuple[list[Arrival], dict[Arrival, Refusal]]:
    """The arrivals that are new, and a refusal for each whose reference came before with other figures."""
    references = {arrival.reference for arrival in arrivals}
    seen: dict[str, tuple[str, int]] = {}
    deposits = Transfer.objects.filter(posting__key__in=bulk.among(DEPOSIT_KEY + one for one in references))
    for key, asset, amount in deposits.values_list("posting__key", "asset", "amount"):
        seen[key.removeprefix(DEPOSIT_KEY)] = asset, amount
    for model in (Advice, Receipt):
        rows = model.objects.filter(reference__in=bulk.among(references))
        seen |= {row[0]: row[1:] for row in rows.values_list("reference", "asset", "amount")}
    senders = dict(
        Receipt.objects.filter(reference__in=bulk.among(references)).values_list("reference", "sender")
    )
    new, conflicts = [], {}
    for arrival in arrivals:
        reference, sender = arrival.reference, _sender_text(arrival)
        if reference not in seen:
            seen[reference], senders[reference] = (arrival.asset, arrival.amount), sender
            new.append(arrival)
        elif seen[reference] != (arrival.asset, arrival.amount) or senders.get(reference, sender) != sender:
            conflicts[arrival] = key_reused(reference)
    return new, conflicts


def _sender_text(arrival: Arrival) -> str:
    return arrival.names[0][:200] if arrival.names else ""


class _Destinations:
    """Finds the agent and the account that an advice is for."""

    def __init__(self) -> None:
        self.agents: dict[str, set[Agent]] = defaultdict(set)
        for agent in Agent.objects.all():
            self.agents[agent.code.upper()].add(agent)
        for profile in Profile.objects.select_related("agent"):
            for name in filter(None, [profile.lei, profile.rfc]):
                self.agents[name].add(profile.agent)
        announced = Deposit.objects.filter(state=Deposit.State.ANNOUNCED)
        self.announced = set(announced.values_list("agent", "asset", "amount"))
        self.awaited: Counter[tuple[int, str, int]] = Counter(
            (sale.seller.agent_id, sale.trade.security.key, sale.shares) for sale in awaiting_the_depository()
        )

    def sender(self, names: Sequence[str]) -> Agent | None:
        """The one agent that these names point to. None if there is none, or more than one."""
        found = {agent for name in names for agent in self.agents.get(name.upper(), ())}
        return found.pop() if len(found) == 1 else None

    def account(self, agent: Agent, row: Receipt) -> Kind:
        """The account for an advice that names none: that of a deposit or early delivery that awaits it."""
        figures = (agent.pk, row.asset, row.to_credit)
        if figures in self.announced and (
            deposit := announcement_for(agent, row.asset, row.to_credit, row.detail)
        ):
            return Kind(deposit.fund)
        if self.awaited[figures]:
            self.awaited[figures] -= 1
            return Kind.EARLY_DELIVERY
        return Kind.SETTLEMENT


def _credit(stamp: Stamp, agent: Agent, rows: Sequence[Receipt], source: Account) -> None:
    """Credit advices of one agent to one account, all or none. A fund takes only one at a time."""
    if (account := rows[0].account) in Fund.values:
        (row,) = rows
        announced = announcement_for(agent, row.asset, row.to_credit, row.detail, Fund(account))
        booked = deposits.credit_deposit(
            stamp,
            agent,
            Fund(account),
            row.asset,
            row.to_credit,
            key=DEPOSIT_KEY + row.reference,
            reference=row.reference,
            source=source,
            announced=announced,
        )
        new = int(booked is not None)
    else:
        credits = [Credit(row.reference, agent, row.asset, row.to_credit, Kind(account)) for row in rows]
        new = credit_advices(stamp, credits, source=source)
    if new < len(rows):
        message = _("The advice %(reference)s has since been entered by hand. Return this copy of it.")
        raise Refusal("key_reused", message % {"reference": rows[0].reference})


def _credit_or_suspend(stamp: Stamp, agent: Agent, rows: Sequence[Receipt]) -> None:
    """Credit these advices, or leave them in suspense: what has arrived is never turned away."""
    try:
        _credit(stamp, agent, rows, OUTSIDE)
        state, cause = State.CREDITED, ""
    except Refusal as refusal:
        state, cause = State.SUSPENSE, refusal.message
    for row in rows:
        row.state, row.cause = state, cause


@article("305", "406")
@locked
def receive_advices(stamp: Stamp, arrivals: Sequence[Arrival]) -> list[Receipt]:
    """Credit each new advice or put it in suspense, and return the receipts of the new ones."""
    for arrival in arrivals:
        check_arrival(arrival)
    new, conflicts = unseen_arrivals(arrivals)
    if conflicts:
        raise next(iter(conflicts.values()))
    destinations, rows = _Destinations(), []
    together: dict[tuple[Agent, str, bool], list[Receipt]] = defaultdict(list)
    for arrival in new:
        row = Receipt(
            reference=arrival.reference,
            at=stamp.at,
            sender=_sender_text(arrival),
            detail=arrival.detail,
            asset=arrival.asset,
            amount=arrival.amount,
            account=arrival.account,
            state=State.SUSPENSE,
        )
        rows.append(row)
        if agent := destinations.sender(arrival.names):
            row.agent, row.account = agent, row.account or destinations.account(agent, row)
            if row.account in Fund.values:
                _credit_or_suspend(stamp, agent, [row])
            else:
                together[agent, row.account, row.asset == CASH].append(row)
    for (agent, *_account), group in together.items():
        _credit_or_suspend(stamp, agent, group)
    Receipt.objects.bulk_create(rows, 500)
    if waiting := [row for row in rows if row.in_suspense]:
        post(stamp, "suspense", [Move(OUTSIDE, SUSPENSE, row.to_credit, row.asset) for row in waiting])
        message = gettext_noop("Advices that could not be credited, and wait in suspense: %(count)s.")
        notify(
            stamp,
            Topic.OPERATIONS,
            "advices.suspense",
            Role.OPERATIONS,
            message,
            link=links.SUSPENSE,
            count=len(waiting),
        )
    return rows


def _resolve(stamp: Stamp, row: Receipt, state: State, reason: str) -> None:
    row.refresh_from_db()
    if not row.in_suspense:
        raise Refusal("not_in_suspense", _("Advice %(folio)s is no longer in suspense.") % {"folio": row})
    row.state, row.reason, row.resolved_at, row.resolved_by = state, reason, stamp.at, stamp.actor


def account_for(row: Receipt, agent: Agent, chosen: Kind | Literal[""]) -> Kind:
    return Kind(chosen or _Destinations().account(agent, row))


@article("406")
@locked
def assign_advice(stamp: Stamp, row: Receipt, agent: Agent, account: Kind | Literal[""], reason: str) -> None:
    """Credit an advice in suspense to an agent.

    It counts from now, since identifying it in time was the agent's task. With an empty ``account``, the
    account is found as for a new advice.
    """
    _resolve(stamp, row, State.ASSIGNED, reason)
    row.agent, row.account = agent, account_for(row, agent, account)
    _credit(stamp, agent, [row], SUSPENSE)
    row.save()
    audit.record(
        stamp, "advice.assign", row.reference, agent=agent.code, account=str(row.account), reason=reason
    )


@locked
def return_advice(stamp: Stamp, row: Receipt, reason: str) -> None:
    _resolve(stamp, row, State.RETURNED, reason)
    post(
        stamp, "suspense_return", [Move(SUSPENSE, OUTSIDE, row.to_credit, row.asset)], reference=row.reference
    )
    row.save()
    audit.record(stamp, "advice.return", row.reference, reason=reason)
