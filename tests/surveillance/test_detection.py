"""What the timetable finds in what the other subjects recorded: calls, arrears and the preventive checks."""

from datetime import date

import pytest

from ccvportal.agents import suspensions
from ccvportal.billing.models import Payment, Statement
from ccvportal.common import clock
from ccvportal.discipline.models import Case, Inspection
from ccvportal.discipline.surveillance.inspections import inspect
from guarantees.calls.call_book import call_restitution
from guarantees.collateral import deposits
from guarantees.models import Call
from settlement.models import Detour, Registration, TradeEvent
from tests import builders
from tests.builders import at, stamp
from tests.cases.court import openings
from tests.small_market import ACME, Market

QUIET = {"cycle_times": "15:30", "determination_times": "09:30"}


def breaches(market):
    return market.report("breaches", "agent", "infraction", "type", "deadline")


@pytest.mark.slow
@pytest.mark.article("604.02.I")
def test_a_clearing_fund_call_is_a_breach_the_moment_its_48_hours_end(db):
    market = Market("ALFA", "BETA", margin=0, clearing_fund_minimum=1000, **QUIET)
    market.run("2025-03-05 09:29")
    deposits.credit_deposit(market.stamp, market["BETA"], "clearing_fund", "MXN", 1000_00)
    assert breaches(market) == []
    market.run("2025-03-05 09:30")
    assert breaches(market) == ["ALFA,604.02.I,C,2025-03-05"]
    deposits.credit_deposit(market.stamp, market["ALFA"], "clearing_fund", "MXN", 1000_00)
    openings("2025-03-06")
    assert breaches(market) == ["ALFA,604.02.I,C,2025-03-05"]


@pytest.mark.slow
@pytest.mark.article("604.02.II")
def test_a_restitution_not_made_is_a_breach(db):
    market = Market("ALFA", margin=0, **QUIET)
    market.run("11:17")
    call_restitution(market.stamp, {market["ALFA"]: 500_00})
    market.run("2025-03-05 22:00")
    assert breaches(market) == ["ALFA,604.02.II,C,2025-03-05"]


def bill(agent, month, due):
    figures = {"fees": 100_00, "surcharge": 0, "vat_rate": "0", "vat": 0, "issued_at": at("2025-01-02 16:30")}
    Statement.objects.create(number=f"{agent}-{month}", agent=agent, month=month, due_on=due, **figures)


@pytest.mark.article("602.VIII", "603.XIV")
def test_arrears_of_four_months_and_of_more(db):
    builders.install("replay", "2025-06-02 07:00")
    alfa = builders.agent("ALFA")
    for agent in (alfa, builders.agent("NOVA", sponsors=[alfa])):
        for month, due in enumerate(["02-12", "03-10", "04-08", "06-03", "06-10", "06-17"], 1):
            bill(agent, date(2024, month, 1), f"2025-{due}")

    def found():
        return [
            (case.agent.code, case.infraction, str(case.deadline)) for case in Case.objects.order_by("id")
        ]

    openings("2025-06-03")
    assert found() == []
    openings("2025-06-04", "2025-06-20")
    assert found() == [("ALFA", "602.VIII", "2025-06-03"), ("ALFA", "603.XIV", "2025-06-10")]
    Payment.objects.create(
        agent=alfa, paid_on="2025-06-23", amount=300_00, recorded_at=at("2025-06-23 07:00")
    )
    openings("2025-06-23")
    bill(alfa, date(2024, 7, 1), "2025-06-24")
    openings("2025-06-25")
    assert found()[2:] == [("ALFA", "602.VIII", "2025-06-24")]


def failed(moment="16:30"):
    inspect(stamp(moment))
    return Inspection.objects.latest("at").findings


@pytest.fixture
def market(db):
    return Market("ALFA", "BETA", **QUIET)


def test_a_quiet_close_passes_every_check_cheaply(market, django_assert_max_num_queries):
    with django_assert_max_num_queries(11):  # three of them are the lock
        inspect(stamp("16:30"))
    assert Inspection.objects.get().findings == []


@pytest.mark.article("502.I", "623.I")
def test_a_missed_margin_call_is_proposed_once_and_with_no_infraction(db):
    market = Market("ALFA", margin=0, minimum_contribution=1000, **QUIET)
    market.run("16:30")
    assert Inspection.objects.get().findings == [["502.I", "ALFA"]]
    case = Case.objects.get()
    assert (case.infraction, dict(case.evidence)["Amount called"]) == ("", "$1,000.00")
    assert (breaches(market), failed("17:00")) == ([], [])


@pytest.mark.article("502.II")
def test_a_fund_that_holds_what_is_not_eligible(market):
    builders.credit("ALFA", "contributions", 10, ACME)
    assert failed() == failed("17:00") == [["502.II", "ALFA"]]
    assert Case.objects.count() == 1


@pytest.mark.article("503.I")
def test_a_call_that_its_agent_was_never_shown(market):
    times = {"issued_at": at("16:00"), "due_at": at("18:00"), "final_at": at("18:00")}
    Call.objects.create(agent=market["BETA"], concept="ordinary", issued_amount=1, amount=1, **times)
    assert failed() == [["503.I", "BETA"]]


@pytest.mark.article("503.II")
def test_an_early_delivery_of_part_of_a_sale(market):
    market.deliver("ALFA", 60, kind="early_delivery")
    assert failed() == [["503.II", "ALFA"]]


@pytest.mark.article("503.III")
@pytest.mark.parametrize(("limit", "findings"), [(1000, []), (999, [["503.III", "GAMA"]])])
def test_a_registration_beyond_the_limit(market, limit, findings):
    market.add("GAMA", limit=limit)
    market.run("09:00")
    trade = market.trade("GAMA", "BETA", 100, "10")
    Detour.objects.create(trade=trade, status="registered", seller=trade.seller, buyer=trade.buyer)
    TradeEvent.objects.create(trade=trade, side="sell", kind="within_limit", at=at("10:00"), actor="test")
    assert failed() == findings


@pytest.mark.article("503.IV")
@pytest.mark.parametrize("wrongly_registered", [False, True])
def test_a_registration_during_a_suspension(market, wrongly_registered):
    clock.simulate(at("08:40"))
    suspensions.suspend(market.stamp, market["ALFA"], "temporary", "decision")
    clock.simulate(at("09:00"))
    trade = market.trade("ALFA", "BETA", 100, "10")
    if wrongly_registered:
        Registration.objects.create(at=at("09:30"), last_trade=trade.pk)
    else:
        market.run("09:30")
    assert failed() == [["503.IV", "ALFA"]] * wrongly_registered


def test_a_day_before_the_manual_is_judged_by_its_first_text(db):
    builders.install("replay", "2003-01-30 07:00")
    builders.agent("ALFA")
    openings("2003-02-04")
    assert [case.type for case in Case.objects.order_by("id")] == ["B", "A"]
