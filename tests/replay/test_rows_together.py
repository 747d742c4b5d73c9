"""Consecutive holds, releases and close-outs go to their service at once, and mean what they would singly."""

from decimal import Decimal

import pytest

from ccvportal.market.models import Security
from ccvportal.replay import events
from ccvportal.replay.event import Event
from settlement.models import CloseOut, Detour, Penalty, Run
from settlement.trades.intake import receive_trades
from tests.defaults.stage import Stage
from tests.effort import effort_of, in_a_market_of_its_own
from tests.small_market import ACME, TUESDAY, WEDNESDAY, Market, trade_sheet

pytestmark = pytest.mark.django_db


def rows(market, action, *cells, agent="ALFA", security=None):
    """Each row's cells are its quantity, its amount and its reference."""
    stamp, named = market.stamp, market[agent]
    return [Event(stamp, row, action, named, security, *each) for row, each in enumerate(cells)]


def with_sales(count):
    market = Market("ALFA", "BETA")
    market.run("09:00")
    receive_trades(market.stamp, trade_sheet(*[{}] * count))
    return market


def held_and_released(count):
    market, folios = with_sales(count), [(None, None, str(folio)) for folio in range(1, count + 1)]

    def play():
        assert events.apply(rows(market, "hold", *folios)) == []
        market.run(f"{WEDNESDAY} 16:30")
        assert sorted(Run.objects.filter(side="sell").values_list("held", flat=True)) == [100] * count
        assert events.apply(rows(market, "release", *folios)) == []

    effort = effort_of(play)
    assert not Run.objects.filter(held__gt=0).exists()
    # 3 × 9% / 360 × 1,000 pesos for each sale.
    assert Penalty.objects.get(role="late").amount == 75 * count
    return effort.queries


def test_the_queries_of_holds_their_fails_and_their_releases_do_not_grow_with_them():
    assert in_a_market_of_its_own(held_and_released, 3) >= in_a_market_of_its_own(held_and_released, 30)


def closed_out(count):
    stage = Stage()
    stage.unpaid_purchase()
    stage.suspend()
    sales = [(-1, Decimal(100), "")] * count
    given = rows(stage, "close_out", *sales, agent="DEUD", security=Security.objects.get(key=ACME))
    effort = effort_of(lambda: events.apply(given))
    assert list(CloseOut.objects.values_list("quantity", "proceeds")) == [(-1, 100_00)] * count
    return effort.queries


def test_the_queries_of_close_outs_do_not_grow_with_them():
    assert in_a_market_of_its_own(closed_out, 3) >= in_a_market_of_its_own(closed_out, 30)


def test_a_refused_row_stands_alone_and_the_others_count_in_their_order():
    market = with_sales(3)
    holds = [(60, "1"), (30, "1"), (20, "1"), (None, "99"), (None, "1"), (None, "2"), (None, None), (5, "3")]
    refused = events.apply(rows(market, "hold", *((shares, None, folio) for shares, folio in holds)))
    assert [each.code for each in refused] == ["bad_quantity", "unknown_trade", "missing_value"]
    assert list(Detour.objects.order_by("pk").values_list("held", flat=True)) == [100, 100, 5]
    market.run(f"{TUESDAY} 08:00")
    releases = [(70, None, "1"), (70, None, "1"), (10, None, "1")]
    assert [each.code for each in events.apply(rows(market, "release", *releases))] == ["bad_quantity"]
    assert sorted(Run.objects.filter(side="sell").values_list("held", flat=True)) == [5, 20, 100]
