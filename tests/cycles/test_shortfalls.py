"""The notice of what an agent lacks when a cycle cannot settle."""

import pytest

from ccvportal.common.models import Notice
from settlement.cycles import holds
from tests.small_market import ACME, Market

pytestmark = [pytest.mark.usefixtures("sound_books"), pytest.mark.article("351")]
OTHER = "1_OTRA_A"


def told():
    notices = Notice.objects.filter(kind="cycle.shortfall").order_by("pk")
    return [(notice.recipient, notice.values["what"]) for notice in notices]


def test_each_shortfall_is_told_once_when_it_first_appears():
    """BETA's 30,000 pay for 300 of the 400 delivered. ALFA still lacks 600, and BETA 700 × 100."""
    market = Market("ALFA", "BETA", securities=(ACME, OTHER), cycle_times="10:00,11:00,12:00,15:30")
    market.trade("ALFA", "BETA", 1000, "100", term=0)
    market.deliver("ALFA", 400), market.pay_in("BETA", 30_000)
    market.run("10:00")
    first = [("ALFA", f"600 {ACME}"), ("BETA", "$70,000.00")]
    assert told() == first
    market.trade("ALFA", "BETA", 50, "10", OTHER, term=0)
    market.run("12:00")
    assert told() == first
    market.run("15:30")
    assert told() == [*first, ("ALFA", f"50 {OTHER}")]


def test_the_clearing_agent_is_told_and_neither_held_shares_nor_a_funded_buyer_count():
    market = Market("ALFA", "BETA")
    market.add("NOVA", "ALFA")
    holds.hold(market.stamp, market.trade("NOVA", "BETA", 1000, "100", term=0), 400)
    market.pay_in("BETA", 100_000)
    market.run("12:00")
    assert told() == [("ALFA", f"600 {ACME}")]


def test_an_agent_with_a_sale_to_collect_is_also_told_the_net_cash_that_today_shows():
    """BETA owes 100,000 for its purchase, and its undelivered sale would bring 300 × 100."""
    market = Market("ALFA", "BETA", securities=(ACME, OTHER))
    market.trade("ALFA", "BETA", 1000, "100", term=0)
    market.trade("BETA", "ALFA", 300, "100", OTHER, term=0)
    market.run("12:00")
    text = Notice.objects.get(kind="cycle.shortfall", recipient="BETA").text
    assert f"lacks $100,000.00; 300 {OTHER}." in text
    assert text.endswith("the cash to send is $70,000.00.")
