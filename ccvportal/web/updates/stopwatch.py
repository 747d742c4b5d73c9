"""How much of a web process's time a page takes, when its threads draw several at once."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class SharedStopwatch:
    """Each second is divided among the pages being drawn in it, so their costs add up to the time spent."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._lock = clock, threading.Lock()
        self._read_at, self._running, self._seconds_each = clock(), 0, 0.0

    def _read(self, joining: int = 0) -> float:
        with self._lock:
            now = self._clock()
            if self._running:
                self._seconds_each += (now - self._read_at) / self._running
            self._read_at, self._running = now, self._running + joining
            return self._seconds_each

    @contextmanager
    def running(self) -> Iterator[Callable[[], float]]:
        """Gives a function that tells this block's seconds so far."""
        began = self._read(1)
        try:
            yield lambda: self._read() - began
        finally:
            self._read(-1)
