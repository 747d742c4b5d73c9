"""Which trades set a security's mark.

A day's trades, its close and staff's decisions are judged one after another in the order of their own times,
so the result does not depend on the order in which they arrived. Prices are millionths, and times are
milliseconds since midnight in Mexico City.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from fractions import Fraction
from functools import partial
from heapq import merge
from typing import NamedTuple

# As at the BMV, a round lot is a twentieth as large above 200 pesos.
HIGH_PRICE, SMALLER_LOT = 200_000_000, 20
LOTS_THAT_CONFIRM, AGENTS_THAT_CONFIRM = 3, 4
# At one instant the exchanges' trades come first, then the close, then what staff decided.
CLOSE_RANK, STAFF_RANK = 100, 101
END_OF_DAY = 86_400_000


class Source(IntEnum):
    """What set a mark. The numbers are stored."""

    TRADE = 0
    AGREED = 1
    ACCEPTED = 2
    OVERRIDE = 3
    CLOSE = 4


@dataclass(frozen=True)
class Guards:
    """Zero turns either guard off."""

    minimum_shares: int = 0
    band: Fraction = Fraction(0)

    def is_round_lot(self, quantity: int, price: int) -> bool:
        return quantity * (SMALLER_LOT if price > HIGH_PRICE else 1) >= self.minimum_shares

    def within(self, price: int, mark: int) -> bool:
        """Whether a price is in the band, edges included. A mark of zero is none, and has no band."""
        parts, whole = self.band.as_integer_ratio()
        return not parts or not mark or abs(price - mark) * whole <= mark * parts

    def agree(self, low: int, high: int) -> bool:
        """Whether every price from low to high is within the band of every other."""
        return self.within(high, low)

    def counts(self, quantity: int, price: int, mark: int) -> bool:
        return self.is_round_lot(quantity, price) and self.within(price, mark)


class Tick(NamedTuple):
    """A trade, a close or a decision. The first three fields give its place in the day.

    ``rank`` and ``folio`` are a trade's exchange and folio. ``id`` is the trade's, or the decision's.
    """

    millisecond: int
    rank: int
    folio: int
    id: int
    price: int
    quantity: int = 0
    seller: int = 0
    buyer: int = 0
    source: int = Source.TRADE


class Held(NamedTuple):
    """A trade whose price lay outside the band of ``mark``."""

    trade: Tick
    mark: int


BEFORE_THE_DAY = Tick(-1, 0, 0, 0, 0)
# A tick from all of its fields, in a third of the time that ``Tick`` takes.
tick_of: Callable[[Iterable[int]], Tick] = partial(tuple.__new__, Tick)


def close_tick(closing: int, price: int) -> Tick:
    return Tick(closing, CLOSE_RANK, 0, 0, price, source=Source.CLOSE)


def override_ends(millisecond: int, closing: int) -> int:
    """An override holds against trades until the market closes; one set after that, until midnight."""
    return closing if millisecond < closing else END_OF_DAY


@dataclass(slots=True)
class Tape:
    """One security's day so far.

    Since ``calm_from`` every price, the mark included, has lain from ``low`` to ``high``, and those agree.
    In such a stretch every round lot counts whatever the order, so one that arrives late can be taken in
    without going over the day again.
    """

    # The mark and the last close as the day began, in this day's shares. Zero is none.
    reference: int = 0
    last_close: int = 0
    # This day's close, once a trade or a decision has come after it.
    close: int = 0
    mark: int = 0
    # The trade or decision that last set the mark, and the latest place judged.
    setter: Tick = BEFORE_THE_DAY
    seen: tuple[int, ...] = BEFORE_THE_DAY[:3]
    # The latest round lots in a row that lay outside the band.
    run: list[Tick] = field(default_factory=list)
    pinned_to: int = -1
    calm_from: int = -1
    low: int = 0
    high: int = 0

    @classmethod
    def opening(cls, reference: int, last_close: int) -> "Tape":
        return cls(reference, last_close, mark=reference, low=reference, high=reference)

    def is_calm(self, guards: Guards, first: int, low: int, high: int) -> bool:
        """Whether trades from the time ``first`` on, at prices from low to high, all lie in the calm."""
        if first <= self.calm_from or first <= self.pinned_to or self.run:
            return False
        return not guards.band or (self.mark > 0 and guards.agree(min(low, self.low), max(high, self.high)))

    def take_calm(self, last: Tick, last_round_lot: Tick | None, low: int, high: int) -> None:
        """Take in trades for which ``is_calm`` holds. Only the latest round lot matters."""
        if low < self.low:
            self.low = low
        if high > self.high:
            self.high = high
        if (place := last[:3]) > self.seen:
            self.seen = place
        if last_round_lot and last_round_lot > self.setter:
            self.mark, self.setter = last_round_lot.price, last_round_lot

    def take(
        self, guards: Guards, closing: int, trades: Iterable[Tick], others: Sequence[Tick] = ()
    ) -> list[Held]:
        """Judge what comes after ``seen``, and return the trades held back. Each argument is in order."""
        held = []
        for tick in merge(trades, others) if others else trades:
            if tick.source != Source.TRADE:
                self._set_outright(tick, closing)
            elif guards.within(tick.price, self.mark):
                self._take_within(guards, tick)
            else:
                mark = self.mark
                if not self._confirms(guards, tick):
                    held.append(Held(tick, mark))
                self._begin_calm(tick)
            self.seen = tick[:3]
        return held

    def has_drifted(self, guards: Guards) -> bool:
        """Whether trades have taken the mark outside the band of the last close."""
        by_trades = self.setter.source in (Source.TRADE, Source.AGREED)
        return by_trades and self.mark > 0 and not guards.within(self.mark, self.close or self.last_close)

    def _begin_calm(self, tick: Tick) -> None:
        self.calm_from, self.low, self.high = tick.millisecond, self.mark, self.mark

    def _set_outright(self, tick: Tick, closing: int) -> None:
        self.mark, self.run = tick.price, []
        if tick.source == Source.CLOSE:
            self.close = tick.price
        else:
            self.setter = tick
        self.pinned_to = override_ends(tick.millisecond, closing) if tick.source == Source.OVERRIDE else -1
        self._begin_calm(tick)

    def _may_set(self, guards: Guards, tick: Tick) -> bool:
        return tick.millisecond > self.pinned_to and guards.is_round_lot(tick.quantity, tick.price)

    def _take_within(self, guards: Guards, tick: Tick) -> None:
        unsettled = bool(self.run) or not self.mark
        if self._may_set(guards, tick):
            self.mark, self.setter, self.run = tick.price, tick, []
        self.low, self.high = min(self.low, tick.price), max(self.high, tick.price)
        if guards.band and (unsettled or not guards.agree(self.low, self.high)):
            self._begin_calm(tick)

    def _confirms(self, guards: Guards, tick: Tick) -> bool:
        """Add a trade outside the band to the run, and make it the mark if it completes one."""
        if not self._may_set(guards, tick):
            return False
        self.run = lots = [*self.run[1 - LOTS_THAT_CONFIRM :], tick]
        prices = [lot.price for lot in lots]
        agents = {agent for lot in lots for agent in (lot.seller, lot.buyer)}
        if len(lots) < LOTS_THAT_CONFIRM or len(agents) < AGENTS_THAT_CONFIRM:
            return False
        if not guards.agree(min(prices), max(prices)):
            return False
        self.mark, self.setter, self.run = tick.price, tick._replace(source=Source.AGREED), []
        return True
