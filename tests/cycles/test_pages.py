"""The settlement account's pages: advices, pay-outs and standing orders."""

import pytest

from tests.api_rows import approve, post, rows
from tests.builders import user
from tests.clients import api
from tests.small_market import ACME


def test_a_non_clearing_agent_neither_sees_nor_empties_its_clearing_agents_account(page_market, alfa_api):
    page_market.pay_in("ALFA", 500), page_market.pay_in("NIETO", 20)
    nieto = api(user("nora", "operator", agent=page_market["NIETO"]))
    assert nieto.get("/api/v1/today/").json()["cash_in_account"] is None
    assert (
        rows(nieto, "settlement-account/", "cash")
        == rows(nieto, "settlement-account/statement/", "cash")
        == []
    )
    assert rows(nieto, "advices/", "cash", "credited_to") == [("20.00", "ALFA")]
    assert post(nieto, "settlement-account/pay-outs/", amount="20")["code"] == "not_available"
    assert rows(alfa_api, "settlement-account/", "cash") == [("520.00",)]


@pytest.mark.article("353")
def test_a_pay_out_appears_on_the_statement_and_in_the_depositorys_feed(page_market, alfa_api):
    page_market.pay_in("ALFA", 500), page_market.pay_in("BETA", 9)
    assert "$500.00" in post(alfa_api, "settlement-account/pay-outs/", amount="500.01")["detail"]
    assert (
        post(alfa_api, "settlement-account/pay-outs/", amount="1", security=ACME)["code"] == "invalid_input"
    )
    post(alfa_api, "settlement-account/pay-outs/", amount="120.50")
    expected = [("pay_out", "-120.50"), ("advice", "500.00")]
    assert rows(alfa_api, "settlement-account/statement/", "concept", "cash") == expected
    assert rows(api(user("indeval", "depository")), "feeds/pay-outs/", "agent", "cash") == [
        ("ALFA", "120.50")
    ]


@pytest.mark.article("351")
def test_a_standing_order_sweeps_the_account(page_market, alfa_api):
    page_market.pay_in("ALFA", 500)
    post(alfa_api, "settlement-account/standing-orders/change/", sweep=True, pay_out_surplus=False)
    page_market.run("16:30")
    assert page_market.has("ALFA") == 0


@pytest.mark.article("305")
def test_an_advice_counts_once_and_never_on_an_agents_word(page_market, alfa_api, oscar):
    advice = {"reference": "A-1", "agent": "ALFA", "security": ACME, "quantity": 40}
    feed = api(user("indeval", "depository"))
    assert post(alfa_api, "feeds/advices/", **advice)["code"] == "permission_denied"
    post(feed, "feeds/advices/", **advice), post(feed, "feeds/advices/", **advice)
    assert post(feed, "feeds/advices/", **{**advice, "quantity": 41})["code"] == "key_reused"
    by_hand = post(api(oscar), "advices/new/", **{**advice, "reference": "A-2"})
    assert page_market.has("ALFA", ACME) == 40
    approve(by_hand)
    assert page_market.has("ALFA", ACME) == 80
