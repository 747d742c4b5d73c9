"""Storing the runs that were netted as columns. They never pass through the ``Book``."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from django.db.models import F

from ccvportal.common import bulk
from ccvportal.common.arrays import Integers
from ccvportal.common.clock import Stamp
from settlement.cycles.rules.grouping import SIDES, Groups
from settlement.cycles.rules.simple_nets import BUY, CROSS, SELL, net_simply
from settlement.models import Batch, Movement, Run
from settlement.words import Outcome

SIDE_NAMES = np.array([side.value for side in SIDES], object)
PLAIN_RUN = {
    **dict.fromkeys(("early", "answered", "loan"), False),
    **{"held": 0, "role": "", "cause": "", "place": 0, "late_since": None, "last_day": None},
}


class Stored(NamedTuple):
    """How many nets were offset, how many runs are left open, and each account's price difference."""

    offset: int
    open: int
    differences: Counter[int]


def store_netted(stamp: Stamp, batch: Batch, runs: Groups, ids: Integers) -> Stored:
    """Net these simple runs and write them under these ids. The caller holds the lock."""
    if not len(runs):
        return Stored(0, 0, Counter())
    netted, crossed = net_simply(runs), runs.side == CROSS
    sign = np.where(runs.side == SELL, -1, 1)
    cash = np.where(crossed, 0, -sign * netted.used_amount)
    both_sides = sum(netted.used_amount.tolist()) + sum(netted.used_amount[crossed].tolist())
    Batch.objects.filter(pk=batch.pk).update(netted=F("netted") + both_sides)

    names = {"account": runs.account, "security": runs.security}
    sides = SIDE_NAMES[runs.side].tolist()
    bulk.insert_arrays(Run, {"id": ids, **names, "side": sides, **netted._asdict()}, batch=batch.pk, **PLAIN_RUN)
    moved = {**names, "run": ids, "quantity": sign * netted.used, "amount": cash}
    offset = ~crossed & (netted.used > 0)
    for kind, own in ((Outcome.CROSSED, crossed), (Outcome.OFFSET, offset)):
        when = {"at": bulk.instant(stamp.at), "date": stamp.day}
        columns = {name: column[own] for name, column in moved.items()}
        bulk.insert_arrays(Movement, columns, kind=kind.value, first_share=0, **when)

    firsts = np.flatnonzero(np.diff(runs.account, prepend=-1))
    differences = zip(runs.account[firsts].tolist(), np.add.reduceat(cash, firsts).tolist(), strict=True)
    still_open = int((netted.used < netted.quantity).sum())
    return Stored(int((offset & (runs.side == BUY)).sum()), still_open, Counter(dict(differences)))
