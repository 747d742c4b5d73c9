"""The fees report: every line of the statements issued, before VAT."""

from collections.abc import Iterator
from datetime import date

from ccvportal.billing.models import Line
from ccvportal.common.money import pesos
from ccvportal.common.reports import Report


def _fees(day: date | None) -> Iterator[tuple[str, ...]]:
    lines = Line.objects.filter(statement__issued_at__date=day) if day else Line.objects.all()
    for line in lines.select_related("statement__agent"):
        month, agent = line.statement.month, line.statement.agent
        yield f"{month:%Y-%m}", agent.code, line.concept, pesos(line.amount), line.item, line.subject


REPORTS = [Report("fees", ("month", "agent", "concept", "amount", "item", "subject"), _fees)]
