"""The pages and API routes of guarantees and of the risk desk, over real trades."""

import numpy as np
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from ccvportal.agents.models import Suspension
from ccvportal.common.models import AuditEntry
from ccvportal.market.models import Security
from ccvportal.rulebook.parameters import parameters_on
from guarantees.models import Call
from tests import builders as make
from tests.clients import api, portal
from tests.margin.desk import TUESDAY, store_closes
from tests.small_market import ACME, Market


@pytest.fixture
def market(db):
    """BETA has bought 100,000 pesos of shares, and is called at 09:30 for 5,000 of its 25,000 of risk."""
    market = Market(mode="demo")
    market.add("ALFA", margin=100_000)
    market.add("BETA", margin=20_000)
    market.run("09:00")
    market.trade("ALFA", "BETA", 1000, "100")
    market.run("09:30")
    return market


def person(market, code, role="operator"):
    return make.user(f"{role}-{code}", role, agent=market[code])


def staff(role, name=None):
    return make.user(name or role, role)


def get(user, path):
    response = api(user).get(f"/api/v1/{path}")
    assert response.status_code == 200, response.content
    return response.json()


def rows(user, path, *keys):
    return [tuple(row[key] for key in keys) for row in get(user, path)["results"]]


def post(user, path, status=200, **data):
    response = api(user).post(f"/api/v1/{path}", data)
    assert response.status_code == status, response.content
    return response.json()


def approved(asker, approver, path, **data):
    number = post(asker, path, 202, **data)["approval"]
    return post(approver, f"approvals/{number}/approve/")


def test_the_call_says_how_much_by_when_and_what_follows(market):
    text = portal(person(market, "BETA")).get("/today/", headers={"accept-language": "en"}, follow=True).text
    assert "$5,000.00" in text
    assert 'data-seconds-left="1800"' in text
    assert "2025-03-04 10:00" in text
    assert (
        api(person(market, "ALFA")).get(f"/api/v1/guarantees/calls/{Call.objects.get()}/").status_code == 404
    )


def test_an_open_call_leads_to_its_calculation_and_names_a_deposit_on_its_way(market):
    beta = person(market, "BETA")
    page = f"/guarantees/calls/{Call.objects.get()}/"
    assert "/guarantees/requirements/BETA/" in portal(beta).get(page).text
    folio = post(beta, "guarantees/deposits/new/", amount="4000")["result"]["folio"]
    assert f"Deposit {folio}, of $4,000.00, is announced." in portal(beta).get(page).text


def test_an_agent_cannot_credit_itself_and_the_depositorys_advice_registers_its_trade(market):
    beta = person(market, "BETA")
    folio = post(beta, "guarantees/deposits/new/", amount="5000")["result"]["folio"]
    post(beta, f"guarantees/deposits/{folio}/confirm/", 403, reference="mine")
    post(beta, "guarantees/deposits/advices/", 403, agent="BETA", amount="5000", reference="mine")
    assert get(beta, "guarantees/")["shortfall"] == "5000.00"
    post(staff("depository"), "guarantees/deposits/advices/", agent="BETA", amount="5000", reference="I-1")
    assert rows(beta, "guarantees/deposits/", "folio", "state") == [(folio, "confirmed")]
    assert market.report("trades", "status") == ["registered"]
    assert rows(beta, "guarantees/statement/", "concept", "amount", "balance") == [
        ("deposit", "5000.00", "25000.00"),
        ("opening_balance", "20000.00", "20000.00"),
    ]


