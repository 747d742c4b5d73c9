"""The list of trades, a trade's page, and holding or delivering a sale from them."""

import pytest

from tests.api_rows import post, rows
from tests.clients import api, portal
from tests.small_market import TUESDAY

SALE = "trades/BMV/2025-03-03/1/sell/"


def test_each_agent_sees_only_its_sides(page_market, ana, alfa_api, oscar):
    page_market.trade("ALFA", "BETA", 100, "10")
    page_market.trade("GAMA", "NIETO", 5, "10")
    page_market.trade("GAMA", "BETA", 7, "10")
    assert rows(alfa_api, "trades/", "folio", "agent", "side") == [(2, "NIETO", "buy"), (1, "ALFA", "sell")]
    assert len(rows(api(oscar), "trades/", "folio")) == 6
    assert rows(api(oscar), "trades/?agent=GAMA&side=sell&folio=3", "amount") == [("70.00",)]
    assert "BETA" not in portal(ana).get(f"/{SALE}").text
    assert alfa_api.get("/api/v1/trades/BMV/2025-03-03/1/buy/").status_code == 404
    assert alfa_api.get("/api/v1/search/?q=3").json()["results"] == []
    assert f"/{SALE}" in portal(ana).get("/search/?q=1").text


def test_pages_keep_to_their_limit_when_both_sides_are_in_view(page_market, alfa_api):
    for _trade in range(3):
        page_market.trade("ALFA", "NIETO", 1, "10")
    first = alfa_api.get("/api/v1/trades/?limit=4").json()
    second = alfa_api.get(first["next"]).json()
    assert [[row["folio"] for row in page["results"]] for page in (first, second)] == [[3, 3, 2, 2], [1, 1]]


@pytest.mark.article("301", "335", "342")
def test_a_trade_shows_its_state_and_history_as_it_goes(page_market, alfa_api):
    page_market.trade("ALFA", "BETA", 100, "10")
    assert rows(alfa_api, "trades/?status=assigned", "state") == [("assigned",)]
    page_market.run("09:30")
    assert rows(alfa_api, "trades/?status=assigned", "state") == []
    assert rows(alfa_api, f"trades/?status=registered&due={TUESDAY}", "state") == [("pending",)]
    page_market.run(f"{TUESDAY} 08:00")
    page_market.deliver("ALFA", 100), page_market.pay_in("BETA", 1000)
    page_market.run(f"{TUESDAY} 08:30")
    trade = alfa_api.get(f"/api/v1/{SALE}").json()
    assert (trade["state"], trade["settled"], trade["open"]) == ("settled", 100, 0)
    assert [line["label"] for line in trade["history"]][-2:] == ["Registered", "Settled"]


@pytest.mark.article("342")
def test_trades_filter_by_state(page_market, alfa_api):
    page_market.trade("ALFA", "BETA", 100, "10"), page_market.trade("BETA", "ALFA", 100, "10")
    page_market.trade("ALFA", "BETA", 30, "10"), page_market.trade("ALFA", "BETA", 20, "10")
    page_market.trade("ALFA", "BETA", 5, "10")

    def folios(state):
        return [folio for (folio,) in rows(alfa_api, f"trades/?state={state}", "folio")]

    assert (folios("unregistered"), folios("pending")) == ([5, 4, 3, 2, 1], [])
    post(alfa_api, "trades/hold/", selection=["5"])
    page_market.run("09:30")
    assert (folios("unregistered"), folios("pending"), folios("held")) == ([], [5, 4, 3, 2, 1], [5])
    page_market.run(f"{TUESDAY} 08:00")
    page_market.deliver("ALFA", 30), page_market.pay_in("BETA", 1000)
    page_market.run(f"{TUESDAY} 08:30")
    assert (folios("netted"), folios("settled"), folios("pending")) == ([2, 1], [3], [5, 4])
    assert (folios("held"), folios("late")) == ([5], [])
    page_market.run(f"{TUESDAY} 16:30")
    assert (folios("late"), folios("affected"), folios("cash_settled")) == ([5, 4], [], [])


def test_holds_in_bulk_are_all_or_nothing(page_market, alfa_api):
    page_market.trade("ALFA", "BETA", 100, "10"), page_market.trade("NIETO", "BETA", 50, "10")
    page_market.trade("GAMA", "BETA", 1, "10"), page_market.trade("GAMA", "ALFA", 1, "10")
    assert post(alfa_api, "trades/hold/", selection=["1", "3"])["code"] == "unknown_trade"
    assert post(alfa_api, "trades/hold/", selection=["1", "BMV/2025-03-03/4/buy"])["code"] == "not_a_sale"
    assert post(alfa_api, "trades/hold/", selection=["1", "2"], quantity=5)["code"] == "invalid_input"
    assert rows(alfa_api, "trades/?side=sell", "held") == [(0,), (0,)]
    assert "150" in post(alfa_api, "trades/hold/", selection=["1", "BMV/2025-03-03/2/sell"])["message"]
    post(alfa_api, "trades/release/", selection=["1"], quantity=30)
    assert rows(alfa_api, "trades/?side=sell", "held") == [(50,), (70,)]


def test_an_early_delivery_waits_for_the_advice(page_market, alfa_api):
    page_market.trade("ALFA", "BETA", 100, "10")
    post(alfa_api, "trades/deliver-early/", selection=["1"])
    assert rows(alfa_api, "trades/", "early_delivery") == [("requested",)]
    page_market.deliver("ALFA", 100, kind="early_delivery")
    assert rows(alfa_api, "trades/", "early_delivery") == [("linked",)]
