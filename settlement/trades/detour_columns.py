"""Detours and their trades as columns. One agent that is short of margin can give half of a day a detour."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from django.db.models import BigIntegerField, Case, F, IntegerField, QuerySet, When
from django.db.models.functions import Cast, Coalesce
from numpy.typing import NDArray

from ccvportal.common import bulk
from ccvportal.common.arrays import Integers
from settlement.models import Detour, Trade
from settlement.trades.columns import FEWEST_TRADES, trade_columns
from settlement.words import UNREGISTERED, Status

Mask = NDArray[np.bool_]

STATUSES, EARLY_STATES = list(Status), ["", *Detour.Early]
# The columns that are a trade's as it arrived, by their names there.
ARRIVED = {
    "trade": "id",
    "first_seller": "seller",
    "first_buyer": "buyer",
    **{name: name for name in ("batch", "security", "millisecond", "exchange", "folio")},
    **{name: name for name in ("quantity", "price", "amount")},
}


# Reading a whole stretch of trades is quicker than picking them, down to one in so many.
SPARSEST = 10


def _place_among(column: str, words: list[Any]) -> Case:
    return Case(*(When(**{column: word}, then=place) for place, word in enumerate(words)))


def as_they_arrived(ids: Integers, *names: str) -> Integers:
    """These ascending ids, and then some columns of their trades."""
    if len(ids) >= FEWEST_TRADES and ids[-1] - ids[0] < len(ids) * SPARSEST:
        table = trade_columns(int(ids[0]), int(ids[-1]), "id", *names)
    else:
        table = bulk.fetch_integers(Trade.objects.filter(pk__in=bulk.among(ids.tolist())), "id", *names)
    order = np.argsort(table[0], kind="stable")
    return table[:, order[table[0].searchsorted(ids, sorter=order)]]


def moved(accounts: Integers, moves: Mapping[int, int]) -> Integers:
    """These position accounts, with each that is in ``moves`` replaced by the one that it moves to."""
    result = accounts.copy()
    for old, new in moves.items():
        result[accounts == old] = new
    return result


@dataclass(frozen=True)
class Detours:
    """``Detour`` explains the columns. ``sold`` and ``bought`` are each side's shares after any split."""

    trade: Integers
    first_seller: Integers
    first_buyer: Integers
    batch: Integers
    security: Integers
    millisecond: Integers
    exchange: Integers
    folio: Integers
    quantity: Integers
    price: Integers
    amount: Integers
    seller: Integers
    buyer: Integers
    sold: Integers
    bought: Integers
    was_split: Integers
    held: Integers
    seller_answered: Integers
    buyer_answered: Integers
    # Places in ``STATUSES`` and ``EARLY_STATES``.
    status: Integers
    early: Integers

    @classmethod
    def of(cls, detours: QuerySet[Detour]) -> "Detours":
        """These detours, in the order of their trades' ids."""
        own: dict[str, Any] = {
            "trade": F("pk"),
            **{name: F(name) for name in ("seller", "buyer", "held")},
            **{name: Cast(name, IntegerField()) for name in ("seller_answered", "buyer_answered")},
            "sold": Coalesce("restated", -1, output_field=BigIntegerField()),
            "bought": Coalesce("restated_purchase", "restated", -1, output_field=BigIntegerField()),
            "status": _place_among("status", STATUSES),
            "early": _place_among("early", EARLY_STATES),
        }
        named = {f"as_{name}": expression for name, expression in own.items()}
        table = bulk.fetch_integers(detours.annotate(**named), *named)
        columns = dict(zip(own, table[:, np.argsort(table[0])], strict=True))
        columns |= zip(ARRIVED, as_they_arrived(columns["trade"], *list(ARRIVED.values())[1:]), strict=True)
        columns["was_split"] = (columns["sold"] >= 0).astype(np.int64)
        for side in ("sold", "bought"):
            columns[side] = np.where(columns[side] < 0, columns["quantity"], columns[side])
        return cls(**columns)

    @classmethod
    def for_new(cls, trades: QuerySet[Trade]) -> "Detours":
        """The detours that these trades would be given before their first determination."""
        arrived = dict(zip(ARRIVED, bulk.fetch_integers(trades, *ARRIVED.values()), strict=True))
        zeros = np.zeros_like(arrived["trade"])
        return cls(
            **arrived,
            seller=arrived["first_seller"],
            buyer=arrived["first_buyer"],
            **dict.fromkeys(("sold", "bought"), arrived["quantity"]),
            **dict.fromkeys(("was_split", "held", "seller_answered", "buyer_answered", "early"), zeros),
            status=zeros + STATUSES.index(Status.ASSIGNED),
        )

    @classmethod
    def none(cls) -> "Detours":
        return cls(*np.empty((len(fields(cls)), 0), np.int64))

    @property
    def columns(self) -> list[Integers]:
        return [getattr(self, column.name) for column in fields(self)]

    def __len__(self) -> int:
        return len(self.trade)

    def __getitem__(self, chosen: Mask | Integers) -> "Detours":
        return Detours(*(column[chosen] for column in self.columns))

    def __add__(self, other: "Detours") -> "Detours":
        return Detours(*map(np.concatenate, zip(self.columns, other.columns, strict=True)))

    def in_status(self, statuses: Iterable[Status]) -> Mask:
        return np.isin(self.status, [STATUSES.index(status) for status in statuses])

    def in_early_state(self, states: Iterable[str]) -> Mask:
        return np.isin(self.early, [EARLY_STATES.index(state) for state in states])

    def assigned_afresh(self, moves: Mapping[int, int]) -> "Detours":
        """These detours once each unregistered side in an account of ``moves`` has moved."""
        unregistered = self.in_status(UNREGISTERED)
        seller, buyer = (
            np.where(unregistered, moved(side, moves), side) for side in (self.seller, self.buyer)
        )
        return replace(self, seller=seller, buyer=buyer)

    def with_status(self, chosen: Mask, status: Status) -> "Detours":
        return replace(self, status=np.where(chosen, STATUSES.index(status), self.status))
