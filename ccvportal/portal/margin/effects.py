"""What a proposed change would do to every agent, shown before it is approved."""

from typing import Any

from django.template.loader import render_to_string
from django.utils.translation import gettext_lazy as _

from ccvportal.agents.models import Agent
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import snapshot
from ccvportal.market.models import Security
from ccvportal.web.columns import AgentCode, Money
from guarantees.margin import simulation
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


def _rows(compared: dict[Agent, simulation.Comparison]) -> list[dict[str, Any]]:
    ordered = sorted(compared.items(), key=lambda each: each[1].before.shortfall - each[1].after.shortfall)
    return [{"agent": agent, "before": each.before, "after": each.after} for agent, each in ordered]


def parameter_effect(stamp: Stamp, name: str, value: str) -> list[dict[str, Any]]:
    with snapshot():
        return _rows(simulation.effect_of_parameter(stamp.at, open_positions(), name, value))


def effect_html(rows: list[dict[str, Any]]) -> str:
    return render_to_string("margin/effect.html", {"columns": COLUMNS, "rows": rows})


def haircut_preview(stamp: Stamp, security: Security, haircut: int | None) -> str:
    with snapshot():
        return effect_html(_rows(simulation.effect_of_haircut(stamp.at, open_positions(), security, haircut)))
