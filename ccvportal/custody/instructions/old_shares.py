"""A delivery that was made before a split and is confirmed after it. Its figures are old shares."""

from datetime import date
from fractions import Fraction
from math import floor, prod
from typing import NamedTuple

from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp, local
from ccvportal.common.money import CASH
from ccvportal.custody.expectations.expecting import Cause, expect
from ccvportal.custody.instructions.history import keep
from ccvportal.custody.instructions.words import Happening
from ccvportal.custody.models import Instruction
from ccvportal.ledger.accounts import OUTSIDE
from ccvportal.ledger.posting import Move, post

# The identity of a restatement that takes a split back for shares that had left.
UNDONE = "old shares"


class OldShares(NamedTuple):
    """An instruction as it stood on some day: its amount, and what was in transit when it was next split."""

    whole: int
    in_transit: int
    # Of those, what has been confirmed since as old shares.
    delivered: int
    ratio: Fraction

    def as_new(self, shares: int) -> int:
        """What the split made of the next of them. The parts add up, however each is rounded."""
        return floor((self.delivered + shares) * self.ratio) - floor(self.delivered * self.ratio)


def split_after(row: Instruction, day: date | None) -> OldShares | None:
    """None unless a split, which still stands, has restated the instruction after that day."""
    if day is None or row.asset == CASH:
        return None
    restated = row.events.filter(kind=Happening.RESTATED).order_by("id")
    since = [event for event in restated if local(event.at).date() > day]
    splits = [(each.stated, each.moved) for each in since if each.stated and each.identity != UNDONE]
    if (ratio := prod(Fraction(before + change, before) for before, change in splits)) == 1:
        return None
    delivered = sum(each.stated or 0 for each in since if each.identity == UNDONE)
    return OldShares(row.amount - sum(each.moved for each in since), splits[0][0], delivered, Fraction(ratio))


@article("376")
def undo_split(stamp: Stamp, row: Instruction, old: OldShares, shares: int) -> None:
    """These had left, so they were split in their owner's account, and the CCV awaits nothing for them."""
    change = shares - old.as_new(shares)
    posting = post(
        stamp, "split", [Move(OUTSIDE, row.transit_account, change, row.asset)], reference=row.asset
    )
    expect(stamp, posting, Cause.SPLIT, undoes=True)
    row.amount += change
    keep(stamp, row, Happening.RESTATED, identity=UNDONE, stated=shares, moved=change)
