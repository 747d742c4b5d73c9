import pytest

from tests.api_rows import approve, post, rows
from tests.builders import security, user
from tests.clients import api, portal
from tests.small_market import ACME, TUESDAY, WEDNESDAY

SALE = "trades/BMV/2025-03-03/1/sell/"


def test_each_agent_sees_only_its_sides(market, ana, alfa, oscar):
    market.trade("ALFA", "BETA", 100, "10")
    market.trade("GAMA", "NIETO", 5, "10")
    market.trade("GAMA", "BETA", 7, "10")
    assert rows(alfa, "trades/", "folio", "agent", "side") == [(2, "NIETO", "buy"), (1, "ALFA", "sell")]
    assert len(rows(api(oscar), "trades/", "folio")) == 6
    assert rows(api(oscar), "trades/?agent=GAMA&side=sell&folio=3", "amount") == [("70.00",)]
    assert "BETA" not in portal(ana).get(f"/{SALE}").text
    assert alfa.get("/api/v1/trades/BMV/2025-03-03/1/buy/").status_code == 404
    assert alfa.get("/api/v1/search/?q=3").json()["results"] == []
    assert f"/{SALE}" in portal(ana).get("/search/?q=1").text


def test_a_second_clearing_agent_does_not_see_what_the_first_clears(market):
    market.trade("GAMA", "NIETO", 5, "10")
    beta = api(user("bea", "viewer", agent=market["BETA"]))
    assert rows(beta, "trades/?agent=NIETO", "folio") == rows(beta, "positions/", "agent") == []
    assert beta.get(f"/api/v1/positions/{TUESDAY}/NIETO/ALFA/{ACME}/").status_code == 404
    assert beta.get(f"/api/v1/positions/{TUESDAY}/NIETO/ALFA/{ACME}/trades/").status_code == 404


def test_pages_keep_to_their_limit_when_both_sides_are_in_view(market, alfa):
    for _trade in range(3):
        market.trade("ALFA", "NIETO", 1, "10")
    first = alfa.get("/api/v1/trades/?limit=4").json()
    second = alfa.get(first["next"]).json()
    assert [[row["folio"] for row in page["results"]] for page in (first, second)] == [[3, 3, 2, 2], [1, 1]]


def test_a_trade_shows_its_state_and_history_as_it_goes(market, alfa):
    market.trade("ALFA", "BETA", 100, "10")
    assert rows(alfa, "trades/?status=assigned", "state") == [("assigned",)]
    market.run("09:30")
    assert rows(alfa, "trades/?status=assigned", "state") == []
    assert rows(alfa, f"trades/?status=registered&due={TUESDAY}", "state") == [("pending",)]
    market.run(f"{TUESDAY} 08:00")
    market.deliver("ALFA", 100), market.pay_in("BETA", 1000)
    market.run(f"{TUESDAY} 08:30")
    trade = alfa.get(f"/api/v1/{SALE}").json()
    assert (trade["state"], trade["settled"], trade["open"]) == ("settled", 100, 0)
    assert [line["label"] for line in trade["history"]][-2:] == ["Registered", "Settled"]


def test_trades_filter_by_state(market, alfa):
    market.trade("ALFA", "BETA", 100, "10"), market.trade("BETA", "ALFA", 100, "10")
    market.trade("ALFA", "BETA", 30, "10"), market.trade("ALFA", "BETA", 20, "10")
    market.trade("ALFA", "BETA", 5, "10")

    def folios(state):
        return [folio for (folio,) in rows(alfa, f"trades/?state={state}", "folio")]

    assert (folios("unregistered"), folios("pending")) == ([5, 4, 3, 2, 1], [])
    post(alfa, "trades/hold/", selection=["5"])
    market.run("09:30")
    assert (folios("unregistered"), folios("pending"), folios("held")) == ([], [5, 4, 3, 2, 1], [5])
    market.run(f"{TUESDAY} 08:00")
    market.deliver("ALFA", 30), market.pay_in("BETA", 1000)
    market.run(f"{TUESDAY} 08:30")
    assert (folios("netted"), folios("settled"), folios("pending")) == ([2, 1], [3], [5, 4])
    assert (folios("held"), folios("late")) == ([5], [])
    market.run(f"{TUESDAY} 16:30")
    assert (folios("late"), folios("affected"), folios("cash_settled")) == ([5, 4], [], [])


def test_holds_in_bulk_are_all_or_nothing(market, alfa):
    market.trade("ALFA", "BETA", 100, "10"), market.trade("NIETO", "BETA", 50, "10")
    market.trade("GAMA", "BETA", 1, "10"), market.trade("GAMA", "ALFA", 1, "10")
    assert post(alfa, "trades/hold/", selection=["1", "3"])["code"] == "unknown_trade"
    assert post(alfa, "trades/hold/", selection=["1", "BMV/2025-03-03/4/buy"])["code"] == "not_a_sale"
    assert post(alfa, "trades/hold/", selection=["1", "2"], quantity=5)["code"] == "invalid_input"
    assert rows(alfa, "trades/?side=sell", "held") == [(0,), (0,)]
    assert "150" in post(alfa, "trades/hold/", selection=["1", "BMV/2025-03-03/2/sell"])["message"]
    post(alfa, "trades/release/", selection=["1"], quantity=30)
    assert rows(alfa, "trades/?side=sell", "held") == [(50,), (70,)]


