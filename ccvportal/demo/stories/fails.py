"""A fail that ends in a cash settlement, one that is still running, and a buyer that defaults."""

from ccvportal.demo import cast
from ccvportal.demo.exchanges import block_trade
from ccvportal.demo.stories import on

SCENES = [
    on(
        "2026-01-26 11:00",
        lambda stamp: block_trade(stamp, cast.LATE, cast.HOME, cast.UNDELIVERED, 1_800_000, 0.08),
    ),
    on("2026-01-29 11:00", lambda stamp: block_trade(stamp, cast.HOME, "OYAMEL", cast.OVERDUE, 640_000)),
    on("2026-01-29 12:00", lambda stamp: block_trade(stamp, "PIRUL", cast.DEFAULTER, cast.UNPAID, 5_000_000)),
]
