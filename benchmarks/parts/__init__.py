"""The parts of ``make bench``. Each takes a PostgreSQL server and a folder, and yields its figures."""

from benchmarks.parts import feeds, replays, screens, services

PARTS = {
    part.__name__: part
    for part in (
        replays.replay,
        replays.ten_million,
        replays.upkeep,
        replays.short,
        replays.fails,
        replays.history,
        replays.ageing,
        screens.portal,
        screens.downloads,
        services.lock,
        services.any_number,
        screens.step,
        screens.today,
        services.determination,
        services.allocations,
        services.holds,
        feeds.fix,
        feeds.post,
        screens.live,
        screens.updates,
    )
}
