"""The report of the measures that were served. It is confidential (article 625)."""

from collections.abc import Iterator
from datetime import date

from ccvportal.common.money import pesos
from ccvportal.common.reports import Report
from ccvportal.discipline.models import Measure


def sanctions(day: date | None) -> Iterator[tuple[object, ...]]:
    measures = Measure.objects.filter(revoked=False).exclude(served_at=None)
    measures = measures.filter(served_at__date=day) if day else measures
    for measure in measures.select_related("case__agent").order_by("served_at", "id"):
        case = measure.case
        yield (
            case.agent.code,
            case.infraction,
            case.type,
            measure.pay_by or "",
            pesos(measure.amount),
            pesos(measure.paid),
        )


REPORTS = [
    Report(
        "sanctions", ("agent", "infraction", "type", "pay_by", "amount", "paid"), sanctions, confidential=True
    )
]
