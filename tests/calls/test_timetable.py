"""Calls through the real timetable, with trades waiting on them."""

import pytest

from ccvportal.agents.models import Suspension
from ccvportal.agents.suspensions import suspend
from guarantees.collateral import deposits
from tests.small_market import ACME, TUESDAY, Market


@pytest.mark.slow
@pytest.mark.article("427", "449")
def test_a_clearing_agents_cover_reinstates_its_agent_and_registers_its_trade(db):
    market = Market("BETA")
    alfa = market.add("ALFA", margin=1000)
    market.add("NOVA", "ALFA", margin=0, limit="50000")
    market.run("09:00")
    market.trade("BETA", "NOVA", 1000, "100", term=3)  # too large for the limit, but its risk is not
    market.run(f"{TUESDAY} 10:20")
    assert market.report("trades", "status") == ["pending_without_guarantee"]
    deposits.credit_deposit(market.stamp, alfa, "contributions", "MXN", 24_000_00)
    market.run(f"{TUESDAY} 11:00")
    assert market.report("trades", "status") == ["registered"]
    assert market.report("calls") == [
        f"ALFA,cover,{TUESDAY} 10:00,{TUESDAY} 10:30,24000.00,covered",
        "NOVA,ordinary,2025-03-03 09:30,2025-03-03 10:00,25000.00,covered",
    ]
    assert market.report("suspensions") == [f"NOVA,temporary,2025-03-03 10:00,{TUESDAY} 10:20,call"]


@pytest.mark.slow
@pytest.mark.article("433", "447.V")
def test_an_unpaid_clearing_fund_is_a_breach_and_then_suspends_outside_the_days_hours(db):
    market = Market("ALFA", margin=400, clearing_fund_minimum="1000")
    market.run("2025-03-05 20:00")
    assert market.report("calls") == ["ALFA,clearing_fund,2025-03-03 09:30,2025-03-05 09:30,600.00,pending"]
    assert market.report("breaches", "infraction", "deadline") == ["604.02.I,2025-03-05"]
    assert market.report("suspensions", "kind", "from") == ["definitive,2025-03-05 19:30"]


@pytest.mark.article("444")
def test_a_shortfall_that_turns_extraordinary_does_not_end_the_suspension(db):
    market = Market("BETA")
    alfa = market.add("ALFA", margin=250)
    market.run("09:00")
    market.trade("ALFA", "BETA", 100, "10", term=0)
    market.run("12:00")
    market.trade("BETA", "BETA", 1, "12")  # ALFA's sale now risks 25% of 1,200, and has lost 200.
    market.run("16:30")
    assert market.report("calls", "concept", "amount", "status") == [
        "extraordinary,250.00,pending",
        "ordinary,250.00,covered",
    ]
    assert market.report("suspensions", "from", "to") == ["2025-03-03 16:00,"]
    market.run("17:00")
    deposits.credit_deposit(market.stamp, alfa, "contributions", "MXN", 250_00)
    assert market.report("suspensions", "from", "to") == ["2025-03-03 16:00,2025-03-03 17:00"]


@pytest.mark.article("445")
def test_a_temporarily_suspended_clearing_agent_still_settles_for_itself_and_its_agent(db):
    market = Market("ALFA", "BETA")
    market.add("NOVA", "ALFA")
    market.run("09:00")
    market.trade("ALFA", "BETA", 100, "10", term=1)
    market.trade("NOVA", "BETA", 50, "10", term=1)
    market.run("10:00")
    suspend(market.stamp, market["ALFA"], Suspension.Kind.TEMPORARY, Suspension.Cause.DECISION)
    market.run(f"{TUESDAY} 08:10")
    market.deliver("ALFA", 150)
    market.pay_in("BETA", 1500)
    market.run(f"{TUESDAY} 08:30")
    assert (market.has("ALFA"), market.has("BETA", ACME)) == (1500_00, 150)
    assert market.report("suspensions", "agent", "to") == ["ALFA,"]
