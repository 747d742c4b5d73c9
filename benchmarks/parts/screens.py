"""What people wait for in the portal."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import median, quantiles

from benchmarks import live_exposure, page_updates, pages, volume
from benchmarks.market_days import day
from benchmarks.parts.kit import MILLION, Figure, market_of, vacuum
from tests.servers import scratch_database

# How long a trial waits for the one before it, after which it is refused as busy.
PATIENCE_SECONDS = 20


def _milliseconds(timings: pages.Timings, percentile: int) -> float:
    return 1000 * quantiles([seconds for _path, seconds in timings], n=100)[percentile - 1]


def portal(server: str, folder: Path) -> Iterator[Figure]:
    with scratch_database(server) as url:
        volume.replay(market_of(folder, MILLION), url)
        vacuum(url)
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
        volume.replay(market_of(folder, trades), url)
        vacuum(url)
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


def step(server: str, folder: Path) -> Iterator[Figure]:
    """The day's heaviest step is the netting of a million trades at the opening."""
    with scratch_database(server) as url:
        volume.replay(market_of(folder, MILLION), url, f"{day(1)} 07:59")
        vacuum(url)
        with pages.portal_on(url, str(folder)) as running:
            usual, during = running.browse_for(20), running.browse_during_steps(f"{day(1)} 08:00")
    yield Figure("Pages during netting, median, ms", _milliseconds(during, 50))
    yield Figure(
        "Pages during netting over usual, median", _milliseconds(during, 50) / _milliseconds(usual, 50), 2
    )


def today(server: str, folder: Path, trades: int = MILLION) -> Iterator[Figure]:
    """Between the netting and the first cycle, when all of the day's nets are open."""
    with scratch_database(server) as url:
        volume.replay(market_of(folder, trades), url, f"{day(1)} 08:15", settled=False)
        vacuum(url)
        with pages.portal_on(url, str(folder)) as running:
            timed = {
                "Hoy": running.in_turn("/today/"),
                "The deliveries": running.in_turn("/today/deliveries/"),
                "A trial": running.in_turn("/api/v1/today/what-if/", {"all_missing_shares": True}),
            }
    for name, seconds in timed.items():
        yield Figure(f"{name}, median, s", median(seconds))
        yield Figure(f"{name}, slowest, s", max(seconds), PATIENCE_SECONDS if name == "A trial" else None)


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
