"""Charts of amounts over a few points in time, whose lines differ by more than their colour."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

from django.utils.translation import gettext as _

from ccvportal.agents.models import Agent
from ccvportal.common.clock import instant_text
from ccvportal.rulebook.parameters import parameters_on
from ccvportal.web import charts
from guarantees.models import Determination, Requirement

DASHES = ("solid", "dot", "dash")
MONTH = timedelta(days=31)
HOUR = timedelta(hours=1)


def marked_lines(x: Sequence[Any], series: charts.Series, *, steps: bool = False) -> dict[str, Any]:
    chart = charts.lines(x, series, centavos=True, steps=steps)
    chart["layout"]["yaxis"]["rangemode"] = "tozero"
    for trace, dash in zip(chart["data"], DASHES, strict=False):
        trace |= {"mode": "lines+markers", "line": {**trace["line"], "dash": dash}}
    return chart


def daily_lines(days: Sequence[date], series: charts.Series) -> dict[str, Any]:
    """A chart of lines by day. Each day is a category, so weekends leave no gap."""
    chart = marked_lines([day.isoformat() for day in days], series)
    chart["layout"]["xaxis"] = {"type": "category", "nticks": 5}
    return chart


def _series(rows: Sequence[Requirement]) -> charts.Series:
    return {
        _("Amount required"): [row.standing.requirement for row in rows],
        _("Collateral"): [row.standing.contributions.total for row in rows],
    }


def requirement_charts(agent: Agent, last: Determination | None) -> dict[str, Any]:
    """Two charts: each determination of the requirement's day, and each day's last in the month before."""
    if last is None:
        return {}
    rows = agent.requirements.filter(determination__lte=last.pk, determination__date__gt=last.date - MONTH)
    rows = rows.select_related("determination").defer("determination__accounts", "determination__parameters")
    month = list(rows.order_by("determination"))
    today = [row for row in month if row.determination.date == last.date]
    day_chart = marked_lines([row.determination.at for row in today], _series(today), steps=True)
    rules = parameters_on(last.date)
    span = rules.instant("opening_time"), max(rules.instant("closing_time"), last.at) + HOUR
    day_chart["layout"]["xaxis"]["range"] = [instant_text(end) for end in span]
    closes = {row.determination.date: row for row in month}
    return {"day_chart": day_chart, "month_chart": daily_lines(list(closes), _series(list(closes.values())))}
