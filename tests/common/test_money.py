from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ccvportal.common import money


@pytest.mark.parametrize(
    ("shares", "price", "centavos"),
    [
        (777, "30.815", 2_394_326),
        (1, "0.005", 1),
        (1, "0.004999", 0),
        (10**12, "1.000001", 100_000_100_000_000),
    ],
)
def test_a_cost_is_rounded_half_up_once(shares, price, centavos):
    assert money.cost(shares, money.to_millionths(price)) == centavos


def test_a_negative_half_goes_away_from_zero():
    assert [money.rounded(Fraction(n, 2)) for n in (-3, -1, 1, 3)] == [-2, -1, 1, 2]


def test_a_shared_sum_goes_by_largest_remainder_then_by_code():
    assert money.share_out(100, {"C": 1, "A": 1, "B": 1}) == {"A": 34, "B": 33, "C": 33}
    assert money.share_out(10, {"A": 1, "B": 2, "C": 4}) == {"A": 1, "B": 3, "C": 6}


@given(st.integers(0, 10**17), st.lists(st.integers(1, 10**12), min_size=1, max_size=8))
def test_a_shared_sum_loses_nothing(total, weights):
    parts = money.share_out(total, dict(enumerate(weights)))
    assert sum(parts.values()) == total
    assert all(
        abs(parts[key] - Fraction(total * weight, sum(weights))) < 1 for key, weight in enumerate(weights)
    )


def test_a_fraction_of_a_centavo_is_not_rounded_away():
    with pytest.raises(ValueError, match="fraction"):
        money.to_centavos("1.005")


def test_amounts_as_text():
    assert (money.pesos(-5), money.money_text(-123_450)) == ("-0.05", "-$1,234.50")
    assert (money.price_text(1_591_350_000), money.price_text(30_815_000)) == ("1,591.35", "30.815")
