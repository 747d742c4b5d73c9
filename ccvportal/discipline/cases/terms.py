"""How long a term lasts. It starts on the day after the event or the service that opens it (631)."""

from dataclasses import dataclass
from datetime import date, time, timedelta
from enum import StrEnum

from django.utils.translation import ngettext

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

    def last_day(self, start: date, calendar: Calendar) -> date:
        if self.unit is Unit.BUSINESS_DAYS:
            return calendar.add(start, self.length)
        if self.unit is Unit.CALENDAR_DAYS:
            return start + timedelta(days=self.length)
        return add_months(start, self.length)

    def __str__(self) -> str:
        texts = {
            Unit.BUSINESS_DAYS: ngettext("%(count)s business day", "%(count)s business days", self.length),
            Unit.CALENDAR_DAYS: ngettext("%(count)s calendar day", "%(count)s calendar days", self.length),
            Unit.MONTHS: ngettext("%(count)s calendar month", "%(count)s calendar months", self.length),
        }
        return texts[self.unit] % {"count": self.length}


PAYMENT = Term(3)  # 611
REVOCATION = Term(1)  # 612
CATALOGUE_NOTICE = Term(5)  # 604.05
RECONSIDERATION_HOURS = (time(8, 30), time(17, 30))  # 615
