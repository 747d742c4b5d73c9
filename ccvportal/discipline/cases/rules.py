"""How a term is counted. It starts on the day after the event or the service that opens it."""

from dataclasses import dataclass
from datetime import date, time, timedelta
from enum import StrEnum

from ccvportal.common.articles import article
from ccvportal.common.words import gettext as _
from ccvportal.rulebook.business_days import Calendar, add_months


class Unit(StrEnum):
    BUSINESS_DAYS = "business_days"
    CALENDAR_DAYS = "calendar_days"
    MONTHS = "months"


@dataclass(frozen=True)
class Term:
    length: int
    unit: Unit = Unit.BUSINESS_DAYS
    until: time = time.max
    """The last instant of the last day."""

    @article("631")
    def last_day(self, start: date, calendar: Calendar) -> date:
        if self.unit is Unit.BUSINESS_DAYS:
            return calendar.add(start, self.length)
        if self.unit is Unit.CALENDAR_DAYS:
            return start + timedelta(days=self.length)
        return add_months(start, self.length)

    def __str__(self) -> str:
        one, several = {
            Unit.BUSINESS_DAYS: (_("1 business day"), _("%(count)s business days")),
            Unit.CALENDAR_DAYS: (_("1 calendar day"), _("%(count)s calendar days")),
            Unit.MONTHS: (_("1 calendar month"), _("%(count)s calendar months")),
        }[self.unit]
        return one if self.length == 1 else several % {"count": self.length}
