"""A clearing agent sends its trades in advance to one that it hired."""

from datetime import date

import pytest

from ccvportal.agents.directions import direct_trades
from ccvportal.agents.roster import Roster
from ccvportal.agents.suspensions import Cause, Kind, suspend
from ccvportal.common.models import Notice
from ccvportal.common.refusals import Refusal
from tests import builders as make
from tests.api_rows import post, rows
from tests.clients import api, portal
from tests.small_market import ACME, TUESDAY, WEDNESDAY


@pytest.fixture
def corto(market):
    make.credit("CORTO", "contributions", "1000")
    return make.hirer("CORTO", market["ALFA"], limit="5000")


def direct(market, to, day):
    direct_trades(market.stamp, market["CORTO"], market[to], date.fromisoformat(day))


def clearer_of_a_purchase(market):
    trade = market.trade("BETA", "CORTO", 100, "10")
    return Roster(market.stamp.day).settler(market.states(trade)[1].account).code


@pytest.mark.slow
@pytest.mark.article("320", "3010")
def test_its_trades_go_there_from_the_day_named_until_it_takes_them_back(market, corto):
    direct(market, "ALFA", TUESDAY)
    direct(market, "CORTO", WEDNESDAY)
    found = [clearer_of_a_purchase(market)]
    for day in (TUESDAY, WEDNESDAY):
        market.run(f"{day} 07:00")
        found.append(clearer_of_a_purchase(market))
    assert found == ["CORTO", "ALFA", "CORTO"]
    assert Notice.objects.filter(kind="trades.directed", recipient="ALFA").count() == 2


@pytest.mark.article("320", "3010")
def test_they_settle_from_the_hired_agents_account_which_its_cash_reaches(market, corto):
    direct(market, "ALFA", make.MONDAY)  # A replay needs no notice.
    clearer_of_a_purchase(market)
    market.deliver("BETA", 100)
    market.pay_in("CORTO", "1000")
    market.run(f"{TUESDAY} 08:30")
    assert (market.has("ALFA", ACME), market.has("CORTO", ACME), market.has("BETA")) == (100, 0, 1000_00)


@pytest.mark.article("320", "3010")
def test_they_are_its_own_while_the_hired_agent_is_suspended(market, corto):
    direct(market, "ALFA", make.MONDAY)
    suspend(market.stamp, market["ALFA"], Kind.TEMPORARY, Cause.DECISION)
    assert clearer_of_a_purchase(market) == "CORTO"


@pytest.mark.parametrize(
    ("to", "day", "code"),
    [
        ("BETA", TUESDAY, "not_its_sponsor"),
        ("ALFA", make.MONDAY, "notice_period"),
        ("ALFA", "2052-03-04", "distant_date"),
        ("CORTO", TUESDAY, "no_change"),
    ],
)
def test_it_names_one_that_it_hired_with_a_days_notice(market, corto, to, day, code):
    make.install("demo")
    with pytest.raises(Refusal) as refused:
        direct(market, to, day)
    assert refused.value.code == code


@pytest.mark.slow
@pytest.mark.article("320", "3010")
def test_an_operator_asks_an_approver_sees_the_change_and_only_the_two_see_the_result(market, corto):
    path, asker = "sponsorships/directions/", make.user("cora", "operator", agent=corto)
    approver = make.user("ciro", "approver", agent=corto)
    others = {code: make.user(code, "operator", agent=market[code]) for code in ("ALFA", "BETA")}
    assert f"{path}new/" in portal(asker).get(f"/{path}").text
    assert f"{path}new/" not in portal(others["ALFA"]).get(f"/{path}").text
    request = post(api(asker), f"{path}new/", clearing_agent="ALFA", starts_on=TUESDAY)["approval"]
    shown = portal(approver).get(f"/approvals/{request}/").text
    assert "CORTO → ALFA" in shown
    assert "$5,000.00" in shown
    post(api(approver), f"approvals/{request}/approve/")
    assert rows(api(others["ALFA"]), path, "agent", "clearing_agent", "state") == [
        ("CORTO", "ALFA", "announced")
    ]
    assert rows(api(others["BETA"]), path, "agent") == []


def test_staff_can_enter_it_for_the_agent(market, corto):
    staff = make.user("oscar", "operations")
    terms = {"clearing_agent": "ALFA", "starts_on": TUESDAY, "behalf_reason": "Its systems are down"}
    answer = post(api(staff), "sponsorships/directions/new/", on_behalf_of="CORTO", **terms)
    post(api(make.user("olga", "operations")), f"approvals/{answer['approval']}/approve/")
    assert rows(api(staff), "sponsorships/directions/", "agent", "clearing_agent") == [("CORTO", "ALFA")]
