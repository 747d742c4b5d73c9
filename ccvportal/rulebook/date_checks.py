"""Checks on the dates that people give."""

from datetime import date

from django.utils.translation import gettext as _

from ccvportal.common.clock import Stamp
from ccvportal.common.refusals import Refusal

MAX_DAYS_AWAY = 366


def require_past(stamp: Stamp, day: date) -> None:
    if day > stamp.day:
        raise Refusal("future_date", _("Give the day on which it happened: today or earlier."))


def require_near(stamp: Stamp, day: date) -> None:
    """Refuse a day more than a year away. Its year is mistyped, and would take effect or propose a breach."""
    if abs((day - stamp.day).days) > MAX_DAYS_AWAY:
        raise Refusal(
            "distant_date", _("%(day)s is more than a year from today. Check the year.") % {"day": day}
        )
