"""Turns to draw a page again, so that a busy market takes only a share of a web process."""

import threading
from collections.abc import Hashable

SHARE_OF_THE_PROCESS = 0.7
# Slower pages than this have a queue and a share of their own, so that one of them holds up no quick page.
SLOW_SECONDS, SHARE_FOR_SLOW_PAGES = 0.5, 0.15
# A queue that has been idle draws this much at once, so that an event by itself waits for no turn.
SPARE_SECONDS = 1
LONGEST_WAIT_SECONDS = 60


class Turns:
    def __init__(self) -> None:
        self._booking = threading.Lock()
        self._free_at = dict.fromkeys((SHARE_OF_THE_PROCESS, SHARE_FOR_SLOW_PAGES), float("-inf"))
        self._booked: dict[Hashable, float] = {}

    def book(self, page: Hashable, now: float, cost: float) -> float:
        """The seconds until the turn of a page that takes ``cost`` to draw. Asking again takes no other."""
        share = SHARE_FOR_SLOW_PAGES if cost > SLOW_SECONDS else SHARE_OF_THE_PROCESS
        with self._booking:
            self._forget_before(now - 2 * LONGEST_WAIT_SECONDS)
            if page not in self._booked:
                turn = max(self._free_at[share], now - SPARE_SECONDS / share)
                self._free_at[share] = min(turn + cost / share, now + LONGEST_WAIT_SECONDS)
                self._booked[page] = max(turn, now)
            return max(self._booked[page] - now, 0)

    def _forget_before(self, moment: float) -> None:
        while self._booked and self._booked[oldest := next(iter(self._booked))] < moment:
            del self._booked[oldest]
