"""Real time. It is the database's, so that no host's clock can stamp an input or bring on a step.

The database's clock is itself checked against the time since this machine booted, which nobody can set. When
it jumps, time goes on as it was going until the clock is put back or an operator accepts it.
"""

import shutil
import time
import uuid
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path

from django.conf import settings
from django.db import connection
from django.utils import timezone

from ccvportal.common import trips
from ccvportal.common.durable import write_whole
from ccvportal.common.models import Installation

TOLERANCE = timedelta(minutes=1)
BOOT_ID = Path("/proc/sys/kernel/random/boot_id")


def uptime() -> float:
    """Seconds since this machine booted, with any that it slept."""
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


def ask_database() -> tuple[datetime | None, datetime]:
    """The simulated time, if there is one, and what the database's clock says."""
    if connection.vendor != "postgresql":
        return Installation.current().simulated_now, timezone.now()
    sql = f"SELECT (SELECT simulated_now FROM {Installation._meta.db_table}), clock_timestamp()"
    [(simulated, told)] = trips.read(sql, (), prepared=True)
    return simulated, told


def _folder() -> Path:
    return Path(settings.DATA_DIR) / "clock"


class Anchor:
    """When this machine booted, by the database's clock. Its processes share that through a file."""

    def __init__(self) -> None:
        self.path = _folder() / (BOOT_ID.read_text().strip() if BOOT_ID.exists() else uuid.uuid4().hex)
        self.booted = self.saved = self._stored()

    def _stored(self) -> float | None:
        try:
            return float(self.path.read_text())
        except (FileNotFoundError, NotADirectoryError, ValueError):
            return None

    def save(self, booted: float) -> None:
        self.booted = self.saved = booted
        write_whole(self.path, [repr(booted).encode()])

    def jump(self, earliest: float, latest: float) -> float:
        """Seconds by which a clock has jumped, if it puts the boot between these two. Drift is followed."""
        if self.booted is None:
            return 0
        if abs(min(max(self.booted, earliest), latest) - self.booted) > TOLERANCE.total_seconds():
            # An operator who accepts the clock deletes the file.
            self.saved = self._stored()
            self.booted = latest if self.saved is None else self.saved
        nearest = min(max(self.booted, earliest), latest)
        if abs(nearest - self.booted) > TOLERANCE.total_seconds():
            return nearest - self.booted
        self.booted = nearest
        if self.saved is None or abs(nearest - self.saved) > 1 or not self.path.exists():
            with suppress(OSError):
                self.save(nearest)
        return 0


anchor = cache(Anchor)


@dataclass(frozen=True)
class Reading:
    """``jump`` is how far the database's clock is from ``real``, while it is not believed.

    ``skew`` is how far this machine's own clock is ahead of the database's.
    """

    simulated: datetime | None
    real: datetime
    jump: timedelta = timedelta()
    skew: timedelta = timedelta()


def read() -> Reading:
    before, own_before = uptime(), timezone.now()
    simulated, told = ask_database()
    jump = timedelta(seconds=anchor().jump(told.timestamp() - uptime(), told.timestamp() - before))
    skew = min(max(told, own_before), timezone.now()) - told
    return Reading(simulated, told - jump, jump, skew)


def real_now() -> datetime:
    """Real time without a query, for leases, expiries and signs of life. A demo's is real too."""
    booted = anchor().booted
    return timezone.now() if booted is None else datetime.fromtimestamp(booted + uptime(), UTC)


def watch_for_jumps() -> None:
    """Called as a server starts. From the first on a machine until it reboots, every process there checks."""
    if anchor().booted is None:
        anchor().save(ask_database()[1].timestamp() - uptime())
    read()


def accept_jump() -> None:
    """Have every process on every machine believe the database's clock as it stands."""
    with suppress(FileNotFoundError):
        shutil.rmtree(_folder())
    read()
