"""The pure rules of a cash settlement, against figures worked out on paper."""

from datetime import date
from fractions import Fraction

import numpy as np
import pytest

from settlement.fails.cash_settlement.rules.evidence import Series, coverage
from settlement.fails.cash_settlement.rules.methods import (
    DayBar,
    Method,
    Quote,
    estimate,
    market_risk,
    method_on,
)
from settlement.fails.cash_settlement.rules.responses import Response, may_follow
from settlement.fails.cash_settlement.rules.selection import select_shares
from tests.fails.stories import run

MILLION = 10**6
DAY = date(2025, 3, 7)


def ranged(percent):
    """A bar that closes at 100 with this true range."""
    return DayBar(DAY, 100 * MILLION, (100 + 3 * percent) * MILLION, 100 * MILLION, 100 * MILLION)


def quote(*percents, tolerance="0.05", **terms):
    bars = [ranged(percent) for percent in percents]
    return Quote(Method.TRUE_RANGE, 100 * MILLION, DAY, bars, 20, Fraction(tolerance), **terms)


@pytest.mark.article("CCV-CR-NO-SC-01/22")
def test_a_true_range_is_the_mean_distance_from_the_close():
    assert DayBar(DAY, 49, 53, 48, 50).true_range == Fraction(1 + 3 + 2, 3 * 50)


@pytest.mark.article("CCV-CR-NO-SC-01/22")
@pytest.mark.parametrize(
    ("percents", "price"),
    [((1, 9, 2), "102"), ((1, 2, 3, 9), "102.5"), ((6, 7, 8), "105"), ((), "100")],
    ids=["median", "an even count", "capped by r", "no bars"],
)
def test_the_reference_price(percents, price):
    assert quote(*percents).price == Fraction(price) * MILLION


@pytest.mark.parametrize(
    ("day", "method"),
    [
        ("2022-01-02", Method.LAST_TRADE),
        ("2022-01-03", Method.SHORTFALL),
        ("2023-04-25", Method.SHORTFALL),
        ("2023-04-26", Method.TRUE_RANGE),
    ],
)
def test_the_date_chooses_the_method(day, method):
    assert method_on(date.fromisoformat(day)) is method


@pytest.mark.article("376.01", "CCV-CR-NO-SC-01/22")
def test_a_tender_raises_the_market_risk_but_the_opening_is_still_measured_from_p():
    terms = estimate(quote(2, tender=120 * MILLION), 10, 900_00, 880_00, 103 * MILLION, 5_00)
    assert terms == (300_00, 20_00, 10_00, 5_00)
    assert (terms.total, terms.to_affected) == (335_00, 310_00)


@pytest.mark.article("CCV-CR-NO-SC-01/22")
def test_no_term_is_negative():
    assert estimate(quote(2, tender=50 * MILLION), 10, 1100_00, 1200_00, 101 * MILLION).total == 0


@pytest.mark.article("376.02")
@pytest.mark.parametrize(
    ("paid", "tender", "risk"), [(990_00, None, 30_00), (900_00, None, 100_00), (900_00, 120, 300_00)]
)
def test_article_376_02_takes_the_largest_of_its_three_figures(paid, tender, risk):
    old = Quote(
        Method.SHORTFALL, 100 * MILLION, risk_rate=Fraction("0.03"), tender=tender and tender * MILLION
    )
    assert estimate(old, 10, paid, paid, opening=200 * MILLION) == (risk, 0, 0, 0)


@pytest.mark.article("373")
def test_article_373_uses_the_value_at_risk_only_on_a_day_without_trades():
    assert market_risk(Quote(Method.LAST_TRADE, 100 * MILLION), 10, 900_00) == 100_00
    assert market_risk(Quote(Method.LAST_TRADE, 100 * MILLION), 10, 1100_00) == 0
    assert (
        market_risk(Quote(Method.LAST_TRADE, 100 * MILLION, risk_rate=Fraction("0.03")), 10, 900_00) == 30_00
    )


@pytest.mark.article("3029.01", "3035")
def test_the_larger_expired_side_is_struck_by_due_date_then_by_place():
    sales = [run(1, "sell", 100), run(2, "sell", 500, due=4, last=10)]
    young = [run(3, "buy", 200, due=4, last=10, place=2), run(4, "buy", 340, due=4, last=10, place=1)]
    others = [run(6, "buy", 70, cause="pool"), run(7, "sell", 70, cause="cash")]
    [selection] = select_shares([*sales, *young, run(5, "buy", 60, place=9), *others], DAY)
    assert selection.quantity == 100
    assert [(cut.runs[0].account, cut.shares) for cut in selection.sales] == [(1, 100)]
    assert [(cut.runs[0].account, cut.shares) for cut in selection.purchases] == [(5, 60), (4, 40)]


def test_the_evidence_counts_openings_at_or_below_p():
    """True ranges of 1, 3 and 2 per cent; the next openings are 1.5, 2.5 and 0 above the close."""
    bars = np.array([[100, 103, 100, 100], [101.5, 107.5, 100, 100], [102.5, 103.5, 100, 100], [100] * 4])
    trials = coverage([Series(bars * MILLION, np.arange(3))], [0, 2], [Fraction("0.02"), Fraction("0.05")])
    assert [(trial.horizon, trial.days, trial.covered) for trial in trials] == [
        (0, 3, 1),
        (0, 3, 2),
        (2, 3, 1),
        (2, 3, 1),
    ]
    assert trials[1].mean_uplift == pytest.approx(0.02)
    assert trials[3].mean_adjustment == pytest.approx((0.005 + 0.005) / 3)


@pytest.mark.article("376.03")
def test_an_agent_may_accept_whatever_was_said_before_and_nothing_follows_its_acceptance():
    for latest in (None, Response.REVIEW, Response.ANSWERED, Response.REFUSED):
        assert may_follow(Response.ACCEPTED, latest)
    assert not any(may_follow(response, Response.ACCEPTED) for response in Response)
