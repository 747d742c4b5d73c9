"""Feeding a file of trades to intake as the simulated clock passes each one."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, datetime, timedelta

import numpy as np

from ccvportal.common import aside
from ccvportal.common.clock import Stamp, instant, local
from ccvportal.common.lock import locked
from ccvportal.market.prices import millisecond_of
from ccvportal.replay.events import ACTOR
from ccvportal.replay.schema import drop_indexes
from settlement.models import Trade
from settlement.trades.checking import MILLISECONDS_A_DAY, CheckedTrades
from settlement.trades.intake import write_trades

LONG_TAPE = 50_000
# An index takes the least work if one process sorts it in memory.
IN_ONE_GO = ("SET max_parallel_maintenance_workers = 0", "SET maintenance_work_mem = '256MB'")


class Tape:
    """A replay's trades in time order, and how many of them have been fed to intake."""

    def __init__(self, name: str, trades: CheckedTrades) -> None:
        moments = trades.day * MILLISECONDS_A_DAY + trades.millisecond
        order = slice(None) if (np.diff(moments) >= 0).all() else np.argsort(moments, kind="stable")
        self.name, self.trades, self.moments = name, trades[order], moments[order]
        self.fed = 0
        self._after_the_last: Callable[[], None] = lambda: None

    @contextmanager
    def indexing_last(self) -> Iterator[None]:
        """Leave a long tape's trades without their indexes until all are in, or something reads them."""
        if len(self.trades) < LONG_TAPE or not aside.is_on():
            yield
            return
        with aside.putting_off(Trade, [*IN_ONE_GO, *drop_indexes(Trade)]) as self._after_the_last:
            yield

    def _made_at(self, place: int) -> datetime:
        day, millisecond = divmod(int(self.moments[place]), MILLISECONDS_A_DAY)
        return instant(date.fromordinal(day)) + timedelta(milliseconds=millisecond)

    @property
    def last_at(self) -> datetime:
        return self._made_at(-1)

    def feed(self, until: datetime) -> None:
        """Store the trades made by then that have not been stored yet."""
        until = local(until)
        end = int(
            self.moments.searchsorted(
                until.toordinal() * MILLISECONDS_A_DAY + millisecond_of(until.time()), "right"
            )
        )
        if end > self.fed:
            stamp, new = Stamp(self._made_at(end - 1), ACTOR), self.trades[self.fed : end]
            # The file has been checked for repeats, and the database has no trades but its own.
            locked(write_trades)(stamp, new, self.name, part_of=len(self.trades))
            self.fed = end
            if end == len(self.trades):
                self._after_the_last()
