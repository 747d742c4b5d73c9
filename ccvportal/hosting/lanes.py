"""Separate lanes through a web process, so that writers waiting for the books' lock hold up nobody else.

A lane has a fixed number of seats, and each seat has its own connection to the database. A request that finds
no seat waits with only a thread, and is still stamped with the time at which it came.
"""

import json
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from queue import LifoQueue
from typing import Any

from django.db import DEFAULT_DB_ALIAS, connections

from ccvportal.common import clock, real_time
from ccvportal.hosting.probes import PROBES

# Writes that may wait for a seat, in each process. One more is told to come back.
WAITING_ROOM = 100
# While one waits for the database, the other has the processor.
READERS_AT_ONCE = 2
SLOW_SECONDS = 0.15
# Signing in and choosing a language never wait for the books.
NEVER_WAIT = ("/accounts/", "/language/")
# An open page's question is answered from memory, and must not wait behind the pages being drawn.
ASKS_FOR_NEWS = "/updates"
BUSY = {
    "type": "urn:ccvportal:problem:too_many_writes",
    "title": "Service Unavailable",
    "status": 503,
    "code": "too_many_writes",
    "detail": "Hay demasiadas instrucciones en espera y ésta no se recibió. Envíela de nuevo. "
    "Too many instructions are waiting, and this one was not taken. Send it again.",
}

Application = Callable[[dict[str, Any], Any], Iterable[bytes]]


def threads_for(seats: int) -> int:
    """Enough for both lanes and a full waiting room, and as many readers again, and the probes."""
    return 3 * seats + WAITING_ROOM + 2


class Lane:
    def __init__(self, seats: int) -> None:
        # The seat last used is used next, so a quiet process keeps few connections open.
        self.free: LifoQueue[Any] = LifoQueue()
        for _seat in range(seats):
            database = connections.create_connection(DEFAULT_DB_ALIAS)
            database.inc_thread_sharing()
            self.free.put(database)

    @contextmanager
    def seat(self) -> Iterator[None]:
        came = real_time.uptime()
        connections[DEFAULT_DB_ALIAS] = database = self.free.get()
        try:
            with clock.after_waiting(real_time.uptime() - came):
                yield
        finally:
            del connections[DEFAULT_DB_ALIAS]
            self.free.put(database)


class Turnstile:
    """Lets readers in by order of arrival, a few at a time.

    A process runs one thread's Python at once, so more readers together finish no sooner, and each waits for
    all the others after every query. One that proves slow stops counting, and so holds up nobody.
    """

    def __init__(self) -> None:
        self.queue, self.left = threading.Lock(), threading.Condition()
        self.counts_until: dict[int, float] = {}

    def _seconds_to_wait(self) -> float:
        ends = sorted(self.counts_until.values())
        return ends[-READERS_AT_ONCE] - time.monotonic() if len(ends) >= READERS_AT_ONCE else 0

    @contextmanager
    def turn(self) -> Iterator[None]:
        with self.queue, self.left:
            while (seconds := self._seconds_to_wait()) > 0:
                self.left.wait(seconds)
            self.counts_until[threading.get_ident()] = time.monotonic() + SLOW_SECONDS
        try:
            yield
        finally:
            with self.left:
                del self.counts_until[threading.get_ident()]
                self.left.notify()


class Seated:
    """A response that keeps its seat until the server has sent it, since an export reads as it goes."""

    def __init__(self, response: Iterable[bytes], seat: ExitStack) -> None:
        self.response, self.close = response, seat.close

    def __iter__(self) -> Iterator[bytes]:
        return iter(self.response)


class Lanes:
    def __init__(self, application: Application, seats: int) -> None:
        self.application = application
        self.readers, self.writers, self.probes = Lane(seats), Lane(seats), Lane(2)
        self.turnstile = Turnstile()
        self.room = threading.Semaphore(seats + WAITING_ROOM)

    def _lane(self, environ: dict[str, Any]) -> Lane:
        if (path := environ.get("PATH_INFO", "")) in PROBES:
            return self.probes
        reads = environ["REQUEST_METHOD"] in ("GET", "HEAD", "OPTIONS") or path.startswith(NEVER_WAIT)
        return self.readers if reads else self.writers

    def __call__(self, environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        with ExitStack() as stack:
            if (lane := self._lane(environ)) is self.writers:
                if not self.room.acquire(blocking=False):
                    headers = [("Content-Type", "application/problem+json"), ("Retry-After", "5")]
                    start_response("503 Service Unavailable", headers)
                    return [json.dumps(BUSY, ensure_ascii=False).encode()]
                stack.callback(self.room.release)
            queues = lane is self.readers and environ.get("PATH_INFO") != ASKS_FOR_NEWS
            with self.turnstile.turn() if queues else nullcontext():
                stack.enter_context(lane.seat())
                response = self.application(environ, start_response)
            stack.callback(getattr(response, "close", lambda: None))
            return Seated(response, stack.pop_all())
