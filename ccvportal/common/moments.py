"""Instants in Mexico City, and the stamp that an input carries. Nothing here reads a clock."""

from dataclasses import dataclass
from datetime import date, datetime, time
from zoneinfo import ZoneInfo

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
