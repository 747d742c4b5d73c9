"""Sorting a batch's trades into runs: one for each position account, security and side."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ccvportal.common.arrays import Integers, sorting_order
from settlement.cycles.rules.lots import LOT, Lots
from settlement.words import Side

SIDES = (Side.SELL, Side.BUY, Side.CROSS)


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
    lots["moment"] = sides.millisecond * 2 + sides.exchange
    for name in ("trade", "folio", "quantity", "price", "amount"):
        lots[name] = getattr(sides, name)
    return lots


def groups(sides: Sides) -> Iterator[Group]:
    """The account, security, side, mark, quantity, amount and lots of each run. A cross counts once."""
    if not len(sides.trade):
        return
    by_age = sorting_order(sides.millisecond, sides.exchange, sides.folio)
    crosses = (sides.seller == sides.buyer)[by_age]
    sales, purchases = by_age, by_age[~crosses]
    rows = np.concatenate([sales, purchases])
    keys = [
        np.concatenate([sides.seller[sales], sides.buyer[purchases]]),
        sides.security[rows],
        np.concatenate(
            [np.where(crosses, SIDES.index(Side.CROSS), 0), np.full(len(purchases), SIDES.index(Side.BUY))]
        ),
        np.concatenate([sides.sale_mark[sales], sides.purchase_mark[purchases]]),
    ]
    order = sorting_order(*keys)
    is_first = np.arange(len(order)) == 0
    for key in filter(np.ptp, keys):
        in_order = key[order]
        is_first[1:] |= in_order[1:] != in_order[:-1]
    starts = np.flatnonzero(is_first)
    account, security, side, mark = (key[order[starts]].tolist() for key in keys)
    rows = rows[order]
    lots = _lots(sides).view(f"V{LOT.itemsize}").take(rows).view(LOT)
    quantity, amount = (np.add.reduceat(lots[name], starts).tolist() for name in ("quantity", "amount"))
    spans = pairwise([*starts.tolist(), len(lots)])
    members = (lots[start:end] for start, end in spans)
    yield from zip(
        account, security, map(SIDES.__getitem__, side), mark, quantity, amount, members, strict=True
    )
