"""Trades read from their packed blocks are the trades that were stored."""

from datetime import date
from itertools import combinations_with_replacement

import pytest
from django.db import connection

from ccvportal.common import bulk
from ccvportal.common.triggers import drop_triggers, install_triggers
from settlement.models import Trade, TradeBlock
from settlement.trades import columns
from settlement.trades.columns import PACKED, block_faults, day_columns, trade_columns
from settlement.trades.intake import receive_trades
from tests.builders import stamp
from tests.small_market import Market, trade_sheet

FRIDAY, MONDAY = date(2025, 2, 28), date(2025, 3, 3)


@pytest.fixture(autouse=True)
def _loads_of_every_size(db, monkeypatch):
    """Ids 1 to 5 lie in two blocks, 6 in none, 7 to 9 in one, and 10 in none."""
    monkeypatch.setattr(columns, "FEWEST_TRADES", 2)
    monkeypatch.setattr(bulk, "CHUNK", 3)
    Market("ALFA", "BETA")
    large = {"folio": 10**18 - 1, "quantity": 10**9, "price": 70_000}
    for load in ([{}, {}, large, {"trade_date": FRIDAY}, {}], [{}], [{}, {"term": 0}, {}], [{}]):
        first = Trade.objects.count() + 1
        rows = ({"folio": n, "quantity": 100 * n, **row} for n, row in enumerate(load, first))
        receive_trades(stamp("10:00"), trade_sheet(*rows))


def test_only_large_loads_are_packed():
    assert list(TradeBlock.objects.order_by("pk").values_list("first_trade", "pk")) == [
        (1, 3),
        (4, 5),
        (7, 9),
    ]


@pytest.mark.parametrize("most_gaps", [0, 100])
def test_every_stretch_reads_as_its_rows(monkeypatch, most_gaps):
    monkeypatch.setattr(columns, "MOST_GAPS", most_gaps)
    rows = [list(row) for row in Trade.objects.order_by("id").values_list("id", *PACKED)]
    for first, last in combinations_with_replacement(range(1, 12), 2):
        assert sorted(trade_columns(first, last, "id", *PACKED).T.tolist()) == rows[first - 1 : last]
    assert trade_columns(5, 4, "id").shape == (1, 0)


def test_a_day_has_its_own_trades_in_order():
    assert day_columns(FRIDAY, "quantity").tolist() == [[4], [400]]
    assert day_columns(MONDAY).tolist() == [[1, 2, 3, 5, 6, 7, 8, 9, 10]]
    assert day_columns(date(2025, 3, 4), "folio").shape == (2, 0)


def test_verify_finds_a_trade_that_differs_from_its_block():
    assert list(block_faults()) == []
    connection.check_constraints()
    drop_triggers()
    with connection.cursor() as cursor:
        cursor.execute("UPDATE settlement_trade SET buyer_id = seller_id WHERE id = 8")
    install_triggers()
    assert list(block_faults()) == ["trades 7 to 9 differ from their packed copy"]
