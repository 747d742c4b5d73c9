import random
from collections import Counter
from datetime import date
from fractions import Fraction

import pytest

from settlement.corporate_actions.rules import (
    OpenShares,
    cash_for_fractions,
    late_dividends,
    restated_holds,
    restated_positions,
)
from settlement.words import Side


@pytest.mark.article("376")
def test_buyers_collect_to_the_centavo_what_late_sellers_pay_of_a_dividend():
    """3 shares at 0.255 are 0.765, or 77 centavos. The buyers' thirds of that are 25.67 and 51.33."""
    late = {Side.SELL: {"VEND": 3}, Side.BUY: {"ALFA": 1, "BETA": 2}}
    assert late_dividends(late, 255_000) == {
        (Side.SELL, "VEND"): -77,
        (Side.BUY, "ALFA"): 26,
        (Side.BUY, "BETA"): 51,
    }


def test_no_dividend_passes_where_nobody_is_late():
    assert late_dividends({Side.SELL: {}, Side.BUY: {}}, 255_000) == {}


def sides(seller, buyer, shares, due=4, pool=None, standing="registered"):
    terms = standing, date(2025, 3, due), pool or due
    return [OpenShares((seller, 0), *terms, -shares), OpenShares((buyer, 0), *terms, shares)]


@pytest.mark.article("376")
def test_the_largest_remainders_get_the_share_although_they_did_not_trade_with_each_other():
    """At 1 for 10, A sells 0.8 and B 0.5, while X and Y buy 0.4 each and Z 0.5. That is one share."""
    pieces = sides("A", "X", 4) + sides("A", "Y", 4) + sides("B", "Z", 5)
    assert restated_positions(pieces, Fraction(1, 10)) == [1, 0, 0, 0, 0, 1]


@pytest.mark.article("376")
def test_in_any_market_each_net_is_within_a_share_and_each_due_date_stays_even():
    for seed in range(60):
        pick, pieces = random.Random(seed), []
        ratio = Fraction(*pick.sample(range(1, 11), 2))
        for _trade in range(pick.randint(1, 20)):
            *pair, due = *pick.choices("ABCDE", k=2), pick.randint(4, 6)
            pending = {"pool": (due, *pair), "standing": "unregistered"} if pick.random() < 0.3 else {}
            pieces += sides(*pair, pick.randint(1, 40), due, **pending)
        gaps, pools = Counter(), Counter()
        for piece, shares in zip(pieces, restated_positions(pieces, ratio), strict=True):
            after = shares if piece.shares > 0 else -shares
            pools[piece.pool] += after
            assert abs(after - piece.shares * ratio) < 1
            for depth in (1, 2, 3):
                gaps[piece[:depth]] += after - piece.shares * ratio
        assert not any(pools.values()), seed
        assert max(map(abs, gaps.values())) < 1, seed


def test_partial_holds_are_rounded_together_and_a_whole_one_stays_whole():
    """At 1 for 7, holds of 40 and 30 are 5.71 and 4.29, or 10 between them."""
    sales = {1: (40, 100, 14), 2: (30, 100, 14), 3: (100, 100, 15)}
    assert restated_holds(sales, Fraction(1, 7)) == {1: 6, 2: 4, 3: 15}


@pytest.mark.article("376")
def test_the_cash_for_fractions_adds_up_to_nothing():
    """Two thirds of a share at 1.00 are 67 centavos, which two accounts pay in halves."""
    fractions = {"A": Fraction(2, 3), "B": Fraction(-1, 3), "C": Fraction(-1, 3)}
    assert cash_for_fractions(fractions, 1_000_000) == {"A": 67, "B": -34, "C": -33}
