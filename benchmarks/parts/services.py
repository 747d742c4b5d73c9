"""Single requests and steps, and how long they hold the books' lock."""

import subprocess
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from benchmarks import volume
from benchmarks.lock import CASES, UNBOUNDED
from benchmarks.market_days import day
from benchmarks.parts.kit import MILLION, Figure, market_of, vacuum
from tests.processes import environment
from tests.servers import scratch_database


def _holds(
    server: str, folder: Path, trades: int, cases: Iterable[str], most: int | None
) -> Iterator[Figure]:
    with scratch_database(server) as url:
        volume.replay(market_of(folder, trades), url, f"{day(1)} 08:01", settled=False)
        vacuum(url)
        command = [sys.executable, "-m", "benchmarks.lock", *cases]
        output = subprocess.check_output(command, env=environment(DATABASE_URL=url), text=True)
    for name, seconds in (line.rsplit(maxsplit=1) for line in output.splitlines()):
        yield Figure(f"{name}, lock, s", float(seconds), most)


def lock(server: str, folder: Path, trades: int = MILLION) -> Iterator[Figure]:
    return _holds(server, folder, trades, CASES, 2)


def any_number(server: str, folder: Path, trades: int = MILLION) -> Iterator[Figure]:
    """Without the safeguard a file is stored whole, however long, so these have no target."""
    return _holds(server, folder, trades, UNBOUNDED, None)


def determination(server: str, _folder: Path) -> Iterator[Figure]:
    with scratch_database(server) as url:
        output = subprocess.check_output([sys.executable, "-m", "benchmarks.determination", url], text=True)
    yield from (
        Figure(f"Determination, {name}, s", float(seconds), 3)
        for name, seconds in (line.rsplit(maxsplit=1) for line in output.splitlines())
    )


def allocations(server: str, _folder: Path) -> Iterator[Figure]:
    with scratch_database(server) as url:
        output = subprocess.check_output([sys.executable, "-m", "benchmarks.allocations", url], text=True)
    yield from (
        Figure(
            f"100,000 allocations, {name.replace('_', ' ')}, s", float(seconds), 2 if "lock" in name else None
        )
        for name, seconds in map(str.split, output.splitlines())
    )


def holds(server: str, _folder: Path) -> Iterator[Figure]:
    with scratch_database(server) as url:
        output = subprocess.check_output([sys.executable, "-m", "benchmarks.instructions", url], text=True)
    yield from (
        Figure(f"10,000 {name.replace('_', ' ')}, s", float(seconds), 2 if "lock" in name else None)
        for name, seconds in map(str.split, output.splitlines())
    )
