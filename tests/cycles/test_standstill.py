"""A cycle that can move nothing is spared, and no other is."""

import pytest

from ccvportal.common.models import Installation
from ccvportal.common.money import CASH
from ccvportal.market.models import Security
from settlement.cycles import holds, settling
from settlement.cycles.advices import Credit, credit_advices
from settlement.cycles.settling import run_cycle
from tests import builders
from tests.small_market import ACME, FRIDAY, TUESDAY, WEDNESDAY

IDLE = {"offset": 0, "settled": 0, "open": 2}


@pytest.fixture
def sale(market):
    """ALFA holds its sale and has the shares. BETA has paid in half. Two cycles have moved nothing."""
    made = market.trade("ALFA", "BETA", 100, "10")
    holds.hold(market.stamp, made)
    market.deliver("ALFA", 100)
    market.pay_in("BETA", "500")
    market.run(f"{TUESDAY} 12:00")
    return made


def test_it_loads_no_book_and_gives_the_same_result(market, sale, monkeypatch):
    monkeypatch.delattr(settling, "Book")
    assert run_cycle(market.stamp) == IDLE


def test_a_release_ends_it_and_so_does_cash(market, sale):
    holds.release(market.stamp, sale)
    run_cycle(market.stamp)
    assert market.has("BETA", ACME) == 50
    assert run_cycle(market.stamp) == run_cycle(market.stamp) == IDLE
    market.pay_in("BETA", "500")
    run_cycle(market.stamp)
    assert market.has("BETA", ACME) == 100


def test_cash_ends_it_in_books_that_have_no_installation(market, sale):
    stamp = market.stamp
    holds.release(stamp, sale)
    Installation.objects.all().delete()
    run_cycle(stamp)
    assert run_cycle(stamp) == IDLE
    credit_advices(stamp, [Credit("the rest", market["BETA"], CASH, 500_00)])
    run_cycle(stamp)
    assert market.has("BETA", ACME) == 100


def test_a_trade_that_is_due_ends_it(market, sale):
    market.trade("GAMA", "BETA", 10, "10", trade_date=sale.trade_date)
    market.run(f"{TUESDAY} 15:30")
    assert run_cycle(market.stamp)["open"] == 4


def test_a_period_cut_short_lapses_the_hold_at_the_next_cycle(market, sale):
    market.run(f"{WEDNESDAY} 12:00")
    builders.parameters(extraordinary_days_domestic=1)
    run_cycle(market.stamp)
    assert market.has("BETA", ACME) == 50


def test_so_does_a_security_that_turns_out_to_be_domestic(market, sale):
    Security.objects.update(market="foreign")
    market.run(f"{FRIDAY} 12:00")
    assert market.has("BETA", ACME) == 0
    Security.objects.update(market="domestic")
    run_cycle(market.stamp)
    assert market.has("BETA", ACME) == 50
