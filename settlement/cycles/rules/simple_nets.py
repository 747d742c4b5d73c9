"""Netting, as columns, the runs that have nothing else to meet. On an ordinary day that is nearly all.

They come out just as ``offsetting`` would leave them, which takes one account and security at a time.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccvportal.common.arrays import Integers
from ccvportal.common.articles import article
from ccvportal.common.money import cost
from settlement.cycles.rules.grouping import SIDES, Groups
from settlement.cycles.rules.lots import SHORT, pack_short
from settlement.cycles.rules.nets import OpenRun
from settlement.words import Side

SELL, BUY, CROSS = map(SIDES.index, (Side.SELL, Side.BUY, Side.CROSS))
QUANTITY, PRICE, AMOUNT = map(SHORT.index, ("quantity", "price", "amount"))


class Netted(NamedTuple):
    """Each run's shares and amount, how many of each were crossed or offset, and its lots as stored."""

    quantity: Integers
    amount: Integers
    used: Integers
    used_amount: Integers
    lots: list[bytes]


def _positions(account: Integers, security: Integers) -> Integers:
    return account << 32 | security


def which_are_simple(batches: Sequence[Groups], older: Iterable[OpenRun]) -> list[NDArray[np.bool_]]:
    """Of each batch's runs, those whose account and security have only plain runs, all of that batch."""
    positions = [_positions(each.account, each.security) for each in batches]
    taken = _positions(*np.array([(run.account, run.security) for run in older], np.int64).reshape(-1, 2).T)
    simple = []
    for runs, own in zip(batches, positions, strict=True):
        unusual = own[(runs.mark != 0) | ~runs.fit_short()] if len(runs) else own
        others = [taken, unusual, *(other for other in positions if other is not own)]
        simple.append(~np.isin(own, np.concatenate(others)))
    return simple


@article("337", "338", "339", "340", "355.IV")
def net_simply(runs: Groups) -> Netted:
    """Extinguish each cross, and offset each sale against the purchase beside it, oldest shares first."""
    lots, firsts = runs.short_lots(), runs.starts
    shares, cash = (np.zeros(len(lots) + 1, np.int64) for _total in range(2))
    np.cumsum(lots[:, QUANTITY], dtype=np.int64, out=shares[1:])
    np.cumsum(lots[:, AMOUNT], dtype=np.int64, out=cash[1:])
    quantity, amount = (total[firsts + runs.sizes] - total[firsts] for total in (shares, cash))

    used, positions = np.where(runs.side == CROSS, quantity, 0), _positions(runs.account, runs.security)
    sales = np.flatnonzero((positions[:-1] == positions[1:]) & (runs.side[1:] == BUY))
    used[sales] = used[sales + 1] = np.minimum(quantity[sales], quantity[sales + 1])

    # Laid end to end, the runs are one line of shares. What a run has used may end within a lot.
    ends = shares[firsts] + used
    whole_lots = shares.searchsorted(ends, "right") - 1
    used_amount, rest = cash[whole_lots] - cash[firsts], ends - shares[whole_lots]
    divided = lots[whole_lots[rest > 0]]
    costs = np.array(list(map(cost, rest[rest > 0].tolist(), divided[:, PRICE].tolist())), np.int64)
    used_amount[rest > 0] += np.minimum(divided[:, AMOUNT], costs)
    return Netted(quantity, amount, used, used_amount, pack_short(lots, runs.sizes))
