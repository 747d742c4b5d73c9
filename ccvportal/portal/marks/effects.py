"""What another mark would do to each agent, by the determination's own rule on a copy."""

from datetime import datetime
from typing import Any

from django.utils.translation import gettext_lazy as _

from ccvportal.common.lock import snapshot
from ccvportal.web.columns import AgentCode, Money
from guarantees.margin.rules.sufficiency import Standing
from guarantees.margin.simulation import effect_of_marks
from settlement.positions.for_margin import open_positions

FIGURES = {
    "call": (_("Shortfall now"), _("Shortfall after")),
    "requirement": (_("Required now"), _("Required after")),
    "collateral": (_("Collateral now"), _("Collateral after")),
    "excess": (_("Excess now"), _("Excess after")),
}
COLUMNS = [
    AgentCode(),
    *(
        Money(f"{name}_{when}", label)
        for name, labels in FIGURES.items()
        for when, label in zip(("before", "after"), labels, strict=True)
    ),
]
# All nine are too wide for a screen.
ON_SCREEN = [column for column in COLUMNS if column.key != "collateral_before"]


def _figures(standing: Standing) -> dict[str, int]:
    return {
        "requirement": standing.requirement,
        "collateral": standing.contributions.total,
        "excess": standing.excess,
        "call": standing.shortfall + standing.fund_shortfall,
    }


def effect_of_mark(at: datetime, security: int, price: int) -> list[dict[str, Any]]:
    """The agents whose figures would change, the largest rise in a call first."""
    with snapshot():
        compared = effect_of_marks(at, open_positions(), {security: price})
    rows: list[dict[str, Any]] = []
    for agent, each in compared.items():
        sides = {"before": _figures(each.before), "after": _figures(each.after)}
        if sides["before"] != sides["after"]:
            rows.append({"agent": agent} | {f"{n}_{when}": sides[when][n] for when in sides for n in FIGURES})
    return sorted(rows, key=lambda row: (row["call_before"] - row["call_after"], row["agent"].code))
