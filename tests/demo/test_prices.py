from datetime import time

import pytest

from ccvportal.common.clock import instant
from ccvportal.demo import cast, market, prices
from ccvportal.demo.world import advance


@pytest.mark.slow
def test_a_days_own_trades_do_not_move_the_bars_that_they_follow(db):
    market.build(instant(cast.FIRST_DAY, time(8)))
    before = prices.bars_of(cast.FIRST_DAY)
    advance(instant(cast.FIRST_DAY, time(9)), strict=True)
    assert prices.bars_of(cast.FIRST_DAY) == before
