"""Every security's closes as one table, adjusted for splits: what the risk model reads."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from django.db.models import Aggregate, Max, TextField
from numpy.typing import NDArray

from ccvportal.common.arrays import Integers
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
    """A value that changes whenever the history up to that date may have changed."""
    last = Bar.objects.filter(date__lte=until).order_by("-date").values_list("date", flat=True).first()
    if last is None:
        return ()
    splits = Split.objects.filter(effective_on__lte=last).order_by("id").values_list()
    token = BarsVersion.objects.values_list("token", flat=True).first()
    return (last, token, Bar.objects.aggregate(last=Max("pk"))["last"], *splits)


def load_history(until: date, depth: int) -> History:
    """The closes of the latest ``depth`` dates, up to and including ``until``."""
    by_date = Bar.objects.filter(date__lte=until).values_list("date").order_by("-date")
    found = list(by_date.annotate(securities=Joined("security"), closes=Joined("close"))[:depth])[::-1]
    if not found:
        return History(np.empty(0, "datetime64[D]"), np.empty(0, np.int64), np.empty((0, 0)))
    days = [row[0] for row in found]
    dates = np.array(days, "datetime64[D]")
    listed = {text: np.fromstring(text, np.int64, sep=" ") for text in {row[1] for row in found}}
    securities = np.unique(np.concatenate(list(listed.values())))
    closes = np.full((len(days), len(securities)), np.nan)
    for row, (_day, ids, prices) in enumerate(found):
        closes[row, np.searchsorted(securities, listed[ids])] = np.fromstring(prices, np.int64, sep=" ")
    closes[closes <= 0] = np.nan
    for split in Split.objects.filter(effective_on__range=(days[0], days[-1])):
        before = dates < np.datetime64(split.effective_on)
        closes[np.ix_(before, securities == split.security_id)] *= split.old / split.new
    return History(dates, securities, closes)
