"""The one clock. Fronts read it when an input arrives, and pass the stamp down to services."""

from datetime import date, datetime

from django.utils import timezone
from django.utils.translation import gettext as _

from ccvportal.common.models import Installation
from ccvportal.common.moments import MEXICO_CITY, TIMETABLE, Stamp, instant, instant_text, local
from ccvportal.common.refusals import Refusal

__all__ = [
    "MEXICO_CITY",
    "TIMETABLE",
    "Stamp",
    "instant",
    "instant_text",
    "local",
    "now",
    "simulate",
    "stamp_now",
    "today",
]


def now() -> datetime:
    real = timezone.now()
    return local(Installation.current().simulated_now or real)


def today() -> date:
    return now().date()


def stamp_now(actor: str) -> Stamp:
    return Stamp(now(), actor)


def simulate(moment: datetime) -> None:
    """Set the clock of a demo or a replay."""
    if not Installation.objects.exclude(mode=Installation.Mode.LIVE).update(simulated_now=moment):
        raise Refusal("real_clock", _("Only a demo or a replay may run on a simulated clock."))
