"""The arithmetic of fees, without a database."""

from datetime import date
from fractions import Fraction

import pytest

from ccvportal.billing import rules
from ccvportal.rulebook.definitions.billing import Band

BANDS = [Band(0, Fraction(1, 100), 5_00), Band(3_000_00, Fraction(1, 1000), 20_00)]


@pytest.mark.article("803")
@pytest.mark.parametrize(("amount", "fee"), [(0, 0), (2_999_00, 29_99 + 5_00), (3_000_00, 3_00 + 20_00)])
def test_the_whole_amount_pays_the_rate_of_its_band_and_the_fixed_part(amount, fee):
    assert rules.clearing_fee(amount, rules.band_of(amount, BANDS)) == fee


@pytest.mark.article("803.III")
def test_the_rent_is_2500_dollars_at_the_fix():
    assert rules.rent(2_500_00, 20_123_400) == 50_308_50


@pytest.mark.article("804.II")
def test_a_report_is_recent_for_exactly_two_years():
    assert [rules.is_recent(date(2023, 3, day), date(2025, 3, 3)) for day in (2, 3)] == [False, True]
