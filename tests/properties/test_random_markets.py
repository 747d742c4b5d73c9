"""The invariants hold after every step of random markets. CCV_TEST_SEEDS=200 tries more of them."""

import os
from collections import Counter
from datetime import date

import pytest

from ccvportal.ledger.integrity import balance_faults
from ccvportal.operations.checks import faults
from ccvportal.operations.timetable.scheduler import simulated_runs
from ccvportal.replay.outstanding import outstanding
from ccvportal.rulebook.calendar import business_calendar
from guarantees.clearing_fund.checks import share_advance_faults
from settlement.corporate_actions.checks import split_faults
from settlement.cycles.checks import pool_faults, share_faults
from settlement.models import Run, Trade
from settlement.positions.for_margin import open_positions
from settlement.trades.states import side_states
from tests.builders import at
from tests.properties.random_market import RandomMarket, assert_nothing_waits_needlessly
from tests.properties.who_pays import assert_the_right_member_pays

ASKED = os.environ.get("CCV_TEST_SEEDS")
# Seed 2 has a non-clearing defaulter, charges that pass to its clearing agent, and securities in the funds.
SEEDS = range(int(os.environ.get("CCV_TEST_FIRST_SEED", "0")), int(ASKED)) if ASKED else [2]
EVERY_STEP = (share_faults, pool_faults, balance_faults, share_advance_faults)


def assert_positions_are_the_sum_of_open_sides():
    """Margin works from running sums, and the portal from each trade's place in its run."""
    by_trade, by_margin = Counter(), Counter()
    for state in side_states(list(Trade.objects.all())):
        # What was netted before a reversal stays on record in the mistaken shares.
        if state.status == "registered" and not state.trade.restatements.filter(action__state="reversed"):
            splits = state.trade.restatements.filter(side=state.side, loan=False)
            shares = state.trade.quantity + sum(row.shares_after - row.shares for row in splits)
            assert state.open + sum(line.quantity for line in state.movements) == shares
        if state.early != "linked":
            by_trade[state.account, state.trade.security_id] += (
                state.open if state.side == "buy" else -state.open
            )
    # Shares delivered early need no margin unless they turn late, which a part of one sale can do.
    for run in Run.objects.open().filter(early=True).exclude(role="late"):
        by_trade[run.account_id, run.security_id] += run.quantity - run.used
    positions = open_positions()
    for account, security, quantity, _amount in (positions.ordinary + positions.late).columns.T.tolist():
        by_margin[account, security] += quantity
    assert by_trade == by_margin


def play(market, until, between):
    for run in simulated_runs(at(until)):
        assert [fault for check in EVERY_STEP for fault in check()] == [], run.step
        assert_nothing_waits_needlessly(run.step)
        if run.step in ("cycle", "determination", "close"):
            between()
        if run.step == "borrowing" and run.at < at("2025-03-10 00:00"):
            market.announce_corporate_actions()
        if run.step == "netting":
            market.reverse_corporate_actions()
        if run.step == "corporate_actions":
            assert list(split_faults()) == []
        if run.step == "cycle" and run.at < at("2025-03-06 12:00"):
            market.clients.correct_a_registration()
        if run.step == "cash_settlements_effect":
            market.clients.withdraw_excess()
        if run.step == "charges_passed":
            assert_the_right_member_pays()
        if run.step == "close":
            assert_positions_are_the_sum_of_open_sides()


@pytest.mark.slow
@pytest.mark.article("327")
@pytest.mark.parametrize("seed", SEEDS)
def test_nothing_is_lost_and_everything_ends(db, seed):
    market = RandomMarket(seed)
    play(market, "2025-03-05 17:00", lambda: [market.stir(trading=2) for _round in range(3)])
    play(market, "2025-03-10 17:00", lambda: market.stir(trading=0))
    assert Trade.objects.count() > 10

    market.act("fund_capital", amount=10**7)
    market.act("fund_reserve", amount=10**4)
    for day in business_calendar().days(date(2025, 3, 11), date(2025, 3, 28)):
        if any(outstanding()):
            market.close_out_defaulters()
            play(market, f"{day} 17:00", lambda: None)
    assert list(outstanding()) == []
    assert faults() == []
    assert_the_right_member_pays()
