"""Whose money met each default."""

from collections.abc import Iterator
from datetime import date

from ccvportal.common.money import pesos
from ccvportal.common.reports import Report
from guarantees.models import Draw


def waterfall(day: date | None) -> Iterator[tuple[object, ...]]:
    """What each default drew from each account. A recovery is a negative row."""
    draws = Draw.objects.filter(reason__in=Draw.LASTING).select_related("default__agent").order_by("id")
    for draw in draws.filter(date=day) if day else draws:
        yield draw.default.agent.code, draw.owner, draw.kind, pesos(draw.amount), draw.date, draw.layer


REPORTS = [Report("waterfall", ("defaulter", "owner", "account", "amount", "date", "layer"), waterfall)]
