"""Under which heading (rubro) an agent's contributions stand.

They are one balance in the books. The headings divide it by the requirement in force, so a change in that
requirement is an adjustment between them.
"""

from typing import NamedTuple

from ccvportal.common.articles import article
from guarantees.margin.rules.sufficiency import Collateral
from guarantees.words import Heading


class Required(NamedTuple):
    """The two requirements that headings fill before the ordinary one, which takes the rest."""

    minimum: int
    extraordinary: int


@article("411", "416", "421")
def by_heading(held: Collateral, required: Required) -> dict[Heading, Collateral]:
    """Cash fills the extraordinary heading, and then the minimum, which securities complete.

    Whatever is left is ordinary, excess included, as yield is (439).
    """
    extraordinary = min(held.cash, required.extraordinary)
    cash = min(held.cash - extraordinary, required.minimum)
    securities = min(held.counted_securities, required.minimum - cash)
    return {
        Heading.EXTRAORDINARY: Collateral(extraordinary),
        Heading.MINIMUM: Collateral(cash, securities),
        Heading.ORDINARY: Collateral(held.cash - extraordinary - cash, held.counted_securities - securities),
    }


def changes(before: dict[Heading, Collateral], after: dict[Heading, Collateral]) -> dict[Heading, int]:
    """What each heading that changed has gained or, if negative, lost."""
    return {each: change for each in before if (change := after[each].total - before[each].total)}


@article("425")
def adjustments(held: Collateral, before: Required, after: Required) -> list[tuple[Heading, Heading, int]]:
    """What a new requirement takes from one heading and puts in another."""
    left, moved = changes(by_heading(held, before), by_heading(held, after)), []
    for source in left:
        for target in left:
            if (amount := min(-left[source], left[target])) > 0:
                moved.append((source, target, amount))
                left[source] += amount
                left[target] -= amount
    return moved
