import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ccvportal.interchange.depository.reconciliation.rules.causes import Cause, Clues, likely_cause
from ccvportal.interchange.depository.reconciliation.rules.matching import (
    Item,
    Outcome,
    Timing,
    compare,
    making_up,
    total,
)


def item(amount, *references, **more):
    return Item(amount, references, **more)


def wrong(ours, theirs, carried=0):
    outcome = compare(total(ours), ours, total(theirs) + carried, theirs)
    return [[each.amount for each in side] for side in outcome.wrong_movements(carried)]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(-(10**9), 10**9), st.booleans()), max_size=12))
def test_any_choice_among_a_dozen_items_is_found(choices):
    figure = sum(amount for amount, chosen in choices if chosen)
    assert total(making_up(figure, [Item(amount) for amount, _chosen in choices])) == figure


def test_movements_pair_by_reference_then_in_parts_then_by_amount():
    paid = [item(-100, "I1", instructed=True), item(-100, "I2", instructed=True)]
    assert wrong(paid, [item(-100, "X", "i2"), item(-60, "I1"), item(-40, "I1")]) == [[], []]
    assert wrong(paid, [item(-100, "BANK1"), item(-100)]) == [[], []]
    assert wrong([], [item(50, "A"), item(-50, "A", reversal=True)]) == [[], []]
    # One was paid twice and the other never; or one was paid under a reference that is not ours.
    assert wrong(paid, [item(-100, "I1"), item(-100, "I1")]) == [[-100], [-100]]
    assert wrong(paid, [item(-100, "I1"), item(-100, "OTHER")]) == [[-100], [-100]]


def test_wrong_movements_that_offset_are_found_and_no_difference_is_told_twice():
    assert wrong([], [item(500, "A"), item(-500, "B")]) == [[500, -500], []]
    assert wrong([item(70, "A"), item(-70, "B")], []) == [[], [70, -70]]
    assert wrong([], [item(-5, "FEE")]) == [[], []]
    assert compare(100, [], 100, [item(5, "REFUND")]).wrong_movements(carried=-5) == ([], [])
    assert compare(100, [item(30, "EARLIER")], 100, []).wrong_movements() == ([], [])


def test_only_what_may_have_moved_by_then_explains_a_balance():
    late = [item(-30, "I1", timing=Timing.PERHAPS), item(-20, "I2", timing=Timing.PERHAPS)]
    after = item(-7, "I3", timing=Timing.AFTER)
    differences = [compare(100, [*late, after], stated, None).difference for stated in (100, 70, 80, 50, 93)]
    assert differences == [0, 0, 0, 0, -7]
    assert compare(100, [after], 93, [item(-7, "I3")]).late == [after]


SHARES = {"is_cash": False}


@pytest.mark.parametrize(
    ("outcome", "clues", "cause", "related"),
    [
        (Outcome(0, 5), {"known_account": False}, Cause.UNKNOWN_ACCOUNT, ()),
        (Outcome(0, 5), {"known_asset": False}, Cause.UNKNOWN_SECURITY, ()),
        (
            Outcome(90, 40),
            {"instructed": [item(-20, "A"), item(-9, "B"), item(-30, "C")]},
            Cause.UNCONFIRMED,
            ("A", "C"),
        ),
        (Outcome(90, 85, extra=[item(-5, "B")]), {"instructed": [item(-9, "B")]}, Cause.UNCONFIRMED, ("B",)),
        (Outcome(0, 7), {"expected": [item(7, "EXP1")], "others": {"b": -7}}, Cause.EXPECTED, ("EXP1",)),
        (Outcome(9, 0), {"came_back": [item(-9, "A")]}, Cause.PAID_ANYWAY, ("A",)),
        (Outcome(0, 7), {"others": {"b": -3, "c": 1, "d": -4}}, Cause.WRONG_ACCOUNT, ("b", "d")),
        (Outcome(9, 2, extra=[item(-7, "R", reversal=True)]), {}, Cause.REVERSED, ("R",)),
        (Outcome(9, 2, extra=[item(-7, "R")]), {"booked": [item(7, "R")]}, Cause.REVERSED, ("R",)),
        (Outcome(9, 16), {"booked": [item(7, "R")]}, Cause.DOUBLED, ("R",)),
        (Outcome(14, 7), {"booked": [item(7, "R"), item(7, "S")]}, Cause.BOOKED_TWICE, ("R", "S")),
        (Outcome(9, 2), {"booked": [item(7, "R")]}, Cause.NOT_SHOWN, ("R",)),
        (Outcome(125_400, 124_500), {}, Cause.TRANSPOSED, ()),
        (Outcome(5_001, 5_028), {"booked": [item(1_014, "R")]}, Cause.TRANSPOSED, ("R",)),
        (Outcome(1_234, 123_400), {}, Cause.DECIMAL, ()),
        (Outcome(150, 450), SHARES, Cause.SPLIT, ()),
        (Outcome(1_003, 250), SHARES, Cause.SPLIT, ()),
        (Outcome(9_000_000, 8_942_000), {}, Cause.FEE, ()),
        (
            Outcome(9_000_000, 8_000_001, extra=[item(-999_999, "F", detail="Comisión")]),
            {},
            Cause.FEE,
            ("F",),
        ),
        (Outcome(9_000_000, 8_000_001), {}, Cause.NOT_INSTRUCTED, ()),
        (Outcome(150, 450), {}, Cause.NO_ADVICE, ()),
    ],
)
def test_a_break_proposes_its_cause(outcome, clues, cause, related):
    assert likely_cause(outcome, Clues(**clues)) == (cause, related)


def test_an_advice_that_went_from_suspense_to_its_account_is_one_movement():
    dividend = [item(500, "DIV"), item(-500, "DIV"), item(500, "DIV")]
    assert wrong(dividend, [item(500, "DIV")]) == [[], []]
    assert wrong([item(500, "IN"), item(-500, "OUT")], []) == [[], [500, -500]]
