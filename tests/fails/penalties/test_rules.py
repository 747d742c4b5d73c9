"""The penalty's formula, against figures worked out on paper."""

from datetime import date, timedelta
from fractions import Fraction

import pytest

from settlement.fails.penalties.rules import (
    Liable,
    OpenCash,
    Part,
    accruing_parts,
    highest_averages,
    penalty_amount,
)
from settlement.words import Blame
from tests.fails.stories import run

MILLION = 10**6
DAY = date(2025, 3, 7)


def march(day):
    return date(2025, 3, day)


def accruing(day, runs=(), cash=()):
    return accruing_parts(march(day), runs, cash, lambda due: due + timedelta(days=1))


@pytest.mark.article("367", "CCV-CR-NA-02/04")
@pytest.mark.parametrize(("factor", "centavos"), [(3, 93_75), (2, 62_50)], ids=["late", "affected"])
def test_a_penalty_is_the_factor_times_a_day_of_tiie_on_the_shares_at_the_price(factor, centavos):
    """A day of 11.25% on 2,000 shares at 50.00 is 100,000 × 0.1125 / 360 = 31.25."""
    part = Part(DAY, DAY, in_cash=False, shares=2000, amount=90_000_00, rate=11_250_000)
    assert penalty_amount(Fraction(factor), Fraction(50_00), [part]) == centavos


@pytest.mark.article("CCV-CR-NA-02/04")
def test_p_is_the_highest_average_and_not_the_highest_trade():
    runs = [run(1, "sell", 1, 900), run(1, "sell", 9, 100), run(2, "buy", 3, 301), run(3, "buy", 7, 699)]
    assert highest_averages(runs)[1].price == Fraction(301, 3)


def test_a_penalty_is_rounded_once_over_its_due_dates():
    """Each part is 3 × 9% / 360 × 600 centavos = 0.45, which alone would round to nothing."""
    parts = [Part(DAY, DAY, in_cash, 2, 600, rate=9 * MILLION) for in_cash in (False, True)]
    assert penalty_amount(Fraction(3), Fraction(300), parts) == 1


@pytest.mark.article("366.II", "CCV-CR-NA-02/04")
def test_shares_and_cash_earn_a_penalty_from_the_day_after_they_were_due_to_their_last_day():
    sale = run(1, "sell", 100, due=3, last=6, role=Blame.LATE)
    balance = OpenCash(2, Blame.AFFECTED, march(3), march(4), 500_00)
    seller, creditor = Liable(1, 1, Blame.LATE), Liable(2, None, Blame.AFFECTED)
    found = {day: list(accruing(day, [sale], [balance])) for day in range(3, 8)}
    assert found == {3: [], 4: [seller, creditor], 5: [seller], 6: [seller], 7: []}


@pytest.mark.article("CCV-CR-NA-02/04")
def test_each_due_date_has_its_own_rate_and_a_lender_earns_no_penalty():
    sales = [run(1, "sell", shares, due=due, role=Blame.LATE) for shares, due in ((5, 4), (10, 3), (20, 3))]
    lent = run(2, "buy", 35, role=Blame.AFFECTED, loan=True)
    [parts] = accruing(5, [*sales, lent]).values()
    assert [(part.shares, part.rate_for) for part in parts] == [(30, march(4)), (5, march(5))]
