"""A thread in beat and in each web process that looks for trouble, so that alerts need no worker.

In a web process it also leaves the sign of life by which an outage of the portal is known.
"""

import logging
import threading
import time
from collections.abc import Callable
from functools import partial
from hashlib import sha256

from django.conf import settings
from django.core.cache import cache
from django.core.mail import send_mail
from django.db import OperationalError, connection
from django.utils import translation

from ccvportal.common import clock
from ccvportal.common.lock import books_lock
from ccvportal.common.models import Notice, User
from ccvportal.common.outbox import STAFF, Topic, notify
from ccvportal.common.waiting import waiting_at_most
from ccvportal.discipline.outages.extending import portal_is_up
from ccvportal.hosting import heartbeats
from ccvportal.hosting.troubles import Trouble, overdue_step, silent_parts, surroundings
from ccvportal.notices.sweep import sweep

logger = logging.getLogger(__name__)

TICKS_BETWEEN_LOOKS = 3
# Processes that start together need a moment to give their first sign of life.
START_UP_SECONDS = 60
LOCK_WAIT_MILLISECONDS = 20_000

_surroundings: list[Trouble] = []


def start(*, beat: bool) -> None:
    threading.Thread(target=_watch, args=[beat], name="watchdog", daemon=True).start()


def _watch(beat: bool) -> None:
    started = time.monotonic()
    while True:
        if beat:
            _attempt(partial(heartbeats.record, heartbeats.Part.BEAT))
        elif not settings.DEMO:
            _attempt(portal_is_up)
        # A laptop that wakes from sleep is no emergency.
        if not settings.DEMO:
            _attempt(partial(look, just_started=time.monotonic() - started < START_UP_SECONDS))
        time.sleep(TICKS_BETWEEN_LOOKS * settings.TICK_SECONDS)


def _attempt(job: Callable[[], None]) -> None:
    try:
        # The trouble may be a step that hangs while it holds the lock.
        with waiting_at_most(LOCK_WAIT_MILLISECONDS):
            job()
    except Exception:
        logger.exception("The watchdog could not do its round")
    finally:
        connection.close()


def last_surroundings() -> list[Trouble]:
    """What was wrong with the clocks, Redis or the disk at this process's last look. It asks nothing."""
    return _surroundings


def look(*, just_started: bool = False) -> None:
    global _surroundings
    _surroundings = surroundings()
    troubles = overdue_step() + ([] if just_started else _surroundings + silent_parts())
    try:
        for trouble in troubles:
            _announce(trouble)
    except OperationalError:
        for trouble in troubles:
            _mail_directly(trouble)
    else:
        if troubles:
            # The worker that sends notices may be among the dead.
            sweep()


def _announce(trouble: Trouble) -> None:
    told = Notice.objects.filter(subject=trouble.subject)
    if told.exists():
        return
    with translation.override("en"):
        logger.error(trouble.text, extra={"alert": trouble.kind})
    with books_lock():
        if not told.exists():
            stamp, details = clock.stamp_now(clock.TIMETABLE), {"subject": trouble.subject, **trouble.values}
            notify(stamp, Topic.OPERATIONS, trouble.kind, STAFF, trouble.message, **details)


def _mail_directly(trouble: Trouble) -> None:
    """Mail staff without a notice, which would need the lock that is stuck. It repeats every ten minutes."""
    staff = [user for user in User.objects.filter(is_active=True, membership=None) if user.has_role(*STAFF)]
    if cache.add(f"alert/{sha256(trouble.subject.encode()).hexdigest()}", True, 600):
        for user in staff:
            with translation.override(user.language):
                send_mail(
                    f"[CCV] {trouble.text}", f"{trouble.text}\n\n{settings.PUBLIC_URL}/", None, [user.email]
                )
