"""What is wrong with the running of the system now, in words for staff."""

import shutil
import socket
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.utils.translation import gettext, gettext_noop

from ccvportal.common import clock, real_time
from ccvportal.common.words import by_count
from ccvportal.hosting import broker, heartbeats
from ccvportal.hosting.heartbeats import Part
from ccvportal.operations.timetable.turns import next_turn

# Well short of `outage_minutes`, so that staff can act before a delay counts as an outage.
OVERDUE_AFTER = timedelta(minutes=2)
# About two days of a million trades, or five of the largest uploads.
LEAST_FREE_BYTES = 10**9
SILENT = {
    Part.BEAT: gettext_noop("Beat has stopped, so no step will start. Start `ccv beat`."),
    Part.TIMETABLE: gettext_noop("No worker is running the timetable. Check `ccv worker`."),
    Part.GENERAL: gettext_noop("No worker is handling files and notices. Check `ccv worker`."),
    Part.FIX: gettext_noop("The FIX service has stopped, so no trade can come through it. Start `ccv fix`."),
    Part.EXPOSURE: gettext_noop(
        "The live exposure has stopped, so nobody is warned before a call. Check `ccv worker`."
    ),
}


@dataclass(frozen=True)
class Trouble:
    """Something wrong with the running of the system.

    ``subject`` names one occurrence, so that staff are told of each once.
    """

    kind: str
    subject: str
    message: str
    values: dict[str, Any] = field(default_factory=dict)

    @property
    def text(self) -> str:
        return gettext(self.message) % self.values


def overdue_step() -> list[Trouble]:
    turn = next_turn()
    if turn is None or clock.now() - turn.at <= OVERDUE_AFTER:
        return []
    message = gettext_noop("“%(step)s” was due at %(at)s and has not run.")
    values = {"step": turn.step.label, "at": clock.instant_text(turn.at)}
    return [Trouble("step.overdue", f"overdue/{turn.step.name}/{turn.at.isoformat()}", message, values)]


def silent_parts() -> list[Trouble]:
    seen = heartbeats.last_seen()
    silent = heartbeats.silent(seen)
    # Without beat the workers are sent nothing, so their silence says nothing.
    causes = [Part.BEAT] if Part.BEAT in silent else silent
    return [Trouble("process.silent", f"silent/{part}/{seen[part]}", SILENT[part]) for part in causes]


def _minutes(span: timedelta) -> int:
    return round(span / timedelta(minutes=1))


def wrong_clocks() -> list[Trouble]:
    """Each is told once a day, for as long as it lasts."""
    reading, found = real_time.read(), []
    today, host = clock.local(reading.real).date(), socket.gethostname()
    if reading.jump:
        message = by_count(
            abs(_minutes(reading.jump)),
            gettext_noop(
                "The database's clock jumped by %(minutes)s minute, and is not believed. Put it back "
                "or, if it is right, accept it with `ccv clock`."
            ),
            gettext_noop(
                "The database's clock jumped by %(minutes)s minutes, and is not believed. "
                "Put it back or, if it is right, accept it with `ccv clock`."
            ),
        )
        minutes = f"{_minutes(reading.jump):+,}"
        found.append(Trouble("clock.jumped", f"jumped/{today}/{minutes}", message, {"minutes": minutes}))
    elif abs(reading.skew) > real_time.TOLERANCE:
        message = by_count(
            abs(_minutes(reading.skew)),
            gettext_noop(
                "The clock of %(host)s is %(minutes)s minute from the database's. The books are "
                "safe, but sign-ins and FIX sessions on that machine may fail. Set it right."
            ),
            gettext_noop(
                "The clock of %(host)s is %(minutes)s minutes from the database's. The books are safe, "
                "but sign-ins and FIX sessions on that machine may fail. Set it right."
            ),
        )
        values = {"host": host, "minutes": f"{_minutes(reading.skew):+,}"}
        found.append(Trouble("clock.skewed", f"skewed/{today}/{host[:40]}", message, values))
    return found


def redis_away() -> list[Trouble]:
    if broker.answers():
        return []
    message = gettext_noop("Redis does not answer. The workers go on by themselves, and uploads are slower.")
    return [Trouble("redis.away", f"redis/{clock.today()}", message)]


def free_bytes() -> int:
    folders = (settings.DATA_DIR, *settings.DATA_DIR.parents)
    return shutil.disk_usage(next(folder for folder in folders if folder.exists())).free


def low_disk() -> list[Trouble]:
    if (free := free_bytes()) >= LEAST_FREE_BYTES:
        return []
    message = gettext_noop("The disk of the data folder has only %(megabytes)s MB free. Make room.")
    return [Trouble("disk.low", f"disk/{clock.today()}", message, {"megabytes": free // 10**6})]


def surroundings() -> list[Trouble]:
    """What is wrong with the clocks, Redis or the disk, as this process finds them."""
    return wrong_clocks() + redis_away() + low_disk()
