"""Whole days replayed: large ones, bad ones and many in a row."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks import volume
from benchmarks.bad_days import BAD_DAYS, HISTORY_DAYS, check_pending
from benchmarks.lock_watch import holds_of_the_lock
from benchmarks.market_days import SECURITIES
from benchmarks.parts.kit import MILLION, Figure, market_of
from tests.processes import environment
from tests.servers import scratch_database

ROUNDS = 5


def replay(server: str, folder: Path) -> Iterator[Figure]:
    """A shared machine's speed drifts, so the floor and the replay take turns and the median counts."""
    floors, days = [], []
    for _round in range(ROUNDS):
        with scratch_database(server) as url:
            floors.append(volume.floor_seconds(market_of(folder, MILLION), url))
        with scratch_database(server) as url:
            days.append(volume.replay(market_of(folder, MILLION), url))
    with scratch_database(server) as url:
        small = volume.replay(market_of(folder, MILLION // 10), url)
    ratios = [day.seconds / floor for day, floor in zip(days, floors, strict=True)]
    seconds = median(day.seconds for day in days)
    yield Figure("Floor, s", median(floors))
    yield Figure("Replay of 1,000,000 trades, s", seconds)
    yield Figure("Replay over floor", median(ratios), 3.5)
    yield Figure("Replay over floor, best round", min(ratios))
    yield Figure("Replay over floor, worst round", max(ratios))
    yield Figure("Peak memory, GB", max(day.peak_bytes for day in days) / 1e9, 2)
    yield Figure("1,000,000 trades over 100,000", seconds / small.seconds, 11)


def ten_million(server: str, folder: Path) -> Iterator[Figure]:
    with scratch_database(server) as url:
        one = volume.replay(market_of(folder, MILLION), url)
    with scratch_database(server) as url:
        ten = volume.replay(market_of(folder, 10 * MILLION), url)
        yield Figure("Replay of 10,000,000 trades, s", ten.seconds)
        yield Figure("10,000,000 trades over 1,000,000", ten.seconds / one.seconds, 11)
        yield Figure("Peak memory, GB", ten.peak_bytes / 1e9, 8)
        yield Figure("Database, GB", volume.stored_bytes(url) / 1e9)


def upkeep(server: str, folder: Path) -> Iterator[Figure]:
    """What each million trades that have settled add to the work that reads all of history."""
    with scratch_database(server) as url:
        volume.replay(market_of(folder, MILLION), url)
        yield Figure("Database, MB", volume.stored_bytes(url) / 1e6)
        yield Figure("ccv verify, s", volume.command_seconds(url, folder, "verify"))
        yield Figure("ccv backup, s", volume.command_seconds(url, folder, "backup", folder / "backup.zip"))
        yield Figure("The backup, MB", (folder / "backup.zip").stat().st_size / 1e6)


def _against_happy(
    server: str, folder: Path, names: tuple[str, ...], trades: int
) -> Iterator[tuple[str, float, float]]:
    """Each bad day's label, and its time and its memory over those of the happy day, in the median round."""
    ratios: dict[str, list[tuple[float, float]]] = {name: [] for name in names}
    for name in names:
        BAD_DAYS[name].write(folder / name, trades)
    for _round in range(ROUNDS):
        with scratch_database(server) as url:
            happy = volume.replay(market_of(folder, trades), url)
        for name in names:
            with scratch_database(server) as url:
                bad = BAD_DAYS[name].replay(folder / name, url)
            ratios[name].append((bad.seconds / happy.seconds, bad.peak_bytes / happy.peak_bytes))
    for name, rounds in ratios.items():
        time, memory = map(median, zip(*rounds, strict=True))
        yield name, time, memory


def short(server: str, folder: Path, trades: int = 200_000) -> Iterator[Figure]:
    for _name, time, memory in _against_happy(server, folder, ("short",), trades):
        yield Figure("Largest agent short, time over happy day", time, 1.5)
        yield Figure("Largest agent short, memory over happy day", memory, 1.5)
    with scratch_database(server) as url:
        check_pending(folder / "short", url)


def fails(server: str, folder: Path, trades: int = 20_000) -> Iterator[Figure]:
    labels = {"held": "Half of all sales held", "default": "Largest agent's default"}
    for name, time, _memory in _against_happy(server, folder, tuple(labels), trades):
        yield Figure(f"{labels[name]}, time over happy day", time, 3)


def history(server: str, folder: Path, trades: int = 20_000) -> Iterator[Figure]:
    """The history is replayed, and then uploaded to a market that has none."""
    for _name, time, memory in _against_happy(server, folder, ("history",), trades):
        yield Figure("With a history, time over happy day", time, 3)
        yield Figure("With a history, memory over happy day", memory, 4)
    with scratch_database(server) as url, holds_of_the_lock(url) as holds:
        BAD_DAYS["history"].replay(folder / "history", url)
    yield Figure("With a history, longest hold of the lock, s", max(holds), 2)
    with scratch_database(server) as url:
        volume.replay(market_of(folder, trades), url)
        command = [sys.executable, "-m", "benchmarks.price_upload", str(folder / "history" / "prices.csv")]
        with holds_of_the_lock(url) as holds:
            output = subprocess.check_output(
                command, env=environment(DATABASE_URL=url, CCV_DATA_DIR=folder / "upload")
            )
    bars, checking, loading = map(float, output.split())
    yield Figure("Its upload, new bars", bars, least=HISTORY_DAYS * len(SECURITIES))
    yield Figure("Its upload, checking, s", checking)
    yield Figure("Its upload, loading, s", loading)
    yield Figure("Its upload, longest hold of the lock, s", max(holds, default=0), 2)


def ageing(server: str, folder: Path) -> Iterator[Figure]:
    """Each day timed both settles one day's trades and takes in the next, so ten of them need eleven."""
    with scratch_database(server) as url:
        command = [sys.executable, "-m", "benchmarks.ageing", str(market_of(folder, MILLION // 10, 11))]
        output = subprocess.check_output(command, env=environment(DATABASE_URL=url))
    seconds = [float(figure) for figure in output.split()]
    yield Figure("First day of 100,000, s", seconds[1])
    yield Figure("Tenth day over first", seconds[10] / seconds[1], 1.3)
