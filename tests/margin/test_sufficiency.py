"""Whether collateral is enough, who answers for what it leaves, and what may be withdrawn. In pesos."""

import pytest

from guarantees.margin.rules.sufficiency import AccountRisk, Collateral, Standing, uncovered_parts

NOVA, ALFA, BETA = 1, 2, 3
CODES = {NOVA: "NOVA", ALFA: "ALFA", BETA: "BETA"}


@pytest.mark.article("416", "420.III")
def test_the_shortfall_is_the_requirement_less_the_balance():
    standing = Standing(minimum=500, own_ordinary=200, own_extraordinary=100, contributions=Collateral(250))
    assert (standing.requirement, standing.shortfall, standing.excess) == (600, 350, 0)
    assert standing.plus(cash=400).excess == 50


@pytest.mark.article("412.I")
def test_a_withdrawal_may_take_the_excess_less_the_charges_not_yet_collected():
    standing = Standing(own_ordinary=20_000, contributions=Collateral(50_000), unpaid_charges=500)
    assert standing.withdrawable_cash() == 29_500


@pytest.mark.article("412.I")
def test_securities_may_leave_as_far_as_the_excess_pays_for_whole_shares():
    # 1,000 shares that count for 9 each stand against 5,000. The 4,000 of excess is 444 shares and a bit.
    standing = Standing(own_ordinary=5_000, contributions=Collateral(securities=9_000))
    assert standing.withdrawable_shares(1_000, lambda shares: 9 * shares) == 444


@pytest.mark.article("412.II")
def test_no_more_of_an_asset_may_leave_than_the_fund_holds_however_large_the_excess():
    standing = Standing(contributions=Collateral(cash=300, securities=9_000))
    assert standing.withdrawable_cash() == 300
    assert standing.withdrawable_shares(1_000, lambda shares: 9 * shares) == 1_000


@pytest.mark.article("424")
@pytest.mark.parametrize(("late", "free"), [(10_000, 0), (0, 10_000)])
def test_the_cash_behind_a_late_obligation_is_free_once_that_is_extinguished(late, free):
    standing = Standing(own_ordinary=20_000, own_extraordinary=late, contributions=Collateral(30_000))
    assert standing.withdrawable_cash() == free


@pytest.mark.article("434")
@pytest.mark.parametrize(("contributions", "free"), [(100, 500), (99, 0)])
def test_the_clearing_funds_excess_may_leave_only_while_contributions_are_not_short(contributions, free):
    standing = Standing(
        own_ordinary=100,
        contributions=Collateral(contributions),
        fund_requirement=1_000,
        clearing_fund=Collateral(1_500),
    )
    assert standing.withdrawable_cash(clearing_fund=True) == free


def test_clearing_agents_share_a_defaulters_uncovered_risk_by_account_before_the_minimum():
    accounts = [
        AccountRisk(1, NOVA, ALFA, ordinary=60_000, extraordinary=0, answered=True),
        AccountRisk(2, NOVA, BETA, ordinary=20_000, extraordinary=10_000, answered=True),
    ]
    # NOVA's cash covers the 10,000 that is late, and half of the 80,000 that is not.
    assert uncovered_parts(accounts, Collateral(50_000), CODES) == {ALFA: (30_000, 0), BETA: (10_000, 0)}
    assert Standing(minimum=25_000, answered_ordinary=30_000).requirement == 30_000
    assert Standing(minimum=25_000, answered_ordinary=10_000).requirement == 25_000


@pytest.mark.article("331")
@pytest.mark.parametrize(("answered", "parts"), [(True, {ALFA: (20_000, 6_000)}), (False, {})])
def test_trades_registered_within_a_limit_are_answered_for_under_their_own_concept(answered, parts):
    account = AccountRisk(1, NOVA, ALFA, ordinary=20_000, extraordinary=10_000, answered=answered)
    assert uncovered_parts([account], Collateral(4_000), CODES) == parts
