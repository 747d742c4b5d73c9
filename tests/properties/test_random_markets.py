"""The invariants hold after every step of random markets. CCV_TEST_SEEDS=200 tries more of them."""

import os
from collections import Counter
from contextlib import nullcontext, suppress
from datetime import date
from functools import partial
from random import Random
from types import SimpleNamespace

import pytest
from django.db.models import Sum

from ccvportal.common.models import Installation
from ccvportal.common.money import CASH, to_centavos
from ccvportal.common.refusals import Refusal
from ccvportal.custody import link
from ccvportal.custody.instructions import queries, remedies, replies, sending
from ccvportal.custody.instructions.checks import EXEMPT, instruction_faults
from ccvportal.custody.models import Instruction
from ccvportal.ledger.integrity import balance_faults
from ccvportal.ledger.models import Balance, Transfer
from ccvportal.operations.checks import faults
from ccvportal.operations.timetable.scheduler import simulated_runs
from ccvportal.replay.outstanding import outstanding
from ccvportal.rulebook.calendar import business_calendar
from guarantees.clearing_fund.checks import share_advance_faults
from settlement.corporate_actions.checks import split_faults
from settlement.cycles.checks import pool_faults, share_faults
from settlement.models import Run, Trade
from settlement.positions.for_margin import open_positions
from settlement.trades.side_table import side_table
from settlement.trades.states import side_states
from tests.builders import at, parameters
from tests.large_books import assert_what_is_kept_is_stored, keeping, treat_as_large
from tests.properties.random_market import RandomMarket, assert_nothing_waits_needlessly
from tests.properties.who_pays import assert_the_right_member_pays

ASKED = os.environ.get("CCV_TEST_SEEDS")
# Seed 2 has a non-clearing defaulter, charges that pass to its clearing agent, and securities in the funds.
SEEDS = range(int(os.environ.get("CCV_TEST_FIRST_SEED", "0")), int(ASKED)) if ASKED else [2]
EVERY_STEP = (share_faults, pool_faults, balance_faults, share_advance_faults)


@pytest.fixture(autouse=True)
def _even_seeds_are_large_markets(seed, monkeypatch):
    if seed % 2 == 0:
        treat_as_large(monkeypatch)


@pytest.fixture(autouse=True)
def _half_of_the_markets_keep_what_they_write(db, seed, monkeypatch):
    with keeping(monkeypatch) if seed % 4 >= 2 else nullcontext():
        yield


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


def assert_the_table_of_sides_agrees_with_each_side():
    trades = list(Trade.objects.order_by("-pk"))
    states, table = side_states(trades), trades and side_table([trade.pk for trade in trades])
    for name in (
        ("account", "status", "early", "ground", "role", "open", "held", "netted", "settled")
        if trades
        else ()
    ):
        assert getattr(table, name).tolist() == [getattr(state, name) for state in states], name


def assert_what_came_in_less_the_instructions_is_in_the_books(market):
    """Shares that a split cancels, and postings that are corrected, count against what came in."""
    left = Counter()
    for asset, amount in Transfer.objects.filter(source_kind="outside").values_list("asset", "amount"):
        left[asset] += amount
    undone = Transfer.objects.filter(EXEMPT, target_kind="outside")
    for asset, amount in undone.values_list("asset", "amount"):
        left[asset] -= amount
    for line in market.report("instructions", "asset", "amount", "state"):
        asset, amount, state = line.split(",")
        assert state == "confirmed"
        left[asset] -= to_centavos(amount) if asset == CASH else int(amount)
    held = Balance.objects.exclude(kind="outside").values_list("asset").annotate(Sum("amount"))
    assert left == Counter(dict(held))


def play(market, until, between):
    for run in simulated_runs(at(until)):
        assert [fault for check in EVERY_STEP for fault in check()] == [], run.step
        assert_nothing_waits_needlessly(run.step)
        assert_what_is_kept_is_stored()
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
        if run.step in ("netting", "close"):
            assert_the_table_of_sides_agrees_with_each_side()


@pytest.mark.slow
@pytest.mark.article("327")
@pytest.mark.seeded
@pytest.mark.parametrize("seed", SEEDS[::2])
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
    assert_what_came_in_less_the_instructions_is_in_the_books(market)


@pytest.mark.soak
@pytest.mark.seeded
@pytest.mark.parametrize("seed", SEEDS[1::2] or SEEDS)
def test_the_books_hold_whatever_the_depository_answers(db, seed, monkeypatch):
    """Every other market, with instructions that are left open, paid in part, rejected and cancelled."""
    monkeypatch.setattr(link, "Installation", SimpleNamespace(current=Installation))
    parameters(depository_link="confirmed")
    market, chance = RandomMarket(seed), Random(seed)

    def answer_and_stir(trading):
        for row in queries.open_instructions():
            part, stamp = chance.randint(1, row.in_transit), market.stamp
            with suppress(Refusal):
                chance.choice(
                    [
                        partial(replies.confirm, stamp, row),
                        partial(replies.confirm, stamp, row, part, identity=str(chance.random())),
                        partial(replies.reject, stamp, row, "No", part, identity=str(chance.random())),
                        partial(replies.cancel, stamp, row, "No"),
                        *[partial(sending.mark_sent, stamp, [row])] * 3,
                    ]
                )()
        for row in queries.undelivered():
            if chance.random() < 0.3:
                with suppress(Refusal):
                    remedies.instruct_anew(market.stamp, row)
        market.stir(trading=trading)
        assert list(instruction_faults()) == []

    play(market, "2025-03-05 17:00", lambda: answer_and_stir(4))
    play(market, "2025-03-10 17:00", lambda: answer_and_stir(0))
    market.act("fund_capital", amount=10**7)
    market.close_out_defaulters()
    play(market, "2025-03-12 17:00", lambda: answer_and_stir(0))
    assert Instruction.objects.filter(returned__gt=0).exists()
    assert faults() == []
