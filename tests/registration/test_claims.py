"""Correcting a wrong registration after netting, and before settlement."""

import pytest

from ccvportal.agents.members import add_agent
from ccvportal.agents.roster import Roster
from ccvportal.agents.suspensions import suspend
from ccvportal.common.refusals import Refusal
from ccvportal.operations.checks import faults
from settlement.cycles import holds
from settlement.positions.activity import netted_amount, totals
from settlement.positions.netting_figures import netting_figures
from settlement.registration import reassignment
from settlement.registration.rules.claims import last_shares, without
from settlement.trades.states import history
from tests.small_market import ACME, TUESDAY, WEDNESDAY


def correct(market, trade, side, to, claim=None):
    claimant = (market.states(trade)[side == "buy"]).account
    agent = Roster(market.stamp.day).trader(claimant)
    claim = claim or reassignment.claim(market.stamp, agent, trade, side, "Not ours")
    reassignment.uphold_claim(market.stamp, claim, "The exchange confirms", to and market[to])
    assert faults() == []


def open_at_close(market, day=TUESDAY):
    market.run(f"{day} 16:30")
    rows = market.report("open", "date", "agent", "side", "quantity", "amount")
    return [row.removeprefix(f"{day},") for row in rows if row.startswith(day)]


@pytest.mark.slow
@pytest.mark.article("334")
def test_a_netted_purchase_goes_to_the_emergent_agent_which_settles_it(market):
    market.add("EMER", kind="emergent")
    trades = [market.trade("ALFA", "BETA", shares, "10") for shares in (30, 100, 5)]
    market.run(f"{TUESDAY} 09:00")
    correct(market, trades[1], "buy", None)
    market.deliver("ALFA", 135)
    market.pay_in("BETA", "350")
    market.pay_in("EMER", "1000")
    assert open_at_close(market) == []
    assert (market.has("BETA", ACME), market.has("EMER", ACME)) == (35, 100)


@pytest.mark.slow
@pytest.mark.article("334")
def test_an_offset_is_undone_with_its_price_difference_even_once_that_is_paid(market):
    wrong = market.trade("ALFA", "BETA", 100, "12")
    sale = market.trade("BETA", "ALFA", 60, "10")
    market.pay_in("BETA", "120")
    market.run(f"{TUESDAY} 08:30")  # BETA's 60 are offset, and it pays 60 × (12 − 10).
    assert (market.has("BETA"), market.states(sale)[0].netted) == (0, 60)
    correct(market, wrong, "buy", "GAMA")
    state = market.states(sale)[0]
    assert (state.open, state.netted, market.states(wrong)[1].open) == (60, 0, 100)
    assert [(line.quantity, line.amount) for line in history(state)[-2:]] == [(60, 600_00), (-60, -600_00)]
    figures = netting_figures(state.account, sale.security_id, sale.batch.due)
    assert (figures.sold, figures.bought, figures.offset, figures.net_to_deliver) == (60, 0, 0, 60)
    # Only ALFA's offset stands: 720 of its sale against 600 of its purchase.
    assert netted_amount(market.stamp.day, 10**9) == totals().netted == 1320_00
    assert market.report("netting", "agent", "offset", "difference") == ["ALFA,60,120.00", "BETA,0,0.00"]
    assert open_at_close(market) == [
        "ALFA,sell,40,480.00",
        "BETA,cash,0,120.00",
        "BETA,sell,60,600.00",
        "GAMA,buy,100,-1200.00",
    ]


@pytest.mark.slow
@pytest.mark.article("334")
def test_both_accounts_are_netted_afresh_and_a_side_can_come_back(market):
    wrong = market.trade("ALFA", "BETA", 50, "12")
    other = market.trade("ALFA", "BETA", 80, "11")
    sale = market.trade("BETA", "GAMA", 60, "10")
    market.run(f"{TUESDAY} 08:00")
    correct(market, wrong, "buy", "GAMA")
    # The sale of 60 was offset by 50 of the wrong purchase and 10 of the other. Now all 60 are the other's.
    assert [market.states(other)[1].netted, market.states(sale)[0].netted] == [60, 60]
    correct(market, wrong, "buy", "BETA")
    assert (market.states(wrong)[1].open, market.states(wrong)[1].netted) == (50, 0)
    # BETA pays 60 × (11 − 10), and takes 20 at 11 and 50 at 12.
    assert [row for row in open_at_close(market) if "BETA" in row] == [
        "BETA,buy,70,-820.00",
        "BETA,cash,0,-60.00",
    ]


@pytest.mark.slow
@pytest.mark.article("334")
def test_a_cross_becomes_a_sale_to_the_right_buyer(market):
    cross = market.trade("ALFA", "ALFA", 100, "10")
    market.run(f"{TUESDAY} 09:00")
    correct(market, cross, "buy", "BETA")
    assert [(state.open, state.netted) for state in market.states(cross)] == [(100, 0), (100, 0)]
    assert open_at_close(market) == ["ALFA,sell,100,1000.00", "BETA,buy,100,-1000.00"]


@pytest.mark.slow
@pytest.mark.article("334")
def test_a_late_sale_moves_without_its_hold(market):
    sale = market.trade("ALFA", "BETA", 100, "10")
    holds.hold(market.stamp, sale, 40)
    market.run(f"{TUESDAY} 09:00")
    claim = reassignment.claim(market.stamp, market["ALFA"], sale, "sell", "Not ours")
    market.run(f"{WEDNESDAY} 09:00")
    correct(market, sale, "sell", "GAMA", claim)
    state = market.states(sale)[0]
    assert (state.open, state.held, state.role) == (100, 0, "late")


@pytest.mark.parametrize(("delivered", "sold", "at"), [(1, 0, "09:00"), (0, 100, "15:30")])
@pytest.mark.article("334")
def test_a_side_that_has_begun_to_settle_stays(market, delivered, sold, at):
    trade = market.trade("ALFA", "BETA", 100, "10")
    if sold:
        market.trade("BETA", "GAMA", sold, "10")
    if delivered:
        market.deliver("ALFA", delivered)
    market.pay_in("BETA", "1000")
    market.run("09:30")
    claim = reassignment.claim(market.stamp, market["BETA"], trade, "buy", "Not ours")
    market.run(f"{TUESDAY} {at}")
    with pytest.raises(Refusal, match="has settled"):
        correct(market, trade, "buy", "GAMA", claim)
    claim.refresh_from_db()
    assert claim.state == "open"


def test_spans_of_shares():
    assert without([(0, 10)], [(2, 4), (9, 12)]) == [(0, 2), (4, 9)]
    assert last_shares([(0, 5), (8, 10)], 4) == [(8, 10), (3, 5)]


@pytest.mark.article("334", "503.IV")
def test_a_side_goes_to_no_applicant_and_to_no_agent_that_was_already_suspended(market):
    market.add("EMER", kind="emergent")
    add_agent(market.stamp, "NUEVO", "Nuevo", "non_clearing", starts_on=None)
    nova, before = market.add("NOVA", "GAMA"), market.trade("ALFA", "BETA", 10, "10")
    market.run("08:30")
    suspend(market.stamp, nova, "temporary", "decision")
    market.run("09:30")
    after = market.trade("ALFA", "BETA", 10, "10")
    market.run("15:30")
    claim = reassignment.claim(market.stamp, market["BETA"], after, "buy", "Not ours")
    for code, words in (("NUEVO", "Name an agent"), ("NOVA", "already suspended")):
        with pytest.raises(Refusal, match=words):
            correct(market, after, "buy", code, claim)
    correct(market, before, "buy", "NOVA")
