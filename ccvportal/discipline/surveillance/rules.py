"""When each periodic filing falls due."""

from collections.abc import Iterator
from datetime import date
from itertools import takewhile

from ccvportal.common.articles import article
from ccvportal.discipline.surveillance.duties import PERIODIC, Duty
from ccvportal.rulebook.business_days import Calendar


def periods(duty: Duty, since: date) -> Iterator[date]:
    """The first day of each month in which a periodic filing is due, from the month of `since` on."""
    for year in range(since.year, date.max.year):
        yield from (date(year, m, 1) for m in duty.months if (year, m) >= (since.year, since.month))


@article("505", "506", "508")
def deadlines(first: date, last: date, calendar: Calendar) -> Iterator[tuple[Duty, date, date]]:
    """Each periodic duty that falls due between two days, with its month and its due date."""
    for duty in PERIODIC.values():
        for month in takewhile(lambda month: month <= last, periods(duty, first)):
            if first <= (due := calendar.last_of_month(month)) <= last:
                yield duty, month, due
