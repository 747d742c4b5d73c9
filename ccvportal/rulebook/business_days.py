"""Business days: Monday to Friday less the CNBV's bank holidays (article 1004)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from functools import cache

import holidays

from ccvportal.common.articles import article
from ccvportal.common.moments import instant, local
from ccvportal.common.refusals import Refusal
from ccvportal.common.words import gettext as _

YEARS = range(2001, 2101)
DAY = timedelta(days=1)


def require_known_year(year: int) -> None:
    if year not in YEARS:
        message = _("The calendar runs from %(first)s to %(last)s, so it cannot tell about %(year)s.")
        raise Refusal("outside_calendar", message % {"first": YEARS[0], "last": YEARS[-1], "year": year})


@cache
def _bank_holidays(year: int) -> frozenset[date]:
    require_known_year(year)
    return frozenset(holidays.financial_holidays("XMEX", years=year))


def month_start(day: date, months_later: int = 0) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months_later, 12)
    return date(year, month + 1, 1)


def add_months(day: date, months: int) -> date:
    """The same day of a later month, or that month's last if it is shorter."""
    return min(month_start(day, months) + (day.day - 1) * DAY, month_start(day, months + 1) - DAY)


@dataclass(frozen=True)
class Calendar:
    """The business days. ``changes`` says, for each day that staff touched, whether it is a holiday."""

    changes: Mapping[date, bool] = field(default_factory=dict)

    @article("1004")
    def is_business_day(self, day: date) -> bool:
        return not self.changes.get(day, day in _bank_holidays(day.year) or day.weekday() >= 5)

    def add(self, day: date, business_days: int) -> date:
        """The day that many business days later, or earlier if negative."""
        step = DAY if business_days > 0 else -DAY
        for _count in range(abs(business_days)):
            day += step
            while not self.is_business_day(day):
                day += step
        return day

    def on_or_after(self, day: date) -> date:
        return self.add(day - DAY, 1)

    def days(self, first: date, last: date) -> Iterator[date]:
        """The business days from the first to the last, both included."""
        return filter(self.is_business_day, (first + n * DAY for n in range((last - first).days + 1)))

    def between(self, start: date, end: date) -> int:
        """How many business days follow the start, up to and including the end."""
        return sum(1 for _day in self.days(start + DAY, end))

    def last_of_month(self, day: date) -> date:
        return self.add(month_start(day, 1), -1)

    def add_hours(self, moment: datetime, hours: int) -> datetime:
        """The moment that many hours later, counting only the hours of business days."""
        moment, left = local(moment), timedelta(hours=hours)
        while True:
            midnight = instant(moment.date() + DAY)
            if self.is_business_day(moment.date()):
                if moment + left < midnight:
                    return moment + left
                left -= midnight - moment
            moment = midnight

    def holidays(self, year: int) -> list[date]:
        """The year's holidays that fall from Monday to Friday."""
        candidates = _bank_holidays(year) | {day for day in self.changes if day.year == year}
        return sorted(day for day in candidates if day.weekday() < 5 and not self.is_business_day(day))
