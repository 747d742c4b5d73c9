"""The one clock. Fronts read it when an input arrives, and pass the stamp down to services."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date, datetime, timedelta

from django.utils.translation import gettext as _

from ccvportal.common import real_time
from ccvportal.common.compiled import remembered
from ccvportal.common.models import Installation
from ccvportal.common.moments import MEXICO_CITY, TIMETABLE, Stamp, instant, instant_text, local
from ccvportal.common.refusals import Refusal

__all__ = [
    "MEXICO_CITY",
    "TIMETABLE",
    "Stamp",
    "after_waiting",
    "instant",
    "instant_text",
    "local",
    "now",
    "simulate",
    "stamp_now",
    "today",
]

_waited: ContextVar[timedelta] = ContextVar("waited_before_it_was_read", default=timedelta())


def now() -> datetime:
    known = remembered(real_time.Reading)
    reading = known.get("now") or known.setdefault("now", real_time.read())
    return local(reading.simulated or reading.real)


def today() -> date:
    return now().date()


def stamp_now(actor: str) -> Stamp:
    reading = real_time.read()
    return Stamp(local(reading.simulated or reading.real - _waited.get()), actor)


@contextmanager
def after_waiting(seconds: float) -> Iterator[None]:
    """Within this block, inputs are stamped as having come so long ago: they stood in a queue of ours."""
    token = _waited.set(timedelta(seconds=seconds))
    try:
        yield
    finally:
        _waited.reset(token)


def simulate(moment: datetime) -> None:
    """Set the clock of a demo or a replay."""
    if not Installation.objects.exclude(mode=Installation.Mode.LIVE).update(simulated_now=moment):
        raise Refusal("real_clock", _("Only a demo or a replay may run on a simulated clock."))