def test_a_withdrawal_is_checked_at_once_approved_by_another_and_followed_to_its_payment(market):
    alfa, desk = person(market, "ALFA"), staff("operations")
    assert get(alfa, "guarantees/withdrawable/")["most"][0]["amount"] == "75000.00"
    assert "$75,000.00" in post(alfa, "guarantees/withdrawals/new/", 409, amount="75000.01")["detail"]
    post(alfa, "guarantees/withdrawals/new/", 409, amount="5", security=ACME)
    approved(alfa, person(market, "ALFA", "approver"), "guarantees/withdrawals/new/", amount="75000")
    ((folio,),) = rows(alfa, "guarantees/withdrawals/?state=reserved", "folio")
    path = f"guarantees/withdrawals/{folio}/paid-another-way/"
    approved(desk, staff("risk"), path, reason="Indeval was down")
    assert rows(alfa, "guarantees/withdrawals/", "state", "note") == [("paid", "Indeval was down")]
    assert rows(alfa, "guarantees/collateral/", "asset", "value", "share") == [("MXN", "25000.00", "1.0")]


def test_the_simulator_takes_lines_by_hand_and_from_a_file_and_changes_nothing(market):
    beta = api(person(market, "BETA"))
    entries = AuditEntry.objects.count()
    file = SimpleUploadedFile(
        "ideas.csv", b"action,security,quantity,amount\nventa,ACMEA,200,\ndeposit,,,1000\n"
    )
    by_hand = {"action_1": "buy", "security_1": ACME, "quantity_1": "400", "price_1": "110", "file": file}
    result = beta.post("/api/v1/guarantees/simulator/", by_hand, format="multipart").json()["result"]
    # 1,200 shares at 25.00 each, and 400 bought 10.00 above the mark.
    assert (result["requirement"], result["collateral"], result["shortfall"]) == (
        "34000.00",
        "21000.00",
        "13000.00",
    )
    assert AuditEntry.objects.count() == entries
    bad = SimpleUploadedFile("ideas.csv", b"action,security,quantity\nbuy,NOPE,1\nsell,ACMEA,\n")
    refused = beta.post("/api/v1/guarantees/simulator/", {"file": bad}, format="multipart")
    assert [error["row"] for error in refused.json()["errors"]] == [2, 3]
    assert beta.post("/api/v1/guarantees/simulator/", {"agent": "ALFA"}).status_code == 409


def test_the_explanation_adds_up_and_says_what_changed(market):
    walmex = make.security("1_WALMEX_*")
    store_closes(walmex, 50 * np.cumprod(1 + np.random.default_rng(3).normal(0, 0.02, 250)))
    market.trade("BETA", "ALFA", 500, "50", security=walmex.key)
    make.bar(Security.objects.get(key=ACME), "2025-03-03", "96")
    market.run("15:30")
    beta = person(market, "BETA")
    path = f"guarantees/requirements/BETA/{get(beta, 'guarantees/')['determination']}/"
    found, lines = get(beta, path), rows(beta, f"{path}positions/", "security", "basis", "risk")
    assert (ACME, "flat", "28000.00") in lines  # a quarter of 96,000, and 4,000 lost
    assert sum(float(line[2]) for line in lines) == pytest.approx(float(found["requirement"]), abs=0.02)
    (account,) = found["accounts"]
    losses = [float(day["loss"]) for day in account["worst_days"]]
    assert (len(losses), np.mean(losses)) == (2, pytest.approx(float(account["portfolio"]), abs=0.01))
    changes = [float(found[f"change_from_{cause}"]) for cause in ("positions", "prices", "other")]
    assert sum(changes) == pytest.approx(float(found["requirement"]) - 25_000)
    assert (
        "Prices have been loaded" not in portal(beta).get(f"/{path}", headers={"accept-language": "en"}).text
    )


