"""Reassignment, claims and rejections, as agents and staff meet them."""

import pytest

from tests.api_rows import approve, post, rows
from tests.builders import user
from tests.clients import api, portal
from tests.small_market import TUESDAY

SALE = "trades/BMV/2025-03-03/1/sell/"


def test_only_the_trader_reassigns_and_only_to_its_clearing_agents(page_market, alfa_api):
    page_market.trade("NIETO", "GAMA", 100, "10")
    nieto = api(user("nora", "operator", agent=page_market["NIETO"]))
    assert (
        post(alfa_api, "trades/reassign/", selection=["1"], clearing_agent="ALFA")["code"] == "not_the_trader"
    )
    assert post(nieto, "trades/reassign/", selection=["1"], clearing_agent="GAMA")["code"] == "invalid_input"
    post(nieto, "trades/reassign/", selection=["1"], clearing_agent="BETA")
    assert rows(nieto, "trades/", "clearing_agent") == [("BETA",)]
    assert rows(nieto, "positions/", "clearing_agent", "to_deliver") == [("BETA", 100)]
    assert rows(alfa_api, "trades/", "folio") == []


@pytest.mark.article("334")
@pytest.mark.parametrize(
    ("verb", "state", "left"), [("uphold", "upheld", []), ("dismiss", "dismissed", [(1,)])]
)
def test_staff_resolve_a_claim(page_market, ana, alfa_api, oscar, verb, state, left):
    page_market.trade("ALFA", "BETA", 100, "10")
    assert post(alfa_api, f"{SALE}claim/", reason="Not ours")["code"] == "not_registered"
    page_market.run("09:30")
    assert f"{SALE}claim/" in portal(ana).get(f"/{SALE}").text
    post(alfa_api, f"{SALE}claim/", reason="Not ours")
    assert f"{SALE}claim/{verb}/" in portal(oscar).get("/claims/").text
    owner = {"agent": "GAMA"} if verb == "uphold" else {}
    answer = post(api(oscar), f"{SALE}claim/{verb}/", resolution="Checked", **owner)
    if answer["approval"]:
        approve(answer)
    assert rows(alfa_api, "claims/", "state", "resolution") == [(state, "Checked")]
    assert rows(alfa_api, "trades/", "folio") == left


@pytest.mark.article("333")
def test_a_rejection_reaches_both_parties_and_the_depository(page_market, alfa_api):
    page_market.add("POBRE", margin=0)
    page_market.trade("POBRE", "ALFA", 100, "10")
    page_market.run("09:30")
    assert rows(alfa_api, "trades/?status=pending_with_guarantee", "folio") == [(1,)]
    page_market.run(f"{TUESDAY} 11:00")
    expected = [("POBRE", "ALFA", ["POBRE"])]
    for client in (alfa_api, api(user("indeval", "depository"))):
        assert rows(client, "rejected-trades/", "seller", "buyer", "responsible") == expected
    assert rows(alfa_api, "rejected-trades/", "agent") == [("ALFA",)]
    assert rows(alfa_api, "positions/", "security") == []
    assert rows(api(user("gil", "viewer", agent=page_market["GAMA"])), "rejected-trades/", "folio") == []


@pytest.mark.article("334")
def test_a_claim_and_its_correction_are_offered_only_while_they_can_succeed(
    page_market, ana, alfa_api, oscar
):
    for _trade in range(2):
        page_market.trade("ALFA", "BETA", 100, "10")
    other = SALE.replace("/1/", "/2/")
    page_market.run(f"{TUESDAY} 08:00")
    post(alfa_api, f"{SALE}claim/", reason="Not ours")
    agent, staff = portal(ana), portal(oscar)
    assert f"{SALE}claim/" not in agent.get(f"/{SALE}").text
    assert f"{other}claim/" in agent.get(f"/{other}").text
    assert f"{SALE}claim/uphold/" in staff.get("/claims/").text
    request = post(api(oscar), f"{SALE}claim/uphold/", resolution="Checked", agent="GAMA")["approval"]
    shown = staff.get(f"/approvals/{request}/").text
    assert all(words in shown for words in ("$1,000.00", "ALFA, ", "GAMA, "))
    page_market.deliver("ALFA", 200)
    page_market.pay_in("BETA", "2000")
    page_market.run(f"{TUESDAY} 08:30")
    assert f"{other}claim/" not in agent.get(f"/{other}").text
    listed = staff.get("/claims/").text
    assert (f"{SALE}claim/uphold/" in listed, f"{SALE}claim/dismiss/" in listed) == (False, True)
