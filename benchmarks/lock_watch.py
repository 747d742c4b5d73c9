"""How long the books' lock is held, as another connection sees it."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Event

import psycopg

from ccvportal.common.lock import ADVISORY_KEY

EVERY_SECONDS = 0.02

HOLDER = """
SELECT virtualtransaction FROM pg_locks JOIN pg_database ON pg_database.oid = database
WHERE locktype = 'advisory' AND granted AND datname = current_database()
    AND (classid::bigint << 32 | objid::bigint) = %s
"""


def _watch(url: str, done: Event) -> list[float]:
    first: dict[str, float] = {}
    last: dict[str, float] = {}
    with psycopg.connect(url, autocommit=True) as database:
        while not done.wait(EVERY_SECONDS):
            for (holder,) in database.execute(HOLDER, [ADVISORY_KEY]).fetchall():
                last[holder] = time.perf_counter()
                first.setdefault(holder, last[holder])
    return [last[holder] - first[holder] + EVERY_SECONDS for holder in first]


@contextmanager
def holds_of_the_lock(url: str) -> Iterator[list[float]]:
    """A list that has, once the block ends, the seconds of each transaction that was seen holding it."""
    holds: list[float] = []
    done = Event()
    with ThreadPoolExecutor(1) as thread:
        watching = thread.submit(_watch, url, done)
        try:
            yield holds
        finally:
            done.set()
        holds += watching.result()
