"""Pending trades cost no query and no model object each, whatever becomes of them."""

import pytest

from ccvportal.common.money import CASH
from guarantees.collateral.deposits import credit_deposit
from guarantees.models import Fund
from settlement.positions.forecast import open_obligations
from settlement.trades.intake import receive_trades
from tests.effort import effort_of, in_a_market_of_its_own
from tests.small_market import TUESDAY, Market, trade_sheet

pytestmark = pytest.mark.django_db


def short_all_day(trades, ending):
    """POOR has no margin and buys for 1,000 pesos, so many times. Its limit, if it has one, fits half."""
    market = Market("ALFA")
    market.add("POOR", margin=0, limit=trades * 500 if ending == "limit" else None)
    market.run("09:00")
    receive_trades(market.stamp, trade_sheet(*[{"buyer": "POOR"}] * trades))

    def play():
        market.run(f"{TUESDAY} 09:45")
        assert market.report("trades", "status") == ["pending_without_guarantee"] * trades
        assert sorted(each.shares for each in open_obligations()) == [-100 * trades, 100 * trades]
        if ending == "deposit":
            credit_deposit(market.stamp, market["POOR"], Fund.CONTRIBUTIONS, CASH, 10**9)
        market.run(f"{TUESDAY} 12:00")

    return effort_of(play), market.report("trades", "status")


@pytest.mark.parametrize(("ending", "registered"), [("deposit", 40), ("limit", 20), ("nothing", 0)])
def test_the_work_does_not_grow_with_the_pending_trades(ending, registered):
    few, _statuses = in_a_market_of_its_own(short_all_day, 4, ending)
    many, statuses = in_a_market_of_its_own(short_all_day, 40, ending)
    assert statuses == ["registered"] * registered + ["rejected"] * (40 - registered)
    assert many.queries <= few.queries
    assert [many.objects[name] for name in ("Trade", "Detour", "TradeEvent")] == [0, 0, 0]
