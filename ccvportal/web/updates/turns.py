"""Turns to draw a page again, so that a busy market takes only a share of a web process."""

import threading
from collections.abc import Hashable

SHARE_OF_THE_PROCESS = 0.7
# Turns as far off as this are late anyway, so they leave more room for calls, deposits and the feed.
CROWDED_SECONDS, SHARE_WHEN_CROWDED = 1.5, 0.35
# A slow page is drawn less often, so that it does not crowd out the quick ones.
SHARE_OF_ONE_PAGE = 0.25
# A process that has been idle draws this much at once, so that an event by itself waits for no turn.
SPARE_SECONDS = 1
LONGEST_WAIT_SECONDS = 60


class Turns:
    def __init__(self) -> None:
        self._booking = threading.Lock()
        self._free_at = float("-inf")
        self._booked: dict[Hashable, float] = {}

    def book(self, page: Hashable, now: float, cost: float, age: float) -> float:
        """The seconds until the turn of a page that took ``cost`` seconds to draw, ``age`` seconds ago.

        Asking again for the same page takes no second turn.
        """
        with self._booking:
            self._forget_before(now - 2 * LONGEST_WAIT_SECONDS)
            if page not in self._booked:
                turn = max(self._free_at, now - SPARE_SECONDS / SHARE_OF_THE_PROCESS)
                share = SHARE_WHEN_CROWDED if turn - now > CROWDED_SECONDS else SHARE_OF_THE_PROCESS
                self._free_at = min(turn + cost / share, now + LONGEST_WAIT_SECONDS)
                rested = now + min(cost / SHARE_OF_ONE_PAGE - age, LONGEST_WAIT_SECONDS)
                self._booked[page] = max(turn, rested, now)
            return max(self._booked[page] - now, 0)

    def _forget_before(self, moment: float) -> None:
        while self._booked and self._booked[oldest := next(iter(self._booked))] < moment:
            del self._booked[oldest]
