"""What a change of stored prices would do to every agent's margin: the real change, rolled back."""

from collections.abc import Callable
from typing import TypedDict

from ccvportal.common import audit
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import rehearsal, snapshot
from guarantees.margin.rules.exposure import Positions
from guarantees.margin.rules.sufficiency import Standing
from guarantees.margin.standing import Assessment
from guarantees.margin.valuation import Valuation
from settlement.positions.for_margin import open_positions


class Effect(TypedDict):
    """One agent's figures in centavos. Plain values, since an upload keeps them as JSON."""

    agent: str
    requirement_before: int
    requirement: int
    shortfall_before: int
    shortfall: int


def effect_on_margin(stamp: Stamp, change: Callable[[], object]) -> list[Effect]:
    """The agents whose requirement or shortfall would change, the largest rise in shortfall first."""

    def as_it_stands() -> tuple[Positions, Assessment, dict[int, Standing]]:
        now = Assessment(Valuation(stamp.at), positions := open_positions())
        return positions, now, now.standings(adjusted=True)

    # This half needs the lock only if something is written meanwhile, and by then the history has been read.
    with snapshot():
        head, (positions, now, before) = audit.head(), as_it_stands()
    with rehearsal():
        if audit.head() != head:
            positions, now, before = as_it_stands()
        change()
        after = Assessment(Valuation(stamp.at), positions).standings(adjusted=True)
    effects = [
        Effect(
            agent=agent.code,
            requirement_before=before[pk].requirement,
            requirement=after[pk].requirement,
            shortfall_before=before[pk].shortfall,
            shortfall=after[pk].shortfall,
        )
        for pk, agent in now.roster.agents.items()
        if (before[pk].requirement, before[pk].shortfall) != (after[pk].requirement, after[pk].shortfall)
    ]
    return sorted(effects, key=lambda each: (each["shortfall_before"] - each["shortfall"], each["agent"]))
