"""At random instants of random markets no page fails, figures agree and forecasts come true.

CCV_TEST_PAGE_SEEDS=50 plays the first fifty seeds, and CCV_TEST_PAGE_SEEDS=17-18 only seed 17.
"""

import os
from collections import Counter
from datetime import date, time, timedelta
from random import Random

import pytest

from ccvportal.agents.models import Agent
from ccvportal.common import clock
from ccvportal.operations.checks import faults
from ccvportal.rulebook.calendar import business_calendar
from guarantees.models import Default
from settlement.models import Detour, Fail, Trade, TradeEvent
from settlement.trades.amendments import cancel_trade
from tests import builders
from tests.properties.forecasts import FORECASTS
from tests.properties.onlookers import Onlookers
from tests.properties.random_market import AGENTS, SECURITIES, RandomMarket

ASKED = os.environ.get("CCV_TEST_PAGE_SEEDS")
SEEDS = range(*map(int, ASKED.split("-"))) if ASKED else [0]
# Monday to the Tuesday after: long enough for a cash settlement and a default, and with a weekend in it.
DAYS = [date(2025, 3, 3) + timedelta(day) for day in (0, 1, 2, 3, 4, 5, 7, 8)]
TRADING_DAYS = 4
CLOSE = time(16, 30)


def instants(pick):
    """One before the netting of 08:00, some while the market works, the close, and one in the evening."""
    minutes = [
        pick.randrange(8 * 60),
        *pick.sample(range(8 * 60, 16 * 60 + 30, 5), 4),
        pick.randrange(17 * 60, 24 * 60),
    ]
    return sorted([CLOSE, *(time(*divmod(minute, 60)) for minute in minutes)])


def act(market, pick, trading):
    for _round in range(3):
        market.stir(trading=trading)
    if trading and pick.random() < 0.3:
        # An exchange's slips: a price that it takes back, or a term that the CCV does not clear.
        parties, security = pick.sample(AGENTS, 2), pick.choice(SECURITIES)
        if pick.random() < 0.5:
            cancel_trade(market.stamp, market.trade(*parties, 50, "1000", security))
        else:
            market.trade(*parties, 50, "10", security, term=30)
    sale = trading and Trade.objects.order_by("pk").last()
    if (
        sale
        and pick.random() < 0.4
        and market.act("early_delivery", sale.seller.agent.code, reference=sale.key)
    ):
        market.deliver(sale.seller.agent.code, sale.quantity, sale.security.key, "early_delivery")


@pytest.mark.slow
@pytest.mark.article("335", "342", "364", "2013.VIII")
@pytest.mark.seeded
@pytest.mark.parametrize("seed", SEEDS)
def test_pages_agree_and_forecasts_come_true(db, settings, seed):
    settings.API_RATE = 10**9
    market, pick, met = RandomMarket(seed), Random(f"onlookers {seed}"), Counter()
    builders.install("demo")  # A replay would record no closed day.
    Agent.objects.filter(code="DELTA").update(kind=Agent.Kind.EMERGENT)
    onlookers = Onlookers(market, pick)
    for number, day in enumerate(DAYS):
        works = business_calendar().is_business_day(day)
        hours = [hour for hour in instants(pick) if clock.instant(day, hour) > clock.now()]
        watched = {pick.choice(hours), *(hours[:1] if number <= TRADING_DAYS else ())}
        for hour in hours:
            market.run(f"{day} {hour}")
            if works and hour == CLOSE:
                onlookers.look_at_the_close()
                if day == DAYS[-1]:
                    onlookers.look_back()
                market.close_out_defaulters()
            else:
                act(market, pick, 3 * (number < TRADING_DAYS and hour >= time(8)))
                if hour == hours[1] and number < TRADING_DAYS and pick.random() < 0.3:
                    market.announce_corporate_actions()
            if hour in watched:
                onlookers.look()
                met.update(
                    forecast.__name__ for forecast in FORECASTS if works and forecast(market, onlookers)
                )
    onlookers.open_the_rest()
    assert faults() == []
    met.update(TradeEvent.objects.values_list("kind", flat=True))
    met.update(fail=Fail.objects.count(), default=Default.objects.count())
    met.update(Detour.objects.filter(uncleared="").values_list("status", flat=True))
    # The seeds that always run were chosen for having all of this.
    wanted = {"held", "early_linked", "fail", "rejected", "cancelled", "default"}
    wanted |= {each.__name__ for each in FORECASTS}
    assert ASKED or wanted <= set(+met)
