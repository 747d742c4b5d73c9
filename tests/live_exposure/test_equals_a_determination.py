"""The live figure is what a real determination, run and rolled back, would store."""

import os
from contextlib import suppress

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from ccvportal.agents import suspensions
from ccvportal.agents.models import PositionAccount, Suspension
from ccvportal.common.lock import rehearsal
from ccvportal.common.refusals import Refusal
from ccvportal.ledger.accounts import POOL
from ccvportal.operations.live_exposure import Watch
from ccvportal.operations.timetable.scheduler import simulated_runs
from ccvportal.rulebook.definitions import margin
from ccvportal.rulebook.safeguards import safeguards
from guarantees.calls.debts import NewDebt, owe
from guarantees.live_exposure.readings import latest_reading, levels_in
from guarantees.margin.determinations import latest_determination
from guarantees.models import Fund
from settlement.models import Trade
from settlement.registration.foreseeing import foresee_determination
from settlement.registration.registering import determine_and_register
from settlement.trades.amendments import cancel_trade
from tests import builders as make
from tests.properties.random_market import RandomMarket
from tests.small_market import Market

SEEDS = range(*map(int, os.environ.get("CCV_TEST_PAGE_SEEDS", "2").split("-")))
OF_MARGIN = {each.name for each in margin.DEFINITIONS} | {"mark_band", "mark_minimum_shares"}
RISKS = ("minimum", "own_ordinary", "own_extraordinary", "answered_ordinary", "answered_extraordinary")


def figures(standing, *, fund=True):
    found = [*(getattr(standing, name) for name in RISKS), standing.shortfall]
    found += [standing.contributions.cash, standing.contributions.counted_securities]
    return found + [standing.fund_requirement, standing.clearing_fund.total] * fund


def assert_equal_to_a_determination(market, watch=None):
    """Returns the foreseen standings, by agent code."""
    with CaptureQueriesContext(connection) as queries:
        foreseen = foresee_determination()
    assert not [each for each in queries if each["sql"].startswith(("INSERT", "UPDATE", "DELETE"))]
    with rehearsal():
        determine_and_register(market.stamp)
        stored = {row.agent_id: row.standing for row in latest_determination().requirements.all()}
    assert {pk: figures(foreseen.standings[pk]) for pk in stored} == {
        pk: figures(each) for pk, each in stored.items()
    }
    if watch:
        watch.look()
        levels = levels_in(latest_reading().agents)
        assert {pk: figures(level.standing, fund=False) for pk, level in levels.items()} == {
            pk: figures(each, fund=False) for pk, each in stored.items()
        }
    return {foreseen.assessment.roster.agents[pk].code: each for pk, each in foreseen.standings.items()}


def test_sides_are_counted_where_a_suspension_will_send_them(db):
    market = Market("ALFA", "BETA", "GAMA")
    market.add("NOVA", "ALFA", "BETA")
    market.run("09:00")
    market.trade("NOVA", "GAMA", 1000, "100")
    suspensions.suspend(market.stamp, market["ALFA"], Suspension.Kind.TEMPORARY, Suspension.Cause.DECISION)
    # Its account with BETA does not exist yet.
    accounts = PositionAccount.objects.count()
    assert assert_equal_to_a_determination(market, Watch())["NOVA"].ordinary == 25_000_00
    assert PositionAccount.objects.count() == accounts
    # The purchase goes to BETA, and the sale will join it: 25% of the net 400 shares, and not of 1,600.
    market.trade("GAMA", "NOVA", 600, "100")
    assert assert_equal_to_a_determination(market, Watch())["NOVA"].ordinary == 10_000_00


def test_debts_the_months_fund_and_the_move_between_funds_come_first(db):
    market = Market("BETA", clearing_fund_minimum=5_000)
    alfa = market.add("ALFA", margin=20_000)
    make.credit("ALFA", "clearing_fund", 7_000)
    market.run("09:00")
    market.trade("BETA", "ALFA", 1000, "100")
    owe(market.stamp, [NewDebt("test", "penalty", alfa, POOL, Fund.CONTRIBUTIONS.account("ALFA"), 1_500_00)])
    make.credit(POOL.owner, "pool", 1_000)
    standings = assert_equal_to_a_determination(market)
    # 25,000 of risk, against 20,000, the 1,000 that the pool can pay, and the fund's excess of 2,000.
    assert (standings["ALFA"].contributions.cash, standings["ALFA"].shortfall) == (23_000_00, 2_000_00)
    assert standings["BETA"].fund_requirement == standings["BETA"].clearing_fund.cash == 5_000_00


def play(seed, until):
    market, watch = RandomMarket(seed), Watch()
    make.parameters(minimum_contribution=200)
    if seed % 2:
        # The add-ons begin at a size that these small trades reach.
        make.parameters(**{each.name: each.recommended for each in safeguards() if each.name in OF_MARGIN})
        make.parameters(concentration_least_traded=100)
    for run in simulated_runs(make.at(until)):
        if run.step == "borrowing":
            market.announce_corporate_actions()
        if run.step == "netting":
            market.reverse_corporate_actions()
        if run.step in ("netting", "cycle", "determination", "close"):
            for _round in range(3):
                market.stir(trading=3)
            if (trades := Trade.objects.order_by("-id")[:3]) and market.random.random() < 0.4:
                with suppress(Refusal):
                    cancel_trade(market.stamp, market.random.choice(trades))
            assert_equal_to_a_determination(market, watch)
        yield market, watch
    assert all(sum(level.causes) == level.risk for level in levels_in(latest_reading().agents).values())


@pytest.mark.slow
def test_a_seeded_market(db):
    assert list(play(2, "2025-03-04 09:30"))


@pytest.mark.soak
@pytest.mark.seeded
@pytest.mark.parametrize("seed", SEEDS)
def test_after_every_step_of_seeded_markets(db, seed):
    """This also shows that no step changes a figure without changing the books' version."""
    for market, watch in play(seed, "2025-03-10 12:30"):
        assert_equal_to_a_determination(market, watch)
