"""The report of the breaches that have a case. It is confidential (article 625)."""

from collections.abc import Iterator
from datetime import date

from ccvportal.common.reports import Report
from ccvportal.discipline.models import Case


def breaches(day: date | None) -> Iterator[tuple[object, ...]]:
    cases = Case.objects.exclude(infraction="").exclude(state__in=["complained", "dismissed"])
    cases = cases.filter(entries__number=1, entries__at__date=day) if day else cases
    for case in cases.select_related("agent", "filing").order_by("deadline", "id"):
        yield (
            case.agent.code,
            case.infraction,
            case.type,
            case.deadline,
            case.filing.kind if case.filing else "",
        )


REPORTS = [
    Report("breaches", ("agent", "infraction", "type", "deadline", "filing"), breaches, confidential=True),
]
