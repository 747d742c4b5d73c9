"""Trades as the exchanges send them."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks import fix_session
from benchmarks.parts.kit import Figure
from benchmarks.posts import posts_a_second
from tests.servers import scratch_database


def fix(server: str, folder: Path) -> Iterator[Figure]:
    with scratch_database(server) as url:
        measured = fix_session.measure(url, folder / "fix")
    yield Figure("FIX, stored and acknowledged, trades a second", measured.per_second, least=5000)
    yield Figure("FIX, processor time of `ccv fix` a trade, µs", measured.processor_microseconds)
    yield Figure("FIX at 500 a second, median, ms", measured.median_milliseconds)
    yield Figure("FIX at 500 a second, 99th percentile, ms", measured.slow_milliseconds, 250)


def post(server: str, folder: Path) -> Iterator[Figure]:
    now, *first = posts_a_second(server, folder / "posts")
    yield Figure("Posts of one trade a second", now)
    if first:
        yield Figure("The same in release 1.0.0", first[0])
    else:
        print("Release 1.0.0 is not in this checkout's git history, so the ratio cannot be taken.")
    yield Figure("Posts over release 1.0.0's", now / first[0] if first else 0, least=5)
