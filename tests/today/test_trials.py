"""Trying the next cycle on a copy, and proposing what to fund first."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from ccvportal.agents.suspensions import suspended_agents
from ccvportal.operations.today.trials import what_if
from guarantees.models import Call
from tests import builders
from tests.builders import user
from tests.clients import api, portal
from tests.small_market import ACME, TUESDAY, Market

UNO, ZETA = "1_UNO_A", "1_ZETA_A"


@pytest.fixture
def market(page_market):
    """ALFA sells $300 of UNO. It buys $1,000 of ACME, which is there, and $5,000 of ZETA, a tenth there."""
    for key in (UNO, ZETA):
        builders.security(key)
    page_market.trade("BETA", "ALFA", 100, "10"), page_market.trade("BETA", "ALFA", 100, "50", ZETA)
    page_market.trade("ALFA", "GAMA", 30, "10", UNO)
    page_market.run(f"{TUESDAY} 08:10")
    page_market.deliver("BETA", 100), page_market.deliver("BETA", 10, ZETA), page_market.pay_in("GAMA", 777)
    return page_market


def ask(client, path="what-if", **body):
    return client.post(f"/api/v1/today/{path}/", body, format="json")


def nets(result):
    return {row["security"]: (row["shares_settled"], row["waits_for"]) for row in result["nets"]}


@pytest.mark.article("346", "348")
def test_a_trial_writes_nothing_takes_no_lock_and_names_no_other_agent(market, alfa_api):
    with CaptureQueriesContext(connection) as queries:
        answer = ask(alfa_api, cash="700", deliveries=[{"security": UNO, "shares": 30}])
    verbs = {
        each["sql"].split()[0] for each in queries if "settlement_" in each["sql"] or "ledger_" in each["sql"]
    }
    assert verbs == {"SELECT"}
    assert not any("advisory" in each["sql"] for each in queries)
    result = answer.json()["result"]
    # The 700 buy 70 ACME, the sale brings 300, and in the same pass those buy 6 ZETA.
    assert nets(result) == {ACME: (70, "my_cash"), UNO: (30, None), ZETA: (6, "my_cash")}
    assert (result["settled"], result["settled_anyway"], result["still_to_send"]) == (
        "1300.00",
        "0.00",
        "5000.00",
    )
    assert not any(text in answer.text for text in ("BETA", "GAMA", "777"))
    market.pay_in("ALFA", 700), market.deliver("ALFA", 30, UNO)
    market.run(f"{TUESDAY} 08:30")
    assert (market.has("ALFA", ACME), market.has("ALFA", ZETA)) == (70, 6)


@pytest.mark.parametrize(
    "typed", ['\ufeff1_uno_a\t10\r\n\r\n"1 UNO A";20;', "1_UNO_A, 30", "UNO A\t5\nunoa 25"]
)
def test_shares_may_be_pasted_or_typed(market, ana, typed):
    assert "would settle $600.00 of yours" in portal(ana).post("/today/what-if/", {"shares": typed}).text


def test_every_bad_line_is_named_and_others_securities_cannot_be_probed(market, alfa_api):
    answer = ask(alfa_api, shares=f"<b>NADA 5\n{UNO} 1.5\n{UNO}\n{UNO} 1,000")
    assert answer.json()["code"] == "invalid_input"
    assert [f"Line {number}:" in answer.text for number in (1, 2, 3, 4)] == [True, True, True, False]
    assert "at most 5,000 lines" in ask(alfa_api, shares=f"{UNO} 1\n" * 5001).text
    refused = ask(alfa_api, shares=f"{ZETA} 5")
    assert (refused.status_code, refused.json()["code"]) == (409, "nothing_to_deliver")


@pytest.mark.article("348", "444")
def test_the_proposal_meets_the_call_and_sends_only_what_the_cycle_would_use(market, ana, alfa_api):
    """Of 4,000, the call takes 1,000. The cycle can use 1,500, of which the sale brings 300."""
    times = {"issued_at": builders.at(f"{TUESDAY} 08:10"), "due_at": builders.at(f"{TUESDAY} 10:00")}
    call = Call.objects.create(
        agent=market["ALFA"],
        concept="ordinary",
        issued_amount=1000_00,
        amount=1000_00,
        final_at=times["due_at"],
        **times,
    )
    result = ask(alfa_api, "what-to-fund", cash="4000", all_missing_shares=True).json()["result"]
    assert [
        tuple(step[name] for name in ("job", "amount", "now", "lacking")) for step in result["steps"]
    ] == [
        ("meet_call", "1000.00", "1000.00", "0.00"),
        ("send_cash", "3000.00", "1200.00", "2700.00"),
    ]
    assert nets(result) == {ACME: (100, None), UNO: (30, None), ZETA: (10, "my_cash")}
    assert "In this order" in portal(ana).post("/today/what-to-fund/", {"cash": "4,000"}).text
    call.delete()
    market.pay_in("ALFA", 1200), market.deliver("ALFA", 30, UNO)
    market.run(f"{TUESDAY} 08:30")
    assert [market.has("ALFA", asset) for asset in ("MXN", ACME, ZETA)] == [0, 100, 10]


def test_a_non_clearing_agent_sees_neither_its_clearing_agents_nets_nor_its_cash(market):
    market.trade("BETA", "NIETO", 10, "10", UNO, term=0)
    market.pay_in("ALFA", 98_765), market.deliver("BETA", 10, UNO)
    market.run(f"{TUESDAY} 09:30")
    answer = ask(api(user("nico", "viewer", agent=market["NIETO"])))
    assert [(row["agent"], row["security"]) for row in answer.json()["result"]["nets"]] == [("NIETO", UNO)]
    assert answer.json()["result"]["still_to_send"] == "100.00"


@pytest.mark.article("327", "444")
@pytest.mark.parametrize(("price", "settles"), [("14", 100), ("7", 0)])
def test_a_trial_counts_a_suspension_that_the_determination_before_the_cycle_would_lift(db, price, settles):
    """POBRE has 100 pesos and needs 250. Its sale at 14 leaves it a gain of 400, and at 7 a loss of 300."""
    market = Market("BETA", cycle_times="12:30", determination_times="09:30,12:30")
    market.add("POBRE", margin=100)
    market.trade("BETA", "POBRE", 100, "10")
    market.run("11:00")
    assert suspended_agents() == {market["POBRE"].pk}
    market.trade("POBRE", "BETA", 100, price, term=0)
    market.deliver("POBRE", 100), market.pay_in("BETA", 1400)
    market.run("12:20")
    foreseen = what_if(market["BETA"]).outcome.settled
    market.run("12:30")
    assert sum(each.shares for each in foreseen) == market.has("BETA", ACME) == settles
