"""What a proposed change would do to every agent, shown before it is approved."""

from datetime import date
from typing import Any

from django.template.loader import render_to_string
from django.utils.translation import gettext_lazy as _

from ccvportal.agents.models import Agent
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import snapshot
from ccvportal.market.models import Security
from ccvportal.web.columns import AgentCode, Money
from guarantees.margin import simulation
from guarantees.margin.rules.sufficiency import Standing
from settlement.positions.for_margin import open_positions

COLUMNS = [
    AgentCode(),
    Money("requirement_before", _("Required now"), "before__requirement"),
    Money("requirement", _("Required after"), "after__requirement"),
    Money("collateral", _("Collateral after"), "after__contributions__total"),
    Money("shortfall_before", _("Shortfall now"), "before__shortfall"),
    Money("shortfall", _("Shortfall after"), "after__shortfall"),
    Money("clearing_fund_shortfall", _("Clearing fund shortfall after"), "after__fund_shortfall"),
]
SHARE_AFTER = Money("clearing_fund_requirement", _("Share required after"), "after__fund_requirement")
FUND_COLUMNS = [
    AgentCode(),
    Money("clearing_fund_requirement_before", _("Share required now"), "before__fund_requirement"),
    SHARE_AFTER,
    Money("clearing_fund", _("Clearing fund"), "before__clearing_fund__total"),
    Money(
        "moved",
        _("Moved from its contributions"),
        lambda row: row["after"].clearing_fund.cash - row["before"].clearing_fund.cash,
    ),
    Money("clearing_fund_shortfall", _("To be called"), "after__fund_shortfall"),
]


def _more_called(before: Standing, after: Standing) -> int:
    """How much more an agent would be called for, in either fund."""
    return max(after.shortfall - before.shortfall, 0) + max(after.fund_shortfall - before.fund_shortfall, 0)


def called_for_more(rows: list[dict[str, Any]]) -> int:
    return sum(_more_called(row["before"], row["after"]) > 0 for row in rows)


def _rows(compared: dict[Agent, simulation.Comparison]) -> list[dict[str, Any]]:
    ordered = sorted(compared.items(), key=lambda each: -_more_called(each[1].before, each[1].after))
    return [{"agent": agent, "before": each.before, "after": each.after} for agent, each in ordered]


def parameter_effect(stamp: Stamp, name: str, value: str, on: date | None = None) -> list[dict[str, Any]]:
    with snapshot():
        return _rows(simulation.effect_of_parameter(stamp.at, open_positions(), name, value, on))


def effect_html(rows: list[dict[str, Any]]) -> str:
    return render_to_string("margin/effect.html", {"columns": COLUMNS, "rows": rows})


def haircut_preview(stamp: Stamp, security: Security, haircut: int | None) -> str:
    with snapshot():
        return effect_html(_rows(simulation.effect_of_haircut(stamp.at, open_positions(), security, haircut)))
