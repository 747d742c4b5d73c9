"""Every security's closes as one table, adjusted for splits: what the risk model reads."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from django.db.models import Aggregate, Max, TextField
from numpy.typing import NDArray

from ccvportal.common.bulk import Integers
from ccvportal.market.models import Bar, BarsVersion, Split


class Joined(Aggregate):
    """A column's values as one text. A Python object for each of a million rows would take seconds."""

    template = "group_concat(%(expressions)s, ' ')"
    output_field = TextField()

    def as_postgresql(self, compiler: Any, connection: Any) -> Any:
        return self.as_sql(compiler, connection, template="string_agg(%(expressions)s::text, ' ')")


@dataclass(frozen=True, eq=False)
class History:
    """A row for each date on which anything closed, and a column for each security, in order of id.

    Closes are millionths for a share as it was on the last date, and NaN where there is none.
    """

    dates: NDArray[np.datetime64]
    securities: Integers
    closes: NDArray[np.float64]


def history_version(until: date) -> tuple[object, ...]:
    """Differs whenever the history up to that date may."""
    last = Bar.objects.filter(date__lte=until).order_by("-date").values_list("date", flat=True).first()
    if last is None:
        return ()
    splits = Split.objects.filter(effective_on__lte=last).order_by("id").values_list()
    token = BarsVersion.objects.values_list("token", flat=True).first()
    return (last, token, Bar.objects.aggregate(last=Max("pk"))["last"], *splits)


def load_history(until: date, depth: int) -> History:
    """The latest ``depth`` dates up to and including ``until``."""
    known = Bar.objects.filter(date__lte=until)
    days = sorted(known.order_by("-date").values_list("date", flat=True).distinct()[:depth])
    if not days:
        return History(np.empty(0, "datetime64[D]"), np.empty(0, np.int64), np.empty((0, 0)))
    dates = np.array(days, "datetime64[D]")
    grouped = known.filter(date__gte=days[0]).values_list("security_id").order_by("security_id")
    found = list(grouped.annotate(days=Joined("date"), closes=Joined("close")))
    closes = np.full((len(found), len(dates)), np.nan)
    rows_of: dict[str, Integers] = {}  # most securities closed on the very same dates
    for column, (_security, days_text, closes_text) in enumerate(found):
        if days_text not in rows_of:
            rows_of[days_text] = np.searchsorted(dates, np.array(days_text.split(), "datetime64[D]"))
        closes[column, rows_of[days_text]] = np.fromstring(closes_text, np.int64, sep=" ")
    closes[closes <= 0] = np.nan
    columns = {row[0]: column for column, row in enumerate(found)}
    for split in Split.objects.filter(effective_on__range=(days[0], days[-1])):
        if split.security_id in columns:
            before = dates < np.datetime64(split.effective_on)
            closes[columns[split.security_id], before] *= split.old / split.new
    return History(dates, np.array(list(columns), np.int64), np.ascontiguousarray(closes.T))
