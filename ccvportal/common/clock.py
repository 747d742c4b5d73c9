"""The one clock. Fronts read it when an input arrives, and pass the stamp down to services."""

from dataclasses import dataclass
from datetime import date, datetime, time
from zoneinfo import ZoneInfo

from django.utils import timezone
from django.utils.translation import gettext as _

from ccvportal.common.models import Installation
from ccvportal.common.refusals import Refusal

MEXICO_CITY = ZoneInfo("America/Mexico_City")
TIMETABLE = "timetable"


@dataclass(frozen=True)
class Stamp:
    """When an input arrived, and from whom: a user's name, or ``TIMETABLE``."""

    at: datetime
    actor: str = TIMETABLE

    @property
    def day(self) -> date:
        return local(self.at).date()


def local(moment: datetime) -> datetime:
    return moment.astimezone(MEXICO_CITY)


def instant(day: date, hour: time = time.min) -> datetime:
    return datetime.combine(day, hour, MEXICO_CITY)


def instant_text(moment: datetime) -> str:
    return local(moment).strftime("%Y-%m-%d %H:%M")


def now() -> datetime:
    real = timezone.now()
    return local(Installation.objects.values_list("simulated_now", flat=True).first() or real)


def today() -> date:
    return now().date()


def stamp_now(actor: str) -> Stamp:
    return Stamp(now(), actor)


def simulate(moment: datetime) -> None:
    """Set the clock of a demo or a replay."""
    if not Installation.objects.exclude(mode=Installation.Mode.LIVE).update(simulated_now=moment):
        raise Refusal("real_clock", _("Only a demo or a replay may run on a simulated clock."))
