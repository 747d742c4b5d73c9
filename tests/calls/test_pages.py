"""The pages and API routes of calls, for an agent and for the risk desk."""

import pytest

from ccvportal.agents.models import Suspension
from guarantees.models import Call
from tests.clients import api, portal
from tests.margin.called_market import approved, called_market, get, person, post, rows, staff


@pytest.fixture
def market(db):
    return called_market()


@pytest.mark.article("429")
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
