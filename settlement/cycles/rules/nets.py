"""Open shares, and the order in which they go: oldest first."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from itertools import accumulate
from operator import attrgetter
from typing import Literal

import numpy as np

from ccvportal.common.articles import article
from settlement.cycles.rules.lots import LOT, Lots, cut, first_shares_cost
from settlement.words import Blame, Shortage, Side


@dataclass(slots=True, eq=False)
class OpenRun:
    """A ``Run`` while a step works on it; that model explains the fields. Amounts are never negative."""

    id: int
    account: int
    security: int
    batch: int
    side: Side
    quantity: int
    amount: int
    used: int = 0
    used_amount: int = 0
    held: int = 0
    early: bool = False
    answered: bool = False
    loan: bool = False
    role: Blame | Literal[""] = ""
    cause: Shortage | Literal[""] = ""
    place: int = 0
    late_since: date | None = None
    last_day: date | None = None
    due: date = date.min
    trade_date: date = date.min
    lots: Lots | None = None

    @property
    def open(self) -> int:
        return self.quantity - self.used

    @property
    def open_amount(self) -> int:
        return self.amount - self.used_amount


LotsOf = Callable[[OpenRun], Lots]
# A run, some of its shares, and their amount.
Portion = tuple[OpenRun, int, int]
AGE = attrgetter("due", "trade_date")


@article("339.I", "355.II", "355.III", "356.II", "356.III")
class Net:
    """A net sale or purchase: the open shares of some runs of one side, in the order in which they go.

    That is by due date, trade date, time, exchange and folio, so the newest are those left unsettled. Held
    shares stay out unless asked for. A net does not follow its runs: make a new one after shares are taken.
    It loads a run's lots only when the run has to be divided.
    """

    __slots__ = ("_amounts", "_ends", "_lots", "_lots_of", "_owners", "_sizes", "amount", "runs", "shares")

    def __init__(self, runs: Iterable[OpenRun], lots_of: LotsOf, *, with_held: bool = False) -> None:
        self.runs = [run for run in runs if run.quantity - run.used > (0 if with_held else run.held)]
        if len(self.runs) > 1:
            self.runs.sort(key=AGE)
        self._lots_of = lots_of
        self._ends: list[int] = []
        self._sizes: list[int] = []
        self.shares = self.amount = 0
        for run in self.runs:
            size = run.quantity - run.used - (0 if with_held else run.held)
            self._sizes.append(size)
            self.shares += size
            self.amount += self._amount_of(run, size)

    def _amount_of(self, run: OpenRun, size: int) -> int:
        if run.used + size == run.quantity:
            return run.amount - run.used_amount
        return int(self._lots_in(run, size)["amount"].sum())

    def _lots_in(self, run: OpenRun, size: int) -> Lots:
        lots = self._lots_of(run)
        return lots if size == run.quantity else cut(lots, run.used, run.used + size)

    def _merge(self) -> None:
        """Put the lots of all the runs in one order, with running totals of their shares and amounts."""
        parts = [self._lots_in(run, size) for run, size in zip(self.runs, self._sizes, strict=True)]
        if len(parts) == 1:
            self._lots = parts[0]
        else:
            lots = np.frombuffer(b"".join(part.tobytes() for part in parts), LOT)
            counts = [len(part) for part in parts]
            ages = [AGE(run) for run in self.runs]
            age = np.repeat([bisect_left(ages, own) for own in ages], counts)
            order = np.lexsort((lots["skipped"], lots["folio"], lots["moment"], age))
            self._lots, self._owners = lots[order], np.repeat(np.arange(len(parts)), counts)[order]
        self._ends = list(accumulate(self._lots["quantity"].tolist()))
        self._amounts = list(accumulate(self._lots["amount"].tolist()))

    def cost(self, shares: int) -> int:
        """What the net's first shares come to, at their own trade prices."""
        if shares == self.shares:
            return self.amount
        if not shares:
            return 0
        if not self._ends:
            self._merge()
        index = bisect_left(self._ends, shares)
        before, amount = (self._ends[index - 1], self._amounts[index - 1]) if index else (0, 0)
        return amount + first_shares_cost(self._lots[index], shares - before)

    def affordable(self, after: int, cash: int, most: int) -> int:
        """How many more shares this cash pays for, up to ``most``, once the first ``after`` have settled."""
        if not after and most == self.shares and self.amount <= cash:
            return most
        budget = cash + self.cost(after)
        if self.cost(after + most) <= budget:
            return most
        if self.cost(after + 1) > budget:
            return 0
        return bisect_right(range(after + 1, after + most), budget, key=self.cost)

    def portions(self, shares: int) -> list[Portion]:
        """Which runs the net's first shares come from: each run, how many and for how much."""
        if not shares:
            return []
        if len(self.runs) == 1:
            return [(self.runs[0], shares, self.cost(shares))]
        if shares == self.shares:
            return [
                (run, size, self._amount_of(run, size))
                for run, size in zip(self.runs, self._sizes, strict=True)
            ]
        if not self._ends:
            self._merge()
        front = cut(self._lots, 0, shares)
        owners = self._owners[: len(front)]
        taken = [(run, front[owners == place]) for place, run in enumerate(self.runs)]
        return [
            (run, int(lots["quantity"].sum()), int(lots["amount"].sum())) for run, lots in taken if len(lots)
        ]