def test_an_early_delivery_waits_for_the_advice(market, alfa):
    market.trade("ALFA", "BETA", 100, "10")
    post(alfa, "trades/deliver-early/", selection=["1"])
    assert rows(alfa, "trades/", "early_delivery") == [("requested",)]
    market.deliver("ALFA", 100, kind="early_delivery")
    assert rows(alfa, "trades/", "early_delivery") == [("linked",)]


def test_only_the_trader_reassigns_and_only_to_its_clearing_agents(market, alfa):
    market.trade("NIETO", "GAMA", 100, "10")
    nieto = api(user("nora", "operator", agent=market["NIETO"]))
    assert post(alfa, "trades/reassign/", selection=["1"], clearing_agent="ALFA")["code"] == "not_the_trader"
    assert post(nieto, "trades/reassign/", selection=["1"], clearing_agent="GAMA")["code"] == "invalid_input"
    post(nieto, "trades/reassign/", selection=["1"], clearing_agent="BETA")
    assert rows(nieto, "trades/", "clearing_agent") == [("BETA",)]
    assert rows(nieto, "positions/", "clearing_agent", "to_deliver") == [("BETA", 100)]
    assert rows(alfa, "trades/", "folio") == []


@pytest.mark.parametrize(
    ("verb", "state", "left"), [("uphold", "upheld", []), ("dismiss", "dismissed", [(1,)])]
)
def test_staff_resolve_a_claim(market, ana, alfa, oscar, verb, state, left):
    market.trade("ALFA", "BETA", 100, "10")
    assert post(alfa, f"{SALE}claim/", reason="Not ours")["code"] == "not_registered"
    market.run("09:30")
    assert f"{SALE}claim/" in portal(ana).get(f"/{SALE}").text
    post(alfa, f"{SALE}claim/", reason="Not ours")
    assert f"{SALE}claim/{verb}/" in portal(oscar).get("/claims/").text
    owner = {"agent": "GAMA"} if verb == "uphold" else {}
    answer = post(api(oscar), f"{SALE}claim/{verb}/", resolution="Checked", **owner)
    if answer["approval"]:
        approve(answer)
    assert rows(alfa, "claims/", "state", "resolution") == [(state, "Checked")]
    assert rows(alfa, "trades/", "folio") == left


def test_a_rejection_reaches_both_parties_and_the_depository(market, alfa):
    market.add("POBRE", margin=0)
    market.trade("POBRE", "ALFA", 100, "10")
    market.run("09:30")
    assert rows(alfa, "trades/?status=pending_with_guarantee", "folio") == [(1,)]
    market.run(f"{TUESDAY} 11:00")
    expected = [("POBRE", "ALFA", ["POBRE"])]
    for client in (alfa, api(user("indeval", "depository"))):
        assert rows(client, "rejected-trades/", "seller", "buyer", "responsible") == expected
    assert rows(alfa, "rejected-trades/", "agent") == [("ALFA",)]
    assert rows(alfa, "positions/", "security") == []
    assert rows(api(user("gil", "viewer", agent=market["GAMA"])), "rejected-trades/", "folio") == []


def test_a_position_gives_the_same_figures_before_and_after_netting(market, ana, alfa):
    """100 at 10 and 50 at 12 are sold, 120 at 11 bought: the offset sales are 100 × 10 + 20 × 12."""
    market.trade("ALFA", "BETA", 100, "10"), market.trade("ALFA", "BETA", 50, "12")
    market.trade("GAMA", "ALFA", 120, "11"), market.trade("ALFA", "ALFA", 9, "11")
    expected = {"crossed": 9, "sv": 150, "sc": 120, "tc": 120, "tnc_to_deliver": 30, "to_deliver": 30}
    expected |= {"ev": "1240.00", "ec": "1320.00", "tec": "1240.00", "sec": "-80.00", "sev": "0.00"}
    path = f"/positions/{TUESDAY}/ALFA/ALFA/{ACME}/"
    for moment, projected in (("09:00", True), ("09:30", True), (f"{TUESDAY} 08:00", False)):
        market.run(moment)
        found = alfa.get(f"/api/v1{path}").json()
        assert {name: found[name] for name in expected} == expected
        assert found["projected"] is projected
    assert rows(alfa, "positions/", "security", "cash") == [(None, "-80.00"), (ACME, "360.00")]
    assert "SEC = TEC − EC" in portal(ana).get(path).text
    market.run(f"{WEDNESDAY} 07:00")
    assert rows(alfa, f"positions/?security={ACME}", "due", "state") == [(TUESDAY, "late")]


def test_a_key_with_an_asterisk_and_an_ampersand_has_a_page(market, ana):
    market.trade("ALFA", "BETA", 1, "10", security=security("1_PE&OLES_*").key)
    assert "/1_PE&amp;OLES_*/" in portal(ana).get("/positions/?security=1_pe%26oles_*").text
    assert portal(ana).get(f"/positions/{TUESDAY}/ALFA/ALFA/1_PE&OLES_*/").status_code == 200
