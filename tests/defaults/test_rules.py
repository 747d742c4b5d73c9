"""The pure rules of a default, against figures worked out on paper."""

from collections import Counter

import pytest

from ccvportal.common.money import CASH
from ccvportal.ledger.accounts import Account, Kind
from settlement.defaults.rules import (
    Loss,
    Position,
    Unsettled,
    broker_takes,
    cash_for_charges,
    collateral_sold,
)
from settlement.words import Side

CONTRIBUTIONS, CLEARING_FUND = Account("DEUD", Kind.CONTRIBUTIONS), Account("DEUD", Kind.CLEARING_FUND)


@pytest.mark.article("452")
def test_the_loss_is_what_is_owed_less_what_there_is():
    """It owes 10,000 + 300 + 20 + 1,000, and has 2,000 + 7,000 + 500."""
    loss = Loss(
        purchases=10_000, sales=2000, cash_owed=300, charges=20, advances=1000, proceeds=7000, cash=500
    )
    assert loss.total == 1820


@pytest.mark.article("378")
@pytest.mark.parametrize(
    ("bought", "sold", "in_hand", "to_trade"),
    [(100, 0, 0, -100), (0, 100, 40, 60), (100, 0, 25, -100), (0, 100, 130, 0)],
    ids=["a purchase is sold", "what a sale lacks is bought", "shares in hand stay", "a covered sale"],
)
def test_what_the_broker_must_trade(bought, sold, in_hand, to_trade):
    assert Position("1_ACME_A", bought, sold, in_hand, broker=0).to_trade == to_trade


@pytest.mark.article("453")
def test_a_sale_closes_the_position_and_then_takes_each_fund_in_turn():
    pledged = {CONTRIBUTIONS: 20, CLEARING_FUND: 50}
    assert collateral_sold(100, 100, pledged) == {}
    assert collateral_sold(130, 100, pledged) == {CONTRIBUTIONS: 20, CLEARING_FUND: 10}


def test_charges_and_the_broker_leave_what_the_open_trades_need():
    """It must still pay 600 net, and deliver 30 shares."""
    unsettled = Unsettled()
    unsettled.add(Side.BUY, "1_OTRA_A", 10, 900)
    unsettled.add(Side.SELL, "1_ACME_A", 30, 300)
    assert cash_for_charges(1000, unsettled, owed_to_broker=250) == 150
    assert cash_for_charges(700, unsettled, owed_to_broker=250) == 0
    held = Counter({CASH: 1000, "1_ACME_A": 50})
    assert broker_takes({CASH: 250, "1_ACME_A": 100}, held, unsettled) == {CASH: 250, "1_ACME_A": 20}
