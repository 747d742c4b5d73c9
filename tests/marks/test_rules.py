from datetime import date, timedelta
from fractions import Fraction

import pytest

from ccvportal.market.guards.rules import STAFF_RANK, Guards, Source, Tape, Tick, close_tick
from ccvportal.market.rules import summer_shift

GUARDS, CLOSING = Guards(100, Fraction(15, 100)), 1000
A, B, C, D = 1, 2, 3, 4


def pesos(price):
    return int(Fraction(str(price)) * 1_000_000)


def judged(mark, *trades, guards=GUARDS, others=(), start=1):
    """The mark after these trades, one a millisecond, and the prices held back."""
    tape = Tape.opening(pesos(mark), pesos(mark))
    ticks = [
        Tick(at, 1, at, at, pesos(price), quantity, *(parties or (A, B)))
        for at, (quantity, price, *parties) in enumerate(trades, start)
    ]
    held = tape.take(guards, CLOSING, ticks, others)
    return tape.mark / 1e6, [each.trade.price / 1e6 for each in held]


@pytest.mark.parametrize(
    ("mark", "trades", "after", "held"),
    [
        (10, [(1, 100)], 10, [100]),
        (10, [(99, 11)], 10, []),
        (10, [(100, 11.5)], 11.5, []),
        (10, [(100, 11.500001)], 10, [11.500001]),
        (10, [(100, 8.5)], 8.5, []),
        (10, [(100, 8.499999)], 10, [8.499999]),
        # A round lot is 5 shares only above 200 pesos.
        (199, [(5, 200)], 199, []),
        (199, [(5, 200.000001)], 200.000001, []),
        (199, [(4, 201)], 199, []),
        # The band moves with the mark, and an odd lot does not move it.
        (10, [(100, 11.5), (100, 13.2)], 13.2, []),
        (10, [(1, 11.5), (100, 13.2)], 10, [13.2]),
        # With no mark, the first round lot is believed.
        (0, [(1, 100), (100, 10), (100, 100)], 10, [100]),
        # Three round lots in a row, among four agents.
        (10, [(100, 13, A, B), (100, 13.2, C, D), (100, 13.1, A, C)], 13.1, [13, 13.2]),
        (10, [(100, 13, A, B), (100, 13, B, C), (100, 13, A, C)], 10, [13, 13, 13]),
        (10, [(100, 13, A, B), (99, 13, C, D), (100, 13, C, D)], 10, [13, 13, 13]),
        (10, [(100, 13, A, B), (1, 10), (100, 13, C, D), (100, 13)], 13, [13, 13]),
        (10, [(100, 13, A, B), (100, 13, C, D), (100, 10.1), (100, 13)], 10.1, [13, 13, 13]),
        (10, [(100, 13, A, B), (100, 20, C, D), (100, 13)], 10, [13, 20, 13]),
        (10, [(100, 8.4, A, B), (100, 11.6, C, D), (100, 11.6)], 10, [8.4, 11.6, 11.6]),
        (10, [(100, 40), (100, 20), (100, 20, C, D), (100, 23)], 23, [40, 20, 20]),
        (10, [(100, 20), (100, 20, C, D), (100, 23.000001)], 10, [20, 20, 23.000001]),
    ],
)
def test_which_trades_set_the_mark(mark, trades, after, held):
    assert judged(mark, *trades) == (after, held)


def test_each_guard_is_off_at_zero():
    assert judged(10, (1, 100), guards=Guards()) == (100, [])
    assert judged(10, (1, 11), (100, 100), guards=Guards(100)) == (100, [])
    assert judged(10, (1, 11), (100, 100), guards=Guards(0, GUARDS.band)) == (11, [100])
    # A twentieth of 50 is two and a half shares.
    assert [Guards(50).is_round_lot(shares, pesos(300)) for shares in (2, 3)] == [False, True]


def test_the_close_judges_the_trades_after_it_and_ends_a_run():
    close = [close_tick(CLOSING, pesos(20))]
    assert judged(10, (100, 13), (100, 13, C, D), (100, 13), others=close, start=999) == (20, [13, 13, 13])
    assert judged(10, (100, 21), others=close, start=1001) == (21, [])


def test_an_override_holds_until_the_market_closes():
    override = [Tick(0, STAFF_RANK, 1, 1, pesos(12), source=Source.OVERRIDE)]
    assert judged(10, (100, 12.5), (100, 20), (100, 20, C, D), (100, 20), others=override) == (12, [20] * 3)
    assert judged(10, (100, 12.5), (100, 13), others=override, start=CLOSING) == (13, [])


@pytest.mark.parametrize(
    ("day", "hours"),
    [
        # The United States changes on March's second Sunday and November's first.
        ("2025-03-07", 0),
        ("2025-03-10", 1),
        ("2025-10-31", 1),
        ("2025-11-03", 0),
        # Mexico City changed on April's first Sunday and October's last, until 2022.
        ("2022-04-01", 1),
        ("2022-04-04", 0),
        ("2022-10-28", 0),
        ("2022-10-31", 1),
        ("2023-07-03", 1),
    ],
)
def test_the_session_keeps_in_step_with_new_york(day, hours):
    assert summer_shift(date.fromisoformat(day)) == timedelta(hours=hours)
