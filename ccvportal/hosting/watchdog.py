"""A thread in beat and in each web process that looks for trouble, so that alerts need no worker."""

import logging
import threading
import time

from django.conf import settings
from django.db import connection

from ccvportal.hosting import heartbeats

logger = logging.getLogger(__name__)

TICKS_BETWEEN_LOOKS = 3


def start(*, beat: bool) -> None:
    threading.Thread(target=_watch, args=[beat], name="watchdog", daemon=True).start()


def _watch(beat: bool) -> None:
    while True:
        try:
            if beat:
                heartbeats.record(heartbeats.Part.BEAT)
        except Exception:
            logger.exception("The watchdog could not look at the system")
        finally:
            connection.close()
        time.sleep(TICKS_BETWEEN_LOOKS * settings.TICK_SECONDS)
