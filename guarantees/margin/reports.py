"""The report of requirements."""

from collections.abc import Iterator, Sequence
from datetime import date

from ccvportal.common.money import pesos
from ccvportal.common.reports import Report
from guarantees.models import Requirement


def requirements(day: date | None) -> Iterator[Sequence[object]]:
    """Each agent's requirements and collateral at each close."""
    rows = Requirement.objects.filter(determination__closing=True).select_related("agent", "determination")
    rows = rows.filter(determination__date=day) if day else rows
    for row in rows.defer("determination__accounts", "determination__parameters").order_by("id"):
        each = row.standing
        figures = each.ordinary, each.extraordinary, each.requirement, each.contributions.total
        fund = each.fund_requirement, each.clearing_fund.total
        yield row.determination.date.isoformat(), row.agent.code, *map(pesos, (*figures, *fund))


REPORTS = [
    Report(
        "requirements",
        (
            "date",
            "agent",
            "ordinary",
            "extraordinary",
            "requirement",
            "contributions",
            "clearing_fund_requirement",
            "clearing_fund",
        ),
        requirements,
    ),
]
