"""Replies count once, however they arrive."""

from itertools import permutations

import pytest

from ccvportal.custody.instructions.rules import OtherFiguresError, Reply, is_repeat, moved_by, reference_of

pytestmark = pytest.mark.article("353", "413")


def counted(*replies):
    """What these confirmations of an instruction of 100 add up to."""
    earlier = []
    for reply in replies:
        if not is_repeat(reply, earlier):
            moved = moved_by(reply, earlier, 100, 100 - sum(each.moved for each in earlier))
            earlier.append(reply._replace(moved=moved))
    return sum(each.moved for each in earlier)


@pytest.mark.parametrize(
    ("replies", "total"),
    [
        ([Reply("a", 40), Reply("a", 40)], 40),
        ([Reply("a", 40), Reply("b", 40), Reply("a", 40)], 80),
        ([Reply("", 40), Reply("", 40)], 40),
        ([Reply("", 40), Reply("a", 40)], 40),
        ([Reply("", 40), Reply("a", 40), Reply("b", 40)], 80),
        ([Reply("", 40), Reply("a", 60)], 100),
        ([Reply("a", 100), Reply("b", 100), Reply("", None)], 100),
        ([Reply("a", 30), Reply("b", 70), Reply("", None), Reply("a", 30)], 100),
        ([Reply("a", 50), Reply("b", 50), Reply("c", None)], 100),
    ],
)
def test_every_order_gives_the_same_total(replies, total):
    assert {counted(*order) for order in permutations(replies)} == {total}


@pytest.mark.parametrize(
    "replies",
    [
        [Reply("a", 101)],
        [Reply("a", 0)],
        [Reply("", 40), Reply("", 61)],
        [Reply("", 40), Reply("a", 61)],
        [Reply("a", 40), Reply("a", 41)],
        [Reply("a", 60), Reply("b", 60)],
        [Reply("a", 40), Reply("b", 100)],
        [Reply("a", 100), Reply("b", 1)],
        [Reply("", None), Reply("a", 60), Reply("b", 60)],
    ],
)
def test_figures_that_cannot_be_this_instructions_are_refused(replies):
    with pytest.raises(OtherFiguresError):
        counted(*replies)


def test_a_reference_fits_iso_15022():
    assert reference_of("250303", 12) == "I250303000000012"
    assert len(reference_of("991231", 10**12 + 5)) == 16
