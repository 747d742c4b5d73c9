"""Signs of life from beat and from the worker of each queue."""

from datetime import datetime, timedelta

from django.utils import timezone

from ccvportal.hosting.models import Heartbeat

Part = Heartbeat.Part
# A worker is silent while it works, and the general one may be importing a million trades.
SILENCE = {
    Part.BEAT: timedelta(minutes=2),
    Part.TIMETABLE: timedelta(minutes=2),
    Part.GENERAL: timedelta(minutes=10),
}


def record(part: Part) -> None:
    beat = Heartbeat(part=part, at=timezone.now())
    Heartbeat.objects.bulk_create([beat], update_conflicts=True, unique_fields=["part"], update_fields=["at"])


def last_seen() -> dict[Part, datetime | None]:
    seen = dict(Heartbeat.objects.values_list("part", "at"))
    return {part: seen.get(part) for part in Part}


def silent(seen: dict[Part, datetime | None]) -> list[Part]:
    now = timezone.now()
    return [part for part, at in seen.items() if at is None or now - at > SILENCE[part]]
