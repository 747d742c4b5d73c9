"""Whose each side is."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from django.db.models import Exists, OuterRef, Q, QuerySet, Subquery, Sum
from django.db.models.functions import Coalesce

from ccvportal.agents.models import Agent
from ccvportal.allocations.models import Allocation, Client
from ccvportal.allocations.naming import is_no_client
from ccvportal.allocations.rules import PURCHASE, SALE, SIDES, Owners, side_id
from ccvportal.allocations.sides import own_accounts
from ccvportal.common import bulk
from ccvportal.common.arrays import Integers
from ccvportal.rulebook.typed import folded
from settlement.words import Side, Status

# Up to so many trades are asked for by name. For more, the range of their ids is read.
FEW_TRADES = 2_000


def clients_like(agent: Agent, text: str) -> Iterator[Any]:
    """The clients that have every word of the text somewhere in their reference or name."""
    words, clients = folded(text).split(), Client.objects.filter(agent=agent).order_by("reference")
    # Compared here, since neither database ignores accents by itself.
    for client in clients.values_list("id", "number", "reference", "name", named=True).iterator():
        known_as = folded(f"{client.reference} {client.name}")
        if words and all(word in known_as for word in words):
            yield client


def clients_meant(agent: Agent | None, text: str) -> dict[str, int]:
    """Whom a filter asks for, as ids by reference. A whole reference means that client alone.

    Staff have no agent, so nothing that they type finds a client.
    """
    if agent is None or not text or is_no_client(text):
        return {}
    exact = dict(Client.objects.filter(agent=agent, reference=text).values_list("reference", "id"))
    return exact or {client.reference: client.id for client in clients_like(agent, text)}


def allocations_in_force(agent: Agent) -> QuerySet[Allocation]:
    """Without those of cancelled trades, and of sides that a claim has moved to another agent."""
    accounts = own_accounts(agent)
    rows = Allocation.objects.filter(agent=agent).alias(
        seller=Coalesce("trade__detour__seller", "trade__seller"),
        buyer=Coalesce("trade__detour__buyer", "trade__buyer"),
    )
    own = Q(side=SALE, seller__in=accounts) | Q(side=PURCHASE, buyer__in=accounts)
    return rows.filter(own).exclude(trade__detour__status=Status.CANCELLED)


def owners_of(agent: Agent, sides: Integers) -> Owners:
    """Who owns these sides, given by their ids. The caller knows that they are, or were, the agent's."""
    trades = np.unique(sides // 2).tolist()
    few = len(trades) <= FEW_TRADES
    which = Q(trade__in=bulk.among(trades)) if few else Q(trade__gte=trades[0], trade__lte=trades[-1])
    rows = Allocation.objects.filter(which, agent=agent)
    trade, side, *rest = bulk.fetch_integers(rows, "trade", "side", "client", "quantity", "trade__quantity")
    return Owners.of(side_id(trade, side), *rest)


def allocations_by_side(agent: Agent, trades: Iterable[int]) -> dict[tuple[int, str], list[Allocation]]:
    """The allocations of a page of trades, by each trade's id and side, the largest first."""
    rows = Allocation.objects.filter(agent=agent, trade__in=bulk.among(set(trades))).select_related("client")
    found: dict[tuple[int, str], list[Allocation]] = defaultdict(list)
    for row in rows.order_by("-quantity", "client"):
        found[row.trade_id, SIDES[row.side]].append(row)
    return found


def clients_by_side(agent: Agent, trades: Iterable[int]) -> dict[tuple[int, str], tuple[str, ...]]:
    """Only the references of those allocations' clients, for many more trades than a page has."""
    rows = Allocation.objects.filter(agent=agent, trade__in=bulk.among(set(trades)))
    found: dict[tuple[int, str], tuple[str, ...]] = {}
    for trade, side, name in rows.order_by("-quantity", "client").values_list(
        "trade", "side", "client__reference"
    ):
        found[trade, SIDES[side]] = (*found.get((trade, SIDES[side]), ()), name)
    return found


def _of_outer_trade(agent: Agent, side: Side) -> QuerySet[Allocation]:
    return Allocation.objects.filter(agent=agent, trade=OuterRef("pk"), side=SIDES.index(side))


def is_allocated_to(agent: Agent, side: Side, clients: Iterable[int]) -> Q:
    """A condition on trades: that this side has shares for one of these clients, given by their ids."""
    return Q(Exists(_of_outer_trade(agent, side).filter(client__in=bulk.among(clients))))


def has_unallocated(agent: Agent, side: Side) -> Q:
    """A condition on trades: that some of this side's shares have no client."""
    allocated = _of_outer_trade(agent, side).values("trade").annotate(shares=Sum("quantity")).values("shares")
    return Q(quantity__gt=Coalesce(Subquery(allocated), 0))
