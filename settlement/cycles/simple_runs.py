"""Storing the runs that were netted as columns. They never pass through the ``Book``."""

from collections.abc import Iterator
from itertools import compress

import numpy as np
from django.db.models import F

from ccvportal.common import bulk
from ccvportal.common.arrays import Integers, total
from ccvportal.common.clock import Stamp
from settlement.cycles.rules.grouping import SIDES, Groups
from settlement.cycles.rules.nets import OpenRun
from settlement.cycles.rules.simple_nets import CROSS, SELL, net_simply
from settlement.models import Batch, Movement, Run
from settlement.words import Outcome

SIDE_OF = np.fromiter(SIDES, object)
PLAIN_RUN = {
    **dict.fromkeys(("early", "answered", "loan"), False),
    "held": 0,
    "role": "",
    "cause": "",
    "place": 0,
    "late_since": None,
    "last_day": None,
}


class SimpleRuns:
    """Some simple runs of a batch, netted, with the ids that they are to have."""

    def __init__(self, batch: Batch, runs: Groups, ids: Integers) -> None:
        self.batch, self.runs, self.ids, self.netted = batch, runs, ids, net_simply(runs)
        self.crossed, self.is_open = runs.side == CROSS, self.netted.used < self.netted.quantity
        self.offset = ~self.crossed & (self.netted.used > 0)
        self.sign = np.where(runs.side == SELL, -1, 1)
        self.cash = np.where(self.crossed, 0, -self.sign * self.netted.used_amount)

    @property
    def nets_offset(self) -> int:
        return int(self.offset.sum()) // 2

    def differences(self) -> dict[int, int]:
        """Each account's price differences."""
        firsts = np.flatnonzero(np.diff(self.runs.account, prepend=-1))
        sums = np.add.reduceat(self.cash, firsts)
        return dict(zip(self.runs.account[firsts].tolist(), sums.tolist(), strict=True))

    def write(self, stamp: Stamp) -> None:
        """The caller holds the lock."""
        netted, names = self.netted, {"account": self.runs.account, "security": self.runs.security}
        both_sides = total(netted.used_amount) + total(netted.used_amount[self.crossed])
        Batch.objects.filter(pk=self.batch.pk).update(netted=F("netted") + both_sides)
        runs = {"id": self.ids, **names, "side": SIDE_OF[self.runs.side].tolist(), **netted._asdict()}
        bulk.insert_arrays(Run, runs, batch=self.batch.pk, **PLAIN_RUN)
        moved = {**names, "run": self.ids, "quantity": self.sign * netted.used, "amount": self.cash}
        same = {"at": bulk.instant(stamp.at), "date": stamp.day, "first_share": 0}
        for kind, own in ((Outcome.CROSSED, self.crossed), (Outcome.OFFSET, self.offset)):
            columns = {name: column[own] for name, column in moved.items()}
            bulk.insert_arrays(Movement, columns, kind=kind, **same)

    def open_runs(self) -> Iterator[OpenRun]:
        """Those with shares left, as a book would read them."""
        runs, due, trade_date = self.runs, self.batch.due, self.batch.trade_date
        names = (self.ids, runs.account, runs.security, np.full(len(runs), self.batch.pk), SIDE_OF[runs.side])
        for run in map(OpenRun, *(each[self.is_open].tolist() for each in (*names, *self.netted[:4]))):
            run.due, run.trade_date = due, trade_date
            yield run

    def open_lots(self) -> Iterator[tuple[int, bytes]]:
        yield from compress(zip(self.ids.tolist(), self.netted.lots, strict=True), self.is_open.tolist())
