"""Sorting a batch's trades into runs: one for each position account, security and side."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ccvportal.common.arrays import Integers, grouping_order, sorting_order
from settlement.cycles.rules.lots import LOT, SHORT, WORD, Lots
from settlement.words import Side

SIDES = (Side.SELL, Side.BUY, Side.CROSS)
# So many lots are filled in at a time, which fit in the processor's cache.
LOTS_AT_A_TIME = 8_192


@dataclass(frozen=True)
class Sides:
    """Trades as columns, with position accounts as sellers and buyers.

    A mark sets a side apart, such as a held sale: sides with different marks never share a run.
    """

    trade: Integers
    security: Integers
    seller: Integers
    buyer: Integers
    millisecond: Integers
    exchange: Integers
    folio: Integers
    quantity: Integers
    price: Integers
    amount: Integers
    sale_mark: Integers
    purchase_mark: Integers

    @cached_property
    def moment(self) -> Integers:
        return self.millisecond * 2 + self.exchange


Group = tuple[int, int, Side, int, int, int, Lots]


@dataclass(frozen=True)
class Groups:
    """Runs as columns, by account, security, side and mark. A side is its place in ``SIDES``.

    ``rows`` has each lot's place among the trades, run after run, and ``sizes`` how many each run has.
    """

    sides: Sides
    rows: Integers
    sizes: Integers
    account: Integers
    security: Integers
    side: Integers
    mark: Integers

    def __len__(self) -> int:
        return len(self.sizes)

    @property
    def starts(self) -> Integers:
        return self.sizes.cumsum() - self.sizes

    def where(self, mask: NDArray[np.bool_]) -> "Groups":
        if mask.all():
            return self
        columns = (self.sizes, self.account, self.security, self.side, self.mark)
        return Groups(self.sides, self.rows[mask.repeat(self.sizes)], *(each[mask] for each in columns))

    def _table(self, table: NDArray[Any], columns: Sequence[NDArray[Any]]) -> NDArray[Any]:
        """Fill a row of a table for each trade, given its views of ``SHORT``; then take one for each lot."""
        for start in range(0, len(table), LOTS_AT_A_TIME):
            part = slice(start, start + LOTS_AT_A_TIME)
            for name, column in zip(SHORT, columns, strict=True):
                column[part] = getattr(self.sides, name)[part]
        return table.reshape(-1).view(f"V{table.strides[0]}").take(self.rows)

    def lots(self) -> Lots:
        lots = np.zeros(len(self.sides.trade), LOT)
        return self._table(lots, [lots[name] for name in SHORT]).view(LOT)

    def fit_short(self) -> NDArray[np.bool_]:
        """Which runs have only figures that the short layout can hold."""
        most = np.iinfo(WORD).max
        large = [column > most for name in SHORT if (column := getattr(self.sides, name)).max() > most]
        if not large:
            return np.ones(len(self), bool)
        return ~np.logical_or.reduceat(np.any(large, axis=0)[self.rows], self.starts)

    def short_lots(self) -> NDArray[np.uint32]:
        """A row of ``SHORT`` for each lot. The runs must all fit that layout."""
        words = np.empty((len(self.sides.trade), len(SHORT)), WORD)
        return self._table(words, list(words.T)).view(WORD).reshape(-1, len(SHORT))

    def __iter__(self) -> Iterator[Group]:
        if not len(self):
            return iter(())
        lots, starts = self.lots(), self.starts
        quantity, amount = (np.add.reduceat(lots[name], starts).tolist() for name in ("quantity", "amount"))
        members = [lots[start:end] for start, end in pairwise([*starts.tolist(), len(lots)])]
        names = self.account.tolist(), self.security.tolist(), map(SIDES.__getitem__, self.side.tolist())
        return zip(*names, self.mark.tolist(), quantity, amount, members, strict=True)


def _both_sides(
    sales: Integers, purchases: Integers, by_age: Integers, bought: NDArray[np.bool_]
) -> Integers:
    """A key of every sale and then of every purchase, oldest first, in integers no wider than it needs."""
    highest = max(max(int(key.max()), -int(key.min())) for key in (sales, purchases))
    narrow = np.min_scalar_type(-highest - 1)
    return np.concatenate([sales.astype(narrow)[by_age], purchases.astype(narrow)[by_age][bought]])


def grouped(sides: Sides) -> Groups:
    """The runs that these trades form. A cross counts once."""
    if not len(sides.trade):
        return Groups(sides, *np.empty((6, 0), np.int64))
    by_age = sorting_order(sides.moment, sides.folio)
    crosses = sides.seller == sides.buyer
    bought = ~crosses[by_age]
    as_sale = crosses.astype(np.int8) * SIDES.index(Side.CROSS)
    keys = [
        _both_sides(of_sales, of_purchases, by_age, bought)
        for of_sales, of_purchases in (
            (sides.seller, sides.buyer),
            (sides.security, sides.security),
            (as_sale, np.full_like(as_sale, SIDES.index(Side.BUY))),
            (sides.sale_mark, sides.purchase_mark),
        )
    ]
    order, starts = grouping_order(*keys)
    rows, sizes = np.concatenate([by_age, by_age[bought]])[order], np.diff(starts, append=len(order))
    return Groups(sides, rows, sizes, *(key[order[starts]].astype(np.int64) for key in keys))


def groups(sides: Sides) -> Iterator[Group]:
    """The account, security, side, mark, quantity, amount and lots of each run."""
    return iter(grouped(sides))
