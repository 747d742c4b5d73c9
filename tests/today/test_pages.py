"""Hoy tells an agent what to send and what has settled."""

from tests.builders import user
from tests.clients import api, portal
from tests.small_market import ACME, TUESDAY


def test_today_says_what_to_send_and_what_has_settled(page_market, ana, alfa_api):
    page_market.trade("ALFA", "BETA", 100, "10")
    assert alfa_api.get("/api/v1/today/").json()["coming"] == [
        {"due": TUESDAY, "deliveries": 1, "to_pay": "0.00", "to_collect": "1000.00", "net": "1000.00"}
    ]
    page_market.run(f"{TUESDAY} 08:00")
    page_market.deliver("ALFA", 60), page_market.pay_in("BETA", 700)
    beta = api(user("bea", "viewer", agent=page_market["BETA"]))
    assert beta.get("/api/v1/today/").json()["to_deposit"] == "300.00"
    owed = {"security": ACME, "to_deliver": 100, "held": 0, "in_account": 60, "missing": 40}
    assert alfa_api.get("/api/v1/today/").json()["deliveries"] == [owed]
    page_market.run(f"{TUESDAY} 08:30")
    today = alfa_api.get("/api/v1/today/").json()
    assert (today["settled"], today["to_collect"], today["last_cycle"][11:16]) == (
        "600.00",
        "400.00",
        "15:30",
    )
    assert "60.00% of what is due" in portal(ana).get("/", follow=True).text
