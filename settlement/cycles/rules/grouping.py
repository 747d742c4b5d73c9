"""Sorting a batch's trades into runs: one for each position account, security and side."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ccvportal.common.arrays import Integers, grouping_order, sorting_order
from settlement.cycles.rules.lots import LOT, Lots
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


Group = tuple[int, int, Side, int, int, int, Lots]


def _lots(sides: Sides) -> Lots:
    lots = np.zeros(len(sides.trade), LOT)
    for start in range(0, len(lots), LOTS_AT_A_TIME):
        part = slice(start, start + LOTS_AT_A_TIME)
        lots["moment"][part] = sides.millisecond[part] * 2 + sides.exchange[part]
        for name in ("trade", "folio", "quantity", "price", "amount"):
            lots[name][part] = getattr(sides, name)[part]
    return lots


def _both_sides(
    sales: Integers, purchases: Integers, by_age: Integers, bought: NDArray[np.bool_]
) -> Integers:
    """A key of every sale and then of every purchase, oldest first, in integers no wider than it needs."""
    highest = max(max(int(key.max()), -int(key.min())) for key in (sales, purchases))
    narrow = np.min_scalar_type(-highest - 1)
    return np.concatenate([sales.astype(narrow)[by_age], purchases.astype(narrow)[by_age][bought]])


def groups(sides: Sides) -> Iterator[Group]:
    """The account, security, side, mark, quantity, amount and lots of each run. A cross counts once."""
    if not len(sides.trade):
        return iter(())
    by_age = sorting_order(sides.millisecond, sides.exchange, sides.folio)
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
    account, security, side, mark = (key[order[starts]].tolist() for key in keys)
    rows = np.concatenate([by_age, by_age[bought]])[order]
    lots = _lots(sides).view(f"V{LOT.itemsize}").take(rows).view(LOT)
    quantity, amount = (np.add.reduceat(lots[name], starts).tolist() for name in ("quantity", "amount"))
    members = [lots[start:end] for start, end in pairwise([*starts.tolist(), len(lots)])]
    return zip(account, security, map(SIDES.__getitem__, side), mark, quantity, amount, members, strict=True)
