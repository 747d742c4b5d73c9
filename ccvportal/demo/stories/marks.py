"""A price that the guards hold back, which waits for staff when the visitor arrives."""

from ccvportal.demo import cast
from ccvportal.demo.exchanges import block_trade
from ccvportal.demo.stories import on

# A small trade, 40% below the mark of the shares that the called agent has just bought.
SCENES = [
    on("2026-02-04 10:32", lambda stamp: block_trade(stamp, "SABINO", cast.CALLED, cast.LARGE, 30_000, 0.4))
]
