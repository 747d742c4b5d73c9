"""How many queries the steps of a fail take."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from ccvportal.common.lock import rehearsal
from ccvportal.market.models import Security
from ccvportal.operations.day import STEPS
from settlement.fails.loans.offers import offer_loan
from tests import builders
from tests.fails.stories import ONE_PER_CENT, bar
from tests.small_market import TUESDAY, WEDNESDAY, Market

pytestmark = pytest.mark.usefixtures("sound_books")


def queries_of_each_step(securities):
    """Over one fail in each security, with a loan, a penalty and a cash settlement."""
    keys, counts = [f"1_S{number}_A" for number in range(securities)], []
    with rehearsal():
        market = Market(
            "ALFA", "BETA", "GAMA", securities=keys, extraordinary_days_domestic=1, cycle_times="15:30"
        )
        market.pay_in("BETA", 10_000_000), builders.credit("CCV", "reserve", 1000)
        for security in Security.objects.all():
            market.trade("ALFA", "BETA", 1000, "100", security.key, term=0)
            offer_loan(market.stamp, market["GAMA"], security, 500, 36 * 10**6)
            bar(TUESDAY, *ONE_PER_CENT, key=security.key)
        market.run("15:30")
        for until in (
            "15:45",
            *(f"{TUESDAY} {hour}" for hour in ("08:00", "16:00", "16:30")),
            f"{WEDNESDAY} 09:00",
        ):
            with CaptureQueriesContext(connection) as queries:
                market.run(until)
            counts.append(len(queries))
        assert len(market.report("cash_settlements")) == securities
    return counts


@pytest.mark.slow
def test_queries_do_not_grow_with_the_number_of_fails():
    assert queries_of_each_step(1) == queries_of_each_step(4)


def test_a_step_with_nothing_to_do_reads_little():
    market = Market("ALFA")
    stamp, reads = market.stamp, {}
    of_fails = ("penalties", "cash_settlements", "borrowing", "pool_loan")
    for step in (step for step in STEPS if step.name.startswith(of_fails)):
        with CaptureQueriesContext(connection) as queries:
            step.run(stamp)
        reads[step.name] = sum(
            query["sql"].startswith("SELECT") and "advisory" not in query["sql"] for query in queries
        )
    assert max(reads.values()) <= 4
