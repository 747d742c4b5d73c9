"""The reports of calls and of suspensions."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from django.db.models import Q

from ccvportal.agents.models import Suspension
from ccvportal.common.clock import instant, instant_text
from ccvportal.common.money import pesos
from ccvportal.common.reports import Report
from guarantees.models import Call


def _in_force(day: date | None, start: str, end: str) -> Q:
    """Rows that had begun by the end of that day, and had not ended before it."""
    if day is None:
        return Q()
    begun = Q(**{f"{start}__lt": instant(day + timedelta(days=1))})
    return begun & (Q(**{end: None}) | Q(**{f"{end}__gte": instant(day)}))


def calls(day: date | None) -> Iterator[Sequence[object]]:
    rows = Call.objects.filter(_in_force(day, "issued_at", "covered_at")).select_related("agent")
    for call in rows.order_by("folio"):
        times = instant_text(call.issued_at), instant_text(call.due_at)
        yield call.agent.code, call.concept, *times, pesos(call.issued_amount), call.status


def suspensions(day: date | None) -> Iterator[Sequence[object]]:
    rows = Suspension.objects.filter(_in_force(day, "started_at", "ended_at"), annulled=False)
    for row in rows.select_related("agent").order_by("id"):
        ended = instant_text(row.ended_at) if row.ended_at else ""
        yield row.agent.code, row.kind, instant_text(row.started_at), ended, row.cause


REPORTS = [
    Report("calls", ("agent", "concept", "issued", "due", "amount", "status"), calls),
    Report("suspensions", ("agent", "kind", "from", "to", "cause"), suspensions),
]
