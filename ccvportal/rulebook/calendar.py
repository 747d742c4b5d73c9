"""The calendar in force, and staff's changes to it."""

from datetime import date

from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.common import audit
from ccvportal.common.clock import Stamp
from ccvportal.common.compiled import compiled
from ccvportal.common.lock import locked
from ccvportal.common.models import Installation
from ccvportal.common.outbox import THE_MARKET, Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.rulebook.business_days import Calendar
from ccvportal.rulebook.models import CalendarChange


@compiled
def _changes() -> QuerySet[CalendarChange, tuple[date, bool]]:
    return CalendarChange.objects.order_by("id").values_list("day", "is_holiday")


def business_calendar() -> Calendar:
    return Calendar(dict(_changes()))


@locked
def change_day(stamp: Stamp, day: date, *, is_holiday: bool, source: str) -> None:
    if day <= stamp.day and Installation.current().enforces_notice:
        raise Refusal("day_has_begun", _("Only a day after today can be opened or closed."))
    if business_calendar().is_business_day(day) != is_holiday:
        raise Refusal("no_change", _("The calendar already says so for %(day)s.") % {"day": day})
    CalendarChange.objects.create(
        day=day, is_holiday=is_holiday, source=source, author=stamp.actor, set_at=stamp.at
    )
    audit.record(stamp, "calendar.change", day, is_holiday=is_holiday, source=source)
    if is_holiday:
        message = gettext_noop("%(day)s will not be a business day: %(source)s")
    else:
        message = gettext_noop("%(day)s will be a business day: %(source)s")
    notify(stamp, Topic.RULES, "calendar.changed", THE_MARKET, message, day=day, source=source)
