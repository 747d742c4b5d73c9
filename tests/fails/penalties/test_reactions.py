"""Cash that passes through the reserve pays what it owes, covers calls and registers trades, at once.

ALFA has been late towards BETA since Monday for 1,000 shares at 100.00, on which each needs 25,000 of margin.
On Wednesday at 08:00 ALFA owes Tuesday's penalty of 75, and BETA is owed 50.
"""

import pytest

from ccvportal.ledger.accounts import RESERVE
from guarantees.calls.debts import unpaid_debts
from guarantees.collateral.deposits import fund_own_account
from settlement.fails.penalties.collection import waive_penalty
from settlement.models import Penalty
from tests import builders
from tests.cases.court import TO_SERVED, Court
from tests.small_market import ACME, TUESDAY, WEDNESDAY, Market

pytestmark = pytest.mark.usefixtures("sound_books")
OTHER = "1_OTRA_A"


def pending_purchase(market, buyer, price):
    """Run the fail to Wednesday's first determination, with a new purchase that the buyer cannot cover."""
    market.add("GAMA")
    market.trade("ALFA", "BETA", 1000, "100", term=0)
    market.run(f"{WEDNESDAY} 09:00")
    trade = market.trade("GAMA", buyer, 1, price, OTHER)
    market.run(f"{WEDNESDAY} 09:30")
    assert statuses(market, trade) == ["pending_with_guarantee", "pending_without_guarantee"]
    return trade


def statuses(market, trade):
    return [side.status for side in market.states(trade)]


def margin_calls(market):
    calls = market.report("calls", "concept", "agent", "amount", "status")
    return [call.partition(",")[2] for call in calls if not call.startswith("penalty")]


@pytest.mark.slow
@pytest.mark.article("327")
def test_a_waiver_whose_refund_covers_a_margin_call_registers_the_pending_trade():
    """The penalty takes all of ALFA's 75 of excess, and a purchase of 200 then needs 50 more."""
    market = Market("ALFA", "BETA", margin=25_075, securities=(ACME, OTHER))
    builders.credit("CCV", "reserve", 50)
    trade = pending_purchase(market, "ALFA", "200")
    assert margin_calls(market) == ["ALFA,50.00,pending"]
    waive_penalty(market.stamp, Penalty.objects.get(date=TUESDAY, role="late").folio, "An outage")
    assert market.has("ALFA", kind="contributions") == 25_075_00
    assert margin_calls(market) == ["ALFA,50.00,covered"]
    assert statuses(market, trade) == ["registered", "registered"]


def affected_and_short(market):
    """ALFA's 20 of excess is all that BETA has been paid. With 40 of excess, BETA buys what needs 60."""
    trade = pending_purchase(market, "BETA", "240")
    assert [debt.unpaid for debt in unpaid_debts()] == [30_00]
    assert margin_calls(market) == ["BETA,20.00,pending"]
    return trade


def assert_paid_and_registered(market, trade):
    assert market.has("BETA", kind="contributions") == 25_070_00
    assert market.has("CCV", kind="reserve") == 70_00
    assert margin_calls(market) == ["BETA,20.00,covered"]
    assert statuses(market, trade) == ["registered", "registered"]


@pytest.mark.article("327")
def test_the_ccvs_cash_in_the_reserve_pays_the_affected_agent_and_registers_its_trade():
    market = Market("ALFA", "BETA", margin=25_020, securities=(ACME, OTHER))
    trade = affected_and_short(market)
    fund_own_account(market.stamp, RESERVE, 100_00)
    assert_paid_and_registered(market, trade)


@pytest.mark.slow
@pytest.mark.article("327")
def test_a_fine_paid_into_the_reserve_pays_the_affected_agent_and_registers_its_trade():
    court, market = Court(), Market(securities=(ACME, OTHER))
    for code in ("ALFA", "BETA"):
        builders.credit(code, "contributions", 25_020)
    court.open("603.I").run(TO_SERVED)
    trade = affected_and_short(market)
    court.do("officer", "record_payment", at=f"{WEDNESDAY} 09:30", amount=100_00)
    assert_paid_and_registered(market, trade)
