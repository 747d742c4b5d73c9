"""A cycle with nothing open is passed over, unless it has some other work. Each of these has only one."""

import pytest

from ccvportal.agents.members import set_standing_orders
from ccvportal.agents.models import Agent
from ccvportal.agents.suspensions import suspend
from guarantees.models import Call, Default
from settlement.cycles.advices import fund_pool
from settlement.fails.loans.pool import owed_to_capital
from settlement.models import PoolLoan
from tests.small_market import ACME, Market

pytestmark = pytest.mark.django_db


def test_a_trade_for_the_same_day_settles():
    market = Market("ALFA", "BETA")
    market.run("09:00")
    market.trade("ALFA", "BETA", 100, "10", term=0)
    market.deliver("ALFA", 100)
    market.pay_in("BETA", 1000)
    market.run("12:00")
    assert (market.has("ALFA"), market.has("BETA", ACME)) == (1000_00, 100)


def test_a_surplus_is_paid_out():
    market = Market("ALFA")
    set_standing_orders(market.stamp, market["ALFA"], sweep=False, pay_out_surplus=True)
    market.run("09:00")
    market.pay_in("ALFA", 70)
    assert market.has("ALFA") == 70_00
    market.run("12:00")
    assert market.has("ALFA") == 0


def test_a_call_that_no_reaction_has_met_is_met():
    market = Market("ALFA", cycle_times="09:45")
    market.add("POBRE", margin=100)
    market.run("09:00")
    market.trade("ALFA", "POBRE", 100, "10")
    market.pay_in("POBRE", 400)
    market.run("09:30")  # With no history it needs 25% of 1,000.
    Agent.objects.filter(code="POBRE").update(meet_calls=True)
    assert Call.objects.open().get().amount == 150_00
    market.run("09:45")
    assert (Call.objects.open().count(), market.has("POBRE")) == (0, 250_00)


def test_a_default_is_opened():
    market = Market("ALFA")
    market.run("11:30")
    suspend(market.stamp, market["ALFA"], "definitive", "decision")
    assert not Default.objects.exists()
    market.run("12:00")
    assert Default.objects.get().agent.code == "ALFA"


def test_the_pool_repays_the_capital():
    market = Market("ALFA")
    market.run("11:30")
    PoolLoan.objects.create(at=market.stamp.at, amount=500_00, owed=500_00)
    fund_pool(market.stamp, 300_00, "more")
    assert owed_to_capital() == 500_00
    market.run("12:00")
    assert (owed_to_capital(), market.has("CCV", kind="capital")) == (200_00, 300_00)
