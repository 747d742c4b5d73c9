"""Every speed figure, against its target. ``python -m benchmarks [PART ...]`` runs some of them.

It starts a PostgreSQL of its own, with the default settings, unless CCV_TEST_POSTGRES names a server.
"""

import os
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from statistics import median, quantiles
from typing import NamedTuple

import psycopg

from benchmarks import fix_session, live_exposure, page_updates, pages, volume
from benchmarks.bad_days import BAD_DAYS, HISTORY_DAYS, check_pending
from benchmarks.lock_watch import holds_of_the_lock
from benchmarks.market_days import SECURITIES, day, write_days
from benchmarks.posts import DurablePostgres, posts_a_second
from tests.processes import environment
from tests.servers import scratch_database

MILLION = 1_000_000
# How long a trial waits for the one before it, after which it is refused as busy.
PATIENCE_SECONDS = 20


class Figure(NamedTuple):
    label: str
    value: float
    most: float | None = None
    least: float | None = None


def _market(folder: Path, trades: int, days: int = 1) -> Path:
    if not (made := folder / f"{trades}x{days}").exists():
        write_days(made, trades, days)
    return made


def replay(server: str, folder: Path) -> Iterator[Figure]:
    with scratch_database(server) as url:
        floor = volume.floor_seconds(_market(folder, MILLION), url)
    with scratch_database(server) as url:
        large = volume.replay(_market(folder, MILLION), url)
    with scratch_database(server) as url:
        small = volume.replay(_market(folder, MILLION // 10), url)
    yield Figure("Floor, s", floor)
    yield Figure("Replay of 1,000,000 trades, s", large.seconds)
    yield Figure("Replay over floor", large.seconds / floor, 3.5)
    yield Figure("Peak memory, GB", large.peak_bytes / 1e9, 2)
    yield Figure("1,000,000 trades over 100,000", large.seconds / small.seconds, 11)


def ten_million(server: str, folder: Path) -> Iterator[Figure]:
    with scratch_database(server) as url:
        one = volume.replay(_market(folder, MILLION), url)
    with scratch_database(server) as url:
        ten = volume.replay(_market(folder, 10 * MILLION), url)
        yield Figure("Replay of 10,000,000 trades, s", ten.seconds)
        yield Figure("10,000,000 trades over 1,000,000", ten.seconds / one.seconds, 11)
        yield Figure("Peak memory, GB", ten.peak_bytes / 1e9, 8)
        yield Figure("Database, GB", volume.stored_bytes(url) / 1e9)


def upkeep(server: str, folder: Path) -> Iterator[Figure]:
    """What each million trades that have settled add to the work that reads all of history."""
    with scratch_database(server) as url:
        volume.replay(_market(folder, MILLION), url)
        yield Figure("Database, MB", volume.stored_bytes(url) / 1e6)
        yield Figure("ccv verify, s", volume.command_seconds(url, folder, "verify"))
        yield Figure("ccv backup, s", volume.command_seconds(url, folder, "backup", folder / "backup.zip"))
        yield Figure("The backup, MB", (folder / "backup.zip").stat().st_size / 1e6)


def _against_happy(
    server: str, folder: Path, names: tuple[str, ...], trades: int
) -> Iterator[tuple[str, float, float]]:
    """Each bad day's label, and its time and its memory over those of the happy day of the same size."""
    with scratch_database(server) as url:
        happy = volume.replay(_market(folder, trades), url)
    for name in names:
        BAD_DAYS[name].write(folder / name, trades)
        with scratch_database(server) as url:
            bad = BAD_DAYS[name].replay(folder / name, url)
        yield name, bad.seconds / happy.seconds, bad.peak_bytes / happy.peak_bytes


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
        volume.replay(_market(folder, trades), url)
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
        command = [sys.executable, "-m", "benchmarks.ageing", str(_market(folder, MILLION // 10, 11))]
        output = subprocess.check_output(command, env=environment(DATABASE_URL=url))
    seconds = [float(figure) for figure in output.split()]
    yield Figure("First day of 100,000, s", seconds[1])
    yield Figure("Tenth day over first", seconds[10] / seconds[1], 1.3)


def _milliseconds(timings: pages.Timings, percentile: int) -> float:
    return 1000 * quantiles([seconds for _path, seconds in timings], n=100)[percentile - 1]


def _vacuum(url: str) -> None:
    """What autovacuum would have done within a minute."""
    with psycopg.connect(url, autocommit=True) as database:
        database.execute("VACUUM ANALYZE")


def portal(server: str, folder: Path) -> Iterator[Figure]:
    with scratch_database(server) as url:
        volume.replay(_market(folder, MILLION), url)
        _vacuum(url)
        with pages.portal_on(url, str(folder)) as running:
            timings, flat_out = running.browse_for(40), running.browse_for(15, pause=0)
    by_path = defaultdict(list)
    for path, seconds in timings:
        by_path[path].append(seconds)
    slowest = max(by_path, key=lambda path: median(by_path[path]))
    yield Figure("Pages and lists, median, ms", _milliseconds(timings, 50))
    yield Figure("Pages and lists, 95th percentile, ms", _milliseconds(timings, 95), 300)
    yield Figure(f"Slowest, {slowest}, median, ms", 1000 * median(by_path[slowest]))
    yield Figure("With no pause at all, 95th percentile, ms", _milliseconds(flat_out, 95), 400)


def downloads(server: str, folder: Path, trades: int = MILLION) -> Iterator[Figure]:
    """The largest agent has a quarter of the day's sides, which is half a million."""
    with scratch_database(server) as url:
        volume.replay(_market(folder, trades), url)
        _vacuum(url)
        with pages.portal_on(url, str(folder)) as running:
            export = running.download("/trades/?export=csv")
            counting = running.in_turn(f"/messages/?day={day(0)}")
            messages = running.download(f"/messages/{day(0)}/all/?agent={running.visitors[0]['agent']}")
    yield Figure("CSV export, rows", export.lines - 1, least=0.4 * trades)
    yield Figure("CSV export, s", export.seconds, 10)
    yield Figure("CSV export, growth in memory, MB", export.memory_growth / 1e6)
    yield Figure("Counting a day's messages, slowest, s", max(counting))
    yield Figure("A day's messages as a zip, first byte, s", messages.first_byte_seconds)
    yield Figure("A day's messages as a zip, in all, s", messages.seconds)


def lock(server: str, folder: Path, trades: int = MILLION) -> Iterator[Figure]:
    with scratch_database(server) as url:
        volume.replay(_market(folder, trades), url, f"{day(1)} 08:01", settled=False)
        _vacuum(url)
        command = [sys.executable, "-m", "benchmarks.lock"]
        output = subprocess.check_output(command, env=environment(DATABASE_URL=url), text=True)
    for name, seconds in (line.rsplit(maxsplit=1) for line in output.splitlines()):
        yield Figure(f"{name}, lock, s", float(seconds), 2)


def step(server: str, folder: Path) -> Iterator[Figure]:
    """The day's heaviest step is the netting of a million trades at the opening."""
    with scratch_database(server) as url:
        volume.replay(_market(folder, MILLION), url, f"{day(1)} 07:59")
        _vacuum(url)
        with pages.portal_on(url, str(folder)) as running:
            usual, during = running.browse_for(20), running.browse_during_steps(f"{day(1)} 08:00")
    yield Figure("Pages during netting, median, ms", _milliseconds(during, 50))
    yield Figure(
        "Pages during netting over usual, median", _milliseconds(during, 50) / _milliseconds(usual, 50), 2
    )


def today(server: str, folder: Path, trades: int = MILLION) -> Iterator[Figure]:
    """Between the netting and the first cycle, when all of the day's nets are open."""
    with scratch_database(server) as url:
        volume.replay(_market(folder, trades), url, f"{day(1)} 08:15", settled=False)
        _vacuum(url)
        with pages.portal_on(url, str(folder)) as running:
            timed = {
                "Hoy": running.in_turn("/today/"),
                "The deliveries": running.in_turn("/today/deliveries/"),
                "A trial": running.in_turn("/api/v1/today/what-if/", {"all_missing_shares": True}),
            }
    for name, seconds in timed.items():
        yield Figure(f"{name}, median, s", median(seconds))
        yield Figure(f"{name}, slowest, s", max(seconds), PATIENCE_SECONDS if name == "A trial" else None)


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


def live(server: str, folder: Path) -> Iterator[Figure]:
    with scratch_database(server) as url:
        measured = live_exposure.measure(url, folder / "live")
    yield Figure("Live exposure, median after a trade, s", measured.median_seconds)
    yield Figure("Live exposure, longest after a trade, s", measured.longest_seconds, 5)
    yield Figure("Live exposure, from starting its process, s", measured.cold_seconds)


def updates(server: str, folder: Path) -> Iterator[Figure]:
    with scratch_database(server) as url:
        loads, acknowledged = page_updates.measure(url, folder / "updates")
    for name, measured in loads.items():
        within = None if name == page_updates.JUST_OPENED else 2
        for kind, delays in measured.delays.items():
            yield Figure(f"{name}, {kind} to screen, longest, s", max(delays), within)
        # Beyond twenty users, trades come by turns and the page says how old it is.
        most = 2 if name.startswith("20 tabs") else None
        yield Figure(f"{name}, age when redrawn, p95, s", quantiles(measured.ages, n=20)[-1], most)
        yield Figure(f"{name}, asking, median, ms", 1000 * median(measured.asking))
        yield Figure(f"{name}, pages drawn a second", measured.drawn_a_second)
        yield Figure(f"{name}, web processes, % of a core", 100 * measured.cores)
    yield Figure("The feed's acknowledgements meanwhile, p99, s", quantiles(acknowledged, n=100)[-1])


PARTS = {
    part.__name__: part
    for part in (
        replay,
        ten_million,
        upkeep,
        short,
        fails,
        history,
        ageing,
        portal,
        downloads,
        lock,
        step,
        today,
        determination,
        allocations,
        holds,
        fix,
        post,
        live,
        updates,
    )
}


def main(names: list[str]) -> int | str:
    if not set(names) <= PARTS.keys():
        return f"The parts are: {', '.join(PARTS)}."
    missed = 0
    with ExitStack() as stack:
        server = os.environ.get("CCV_TEST_POSTGRES") or stack.enter_context(DurablePostgres()).url
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="ccv-bench-")))
        for name in names or PARTS:
            for label, value, most, least in PARTS[name](server, folder):
                missed += (over := (most is not None and value > most) or value < (least or 0))
                bound = f"at least {least}" if least else f"at most {most}"
                target = f"  ({bound}{', MISSED' if over else ''})" if most or least else ""
                print(f"{label:48} {value:8.2f}{target}", flush=True)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
