"""The notice of a wrong limit, and what staff are offered and shown for limits, suspensions and calls."""

import pytest

from ccvportal.agents import limits
from ccvportal.agents.suspensions import Cause, Kind, suspend
from ccvportal.common.models import Notice
from ccvportal.ledger.accounts import RESERVE
from guarantees.calls import deadlines
from guarantees.calls.charges import NewCharge, collect, raise_charges
from settlement.positions.for_margin import open_positions
from tests import builders as make
from tests.api_rows import post, rows
from tests.clients import api, portal
from tests.small_market import WEDNESDAY


@pytest.fixture
def nova(market):
    return market.add("NOVA", "ALFA", "BETA", margin=0, limit="700")


@pytest.fixture
def risk(db):
    return make.user("rita", "risk")


def preview(user, path, **body):
    return portal(user).get(f"/approvals/{post(api(user), path, **body)['approval']}/").text


@pytest.mark.article("314")
def test_a_clearing_agent_is_told_of_a_wrong_limit_until_it_corrects_it(market, nova, risk):
    alfa, beta = (make.user(code, "operator", agent=market[code]) for code in ("ALFA", "BETA"))
    path, pair = "limits/findings/", {"agent": "NOVA", "clearing_agent": "ALFA", "reason": "Stale capital"}
    assert post(api(risk), f"{path}new/", by_method="700", **pair)["code"] == "bad_amount"
    strangers = pair | {"clearing_agent": "GAMA"}
    assert post(api(risk), f"{path}new/", by_method="500", **strangers)["code"] == "no_limit"
    post(api(risk), f"{path}new/", by_method="500", **pair)
    told = Notice.objects.get(kind="limit.too_high", audience="agent")
    assert (told.recipient, told.values["amount"], told.values["by_method"]) == ("ALFA", "$700.00", "$500.00")
    assert rows(api(beta), path, "agent") == []
    assert "limits/new/?agent=NOVA" in portal(alfa).get(f"/{path}").text
    for amount, state in ((501_00, "to_correct"), (500_00, "corrected")):
        limits.set_limit(market.stamp, nova, market["ALFA"], amount, make.at(f"{WEDNESDAY} 08:00"))
        assert rows(api(alfa), path, "sponsored_agent", "state") == [("NOVA", state)]
        assert (path in portal(alfa).get("/", follow=True).text) == (state == "to_correct")


def test_the_approver_sees_a_limit_before_and_after(market, nova, risk):
    limit = {"amount": "900", "effective_at": f"{WEDNESDAY}T08:00:00-06:00"}
    alfa = make.user("ana", "operator", agent=market["ALFA"])
    assert "$700.00 → $900.00" in preview(alfa, "limits/new/", agent="NOVA", **limit)
    assert "$0.00 → $900.00" in preview(risk, "limits/ccv/", agent="ALFA", **limit)


def test_the_approver_sees_what_a_suspension_touches(market, nova, risk):
    market.trade("ALFA", "BETA", 123, "10")
    market.run("09:30")
    shown = preview(risk, "suspensions/new/", agent="ALFA", kind="temporary", reason="Audit")
    assert all(words in shown for words in ("$1,230.00", "NOVA", " → "))
    suspend(market.stamp, market["BETA"], Kind.TEMPORARY, Cause.DECISION)
    assert "$1,230.00" in preview(risk, "suspensions/BETA/lift/")


def test_neither_lifting_nor_extending_is_offered_when_it_would_be_refused(market, nova, risk):
    suspend(market.stamp, nova, Kind.TEMPORARY, Cause.DECISION)
    market.trade("ALFA", "NOVA", 100, "10")
    market.run("09:30")
    staff = portal(risk)

    def offered():
        return "/lift/" in staff.get("/suspensions/").text, "/extend/" in staff.get("/guarantees/calls/").text

    assert offered() == (True, True)
    market.run("10:00")
    deadlines.extend_deadline(market.stamp, nova.calls.get(), make.at("2025-03-11 10:00"), "SPEI is down")
    assert offered() == (False, False)


@pytest.mark.article("342")
def test_a_clearing_agent_is_shown_what_would_pass_to_it_and_then_what_did(market, nova):
    uno = market.add("UNO", margin=0)
    client = market.add("CHICO", "UNO", margin=0)
    raise_charges(market.stamp, [NewCharge("lee", "cash_settlement", client, RESERVE, 345_00, "", True, uno)])
    collect(market.stamp, "cash_settlement", open_positions(), make.at("10:00"))
    page = portal(make.user("ulises", "operator", agent=uno))
    assert "You then answer for $345.00" in page.get("/", follow=True).text
    market.run("10:00")
    assert "$345.00 that CHICO has not paid" in page.get("/", follow=True).text
