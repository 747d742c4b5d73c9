"""Feeding a file of trades to intake as the simulated clock passes each one."""

from datetime import date, datetime, timedelta

import numpy as np

from ccvportal.common.clock import Stamp, instant, local
from ccvportal.common.lock import locked
from ccvportal.market.prices import millisecond_of
from ccvportal.replay.events import ACTOR
from settlement.trades.checking import MILLISECONDS_A_DAY, CheckedTrades
from settlement.trades.intake import write_trades


class Tape:
    """A replay's trades in time order, and how many of them have been fed to intake."""

    def __init__(self, name: str, trades: CheckedTrades) -> None:
        moments = trades.day * MILLISECONDS_A_DAY + trades.millisecond
        order = slice(None) if (np.diff(moments) >= 0).all() else np.argsort(moments, kind="stable")
        self.name, self.trades, self.moments = name, trades[order], moments[order]
        self.fed = 0

    def _made_at(self, place: int) -> datetime:
        day, millisecond = divmod(int(self.moments[place]), MILLISECONDS_A_DAY)
        return instant(date.fromordinal(day)) + timedelta(milliseconds=millisecond)

    @property
    def last_at(self) -> datetime:
        return self._made_at(-1)

    @property
    def is_over(self) -> bool:
        return self.fed == len(self.trades)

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