def test_a_clearing_agent_sees_only_its_own_limit_and_account_of_a_shared_agent(market):
    make.install("replay", "09:30")
    market.add("GAMA")
    market.add("NOVA", "ALFA", "GAMA", limit="700")
    make.install("demo", "09:30")
    market.trade("NOVA", "GAMA", 10, "100")
    market.run("15:30")
    alfa, gama = person(market, "ALFA"), person(market, "GAMA")
    assert rows(gama, "limits/", "agent", "grantor") == [("NOVA", "GAMA")]
    assert rows(person(market, "BETA"), "limits/", "agent") == []
    positions = f"guarantees/requirements/NOVA/{get(alfa, 'guarantees/')['determination']}/positions/"
    assert (rows(alfa, positions, "quantity"), rows(gama, positions, "quantity")) == ([(-10,)], [])
    limit = {"agent": "NOVA", "amount": "900"}
    assert (
        f"{TUESDAY} 15:30"
        in post(gama, "limits/new/", 409, **limit, effective_at=f"{TUESDAY}T15:00:00-06:00")["detail"]
    )
    approved(
        gama,
        person(market, "GAMA", "approver"),
        "limits/new/",
        **limit,
        effective_at=f"{TUESDAY}T16:00:00-06:00",
    )
    assert rows(gama, "limits/", "amount", "state") == [("900.00", "announced"), ("700.00", "in_force")]


def test_a_change_of_method_needs_its_notice_and_shows_its_effect_to_the_approver(market):
    asker, approver = staff("risk"), staff("risk", "second")
    path, change = "parameters/margin_flat_rate/", {"value": "0.5", "source": "Risk Committee"}
    assert get(asker, path)["origin"] == "assumed"
    tried = post(asker, f"{path}effect/", value="0.5")["result"]["agents"]
    assert [(row["agent"], row["shortfall"]) for row in tried] == [("BETA", "30000.00"), ("ALFA", "0.00")]
    assert "2025-03-18" in post(asker, f"{path}change/", 409, **change, effective_from="2025-03-14")["detail"]
    number = post(asker, f"{path}change/", 202, **change, effective_from="2025-03-18")["approval"]
    assert "$30,000.00" in portal(approver).get(f"/approvals/{number}/").text
    post(approver, f"approvals/{number}/approve/")
    assert [row["value"] for row in get(asker, path)["history"]] == ["0.5", "0.25"]
    assert parameters_on(make.at("09:00").date()).text("margin_flat_rate") == "0.25"


def test_the_desk_ranks_by_coverage_extends_determines_suspends_and_annuls(market):
    risk, second = staff("risk"), staff("operations")
    assert rows(risk, "guarantees/agents/", "agent", "state", "coverage") == [
        ("BETA", "called", "0.8"),
        ("ALFA", "covered", "4.0"),
    ]
    post(
        risk,
        f"guarantees/calls/{Call.objects.get()}/extend/",
        until="2025-03-03T11:00:00-06:00",
        reason="SPEI is down",
    )
    market.run("10:15")
    market.trade("ALFA", "BETA", 100, "100")
    post(risk, "risk/determinations/")
    assert (get(risk, "risk/")["called"], Suspension.objects.exists()) == ("7500.00", False)
    approved(risk, second, "suspensions/new/", agent="ALFA", kind="temporary", reason="Order of the CNBV")
    approved(risk, second, "suspensions/ALFA/annul/", reason="Wrong agent")
    assert rows(person(market, "ALFA"), "suspensions/", "state", "reason") == [
        ("annulled", "Order of the CNBV · Wrong agent")
    ]


def test_staff_record_yield_and_own_cash_and_define_a_scenario(market):
    desk, second, risk = staff("operations"), staff("operations", "second"), staff("risk")
    approved(desk, second, "risk/funds/own-cash/", account="reserve", amount="300", reference="Board 7")
    approved(desk, second, "risk/yields/new/", date="2025-03-03", amount="12", reference="Bank")
    post(risk, "risk/stress/scenarios/new/", scenario="Crash", per_cent="-40")
    assert rows(risk, "risk/stress/now/", "defaulters", "uncovered", "outcome")[0] == (
        "BETA",
        "20000.00",
        "exceeded",
    )
    market.run(f"{TUESDAY} 08:00")
    assert [row["cash"] for row in get(risk, "risk/funds/")["funds"]] == ["120012.00", "0.00", "300.00"]
    assert "$20,000.00" in portal(risk).get("/risk/stress/").text
    post(risk, "risk/stress/scenarios/remove/", scenario="Crash")
    assert rows(risk, "risk/stress/scenarios/", "scenario") == []
