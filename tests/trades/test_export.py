"""The export of trades, which is worked out by column."""

import pytest

from ccvportal.portal.trades import export
from ccvportal.portal.trades.pages import Trades
from ccvportal.web import paging
from settlement.trades import side_table
from tests.api_rows import post
from tests.clients import portal
from tests.small_market import TUESDAY
from tests.web.test_listings import exported

QUERIES = [
    *("", "sort=amount", "sort=-security", "sort=made_at", "side=buy", "agent=NIETO", "status=assigned"),
    *("state=late", "state=held", "state=pending", "state=settled", "state=netted", "folio=99"),
]


@pytest.fixture
def busy(page_market, alfa_api, monkeypatch):
    """Tuesday, after the fails are declared. Everything is read a few rows at a time."""
    monkeypatch.setattr(paging, "IDS_AT_A_TIME", 3)
    monkeypatch.setattr(export, "ROWS_AT_A_TIME", 4)
    monkeypatch.setattr(side_table, "LOT_BYTES_AT_A_TIME", 100)
    for seller, buyer, shares in [
        *(("ALFA", "BETA", 100), ("BETA", "ALFA", 70), ("ALFA", "BETA", 50), ("ALFA", "GAMA", 20)),
        *(("ALFA", "ALFA", 9), ("NIETO", "GAMA", 5)),
    ]:
        page_market.trade(seller, buyer, shares, "10.25")
    post(alfa_api, "trades/hold/", selection=["4"])
    split = [
        {"trade_date": "2025-03-03", "folio": 1, "client": name, "quantity": shares}
        for name, shares in (("=B", 40), ("A", 60))
    ]
    post(alfa_api, "allocations/new/", allocations=split)
    page_market.run(f"{TUESDAY} 08:00")
    page_market.deliver("ALFA", 45), page_market.pay_in("BETA", 2000)
    page_market.run(f"{TUESDAY} 16:00")
    page_market.trade("BETA", "ALFA", 1, "10", folio="A7")


def test_each_sides_shares_are_netted_then_settled_oldest_first(busy, ana):
    """ALFA's purchase of 70 offsets its first sale, and the 45 that it delivers settle the next shares."""
    rows = exported(portal(ana), "/trades/?export=csv&side=sell&agent=ALFA&sort=folio")
    names = "Folio", "Amount", "Shares netted", "Shares settled", "Shares open", "Shares held", "Client"
    assert [tuple(row[name] for name in names) for row in rows] == [
        ("1", "1025.00", "70", "30", "0", "0", "A, =B"),
        ("3", "512.50", "0", "15", "35", "0", ""),
        ("4", "205.00", "0", "0", "20", "20", ""),
        ("5", "92.25", "9", "0", "0", "0", ""),
    ]


def test_it_says_what_the_rows_of_the_page_say(busy, ana, oscar, monkeypatch):
    def every_export():
        clients = portal(ana), portal(oscar)
        return [exported(client, f"/trades/?export=csv&{query}") for client in clients for query in QUERIES]

    by_column = every_export()
    monkeypatch.setattr(Trades, "export_batches", Trades.batches)
    assert by_column == every_export()
    assert (len(by_column[0]), len(by_column[len(QUERIES)])) == (8, 14)
