"""Evens out the clients of a server's processes.

A connection that is kept alive stays with the process that first took it. So one process may have a queue
twice as long as another's for as long as those clients go on asking.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import c_double
from multiprocessing.sharedctypes import RawArray

PLACES = 256
# A difference of this many requests is chance.
TOLERATED = 2
# A process that has not shown itself for so long has ended.
SILENCE_SECONDS = 3


class Loads:
    """How many reads each process has in hand. Made before the processes are forked, it is shared by them."""

    def __init__(self) -> None:
        self.reads, self.seen_at = RawArray(c_double, PLACES), RawArray(c_double, PLACES)
        self.changing = threading.Lock()

    def join(self, process: int) -> None:
        self.reads[process % PLACES] = 0

    def show_alive(self, process: int) -> None:
        self.seen_at[process % PLACES] = time.monotonic()

    def has_too_many(self, process: int) -> bool:
        if (own := self.reads[process % PLACES]) <= TOLERATED:
            return False
        since = time.monotonic() - SILENCE_SECONDS
        each = zip(self.reads[:], self.seen_at[:], strict=True)
        return any(at > since and own - reads > TOLERATED for reads, at in each)

    @contextmanager
    def reading(self, process: int) -> Iterator[None]:
        with self.changing:
            self.reads[process % PLACES] += 1
        try:
            yield
        finally:
            with self.changing:
                self.reads[process % PLACES] -= 1
