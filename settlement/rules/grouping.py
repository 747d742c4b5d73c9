"""Sorting a batch's trades into runs (articles 336 to 339)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ccvportal.common.bulk import Integers
from settlement.rules.lots import LOT, Lots
from settlement.words import BUY, CROSS, SELL

SIDES = (SELL, BUY, CROSS)


@dataclass(frozen=True)
class Sides:
    """Trades as columns. Sides that differ in ``sale_mark`` or ``purchase_mark`` never share a run."""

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


Group = tuple[int, int, str, int, int, int, Lots]


def groups(sides: Sides) -> Iterator[Group]:
    """The account, security, side, mark, quantity, amount and lots of each run. A cross counts once."""
    if not len(sides.trade):
        return
    moment = sides.millisecond * 2 + sides.exchange
    by_age = np.lexsort((sides.folio, moment))
    crosses = (sides.seller == sides.buyer)[by_age]
    sales, purchases = by_age, by_age[~crosses]
    rows = np.concatenate([sales, purchases])
    side = np.concatenate(
        [np.where(crosses, SIDES.index(CROSS), 0), np.full(len(purchases), SIDES.index(BUY))]
    )
    account = np.concatenate([sides.seller[sales], sides.buyer[purchases]])
    mark = np.concatenate([sides.sale_mark[sales], sides.purchase_mark[purchases]])
    key = (account << 32 | sides.security[rows]) << 2 | side
    order = np.lexsort((mark, key)) if mark.any() else np.argsort(key, kind="stable")
    rows, key, mark = rows[order], key[order], mark[order]

    lots = np.zeros(len(rows), LOT)
    lots["moment"] = moment[rows]
    for name in ("trade", "folio", "quantity", "price", "amount"):
        lots[name] = getattr(sides, name)[rows]
    starts = np.flatnonzero(np.diff(key, prepend=-1) | np.diff(mark, prepend=0))
    heads = order[starts]
    yield from zip(
        account[heads].tolist(),
        sides.security[rows[starts]].tolist(),
        map(SIDES.__getitem__, side[heads].tolist()),
        mark[starts].tolist(),
        np.add.reduceat(lots["quantity"], starts).tolist(),
        np.add.reduceat(lots["amount"], starts).tolist(),
        (
            lots[start:end]
            for start, end in zip(starts.tolist(), [*starts[1:].tolist(), len(lots)], strict=True)
        ),
        strict=True,
    )
