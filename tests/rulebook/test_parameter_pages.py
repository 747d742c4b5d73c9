"""Changing a parameter of margin through its pages."""

from datetime import date

import pytest

from ccvportal.agents import suspensions
from ccvportal.agents.models import Agent, Suspension
from ccvportal.common.models import Notice
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.parameters import parameters_on
from ccvportal.rulebook.timing import timing_of
from tests import builders as make
from tests.clients import portal
from tests.margin.called_market import called_market, get, post, staff


@pytest.fixture
def market(db):
    return called_market()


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


@pytest.mark.article("430", "432")
def test_a_new_fund_minimum_gives_the_day_on_which_it_is_felt_and_who_will_be_called(market):
    # Of 60,000 each, ALFA's excess of 75,000 pays it all. BETA has no excess, and is called for 60,000.
    asker, approver = staff("risk"), staff("risk", "second")
    path, change = "parameters/clearing_fund_minimum/", {"value": "60000", "source": "Risk Committee"}
    assert 'value="2025-04-01"' in portal(asker).get(f"/{path}change/").text
    tried = portal(asker).post(f"/{path}effect/", {"value": "60000"}).text
    assert ("called for more: 1." in tried, "Moved from its contributions" in tried) == (True, True)
    number = post(asker, f"{path}change/", 202, **change, effective_from="2025-03-05")["approval"]
    page = portal(approver).get(f"/approvals/{number}/").text
    assert all(each in page for each in ("$0.00 → $60,000.00", "2025-04-01", "called for more</dt><dd>1<"))
    post(approver, f"approvals/{number}/approve/")
    assert Notice.objects.filter(kind="parameter.set").last().values["day"] == "2025-04-01"
    assert get(asker, path)["next_takes_effect"] == "2025-04-01"


@pytest.mark.article("430")
def test_a_defaulter_is_not_among_those_whom_a_new_fund_minimum_would_call(market):
    beta = Agent.objects.get(code="BETA")
    suspensions.suspend(make.stamp("09:00"), beta, Suspension.Kind.DEFINITIVE, Suspension.Cause.CALL)
    tried = portal(staff("risk")).post("/parameters/clearing_fund_minimum/effect/", {"value": "60000"}).text
    assert ("ALFA" in tried, "BETA" in tried, "called for more: 1." in tried) == (True, False, False)


@pytest.mark.parametrize(
    ("name", "dated", "felt"),
    [
        ("clearing_fund_share", "2026-02-05", "2026-03-02"),
        ("clearing_fund_share", "2026-02-03", "2026-02-03"),  # Monday 2 February is a holiday.
        ("fee_sponsorship", "2026-02-03", "2026-03-01"),
        ("fee_system_rent_usd", "2026-01-02", "2027-01-01"),
        ("vat_rate", "2026-02-05", "2026-03-02"),
        ("margin_window", "2026-02-07", "2026-02-09"),
        ("fee_certificate", "2026-02-07", "2026-02-07"),
    ],
)
def test_a_value_is_felt_at_the_first_event_that_reads_it(db, name, dated, felt):
    first_day = timing_of(name).first_day(date.fromisoformat(dated), business_calendar())
    assert first_day.isoformat() == felt
