"""The worker's part of a download. A lost or doubled message, or a killed worker, only delays it."""

import errno
import hashlib
import logging
import os
import time
from contextlib import suppress
from datetime import timedelta
from typing import Any

from django.db import OperationalError
from django.db.models import F, Q, QuerySet
from django.utils import translation
from django.utils.translation import gettext as _

from ccvportal.common.durable import is_disk_full
from ccvportal.common.real_time import real_now
from ccvportal.common.refusals import Refusal
from ccvportal.hosting import troubles
from ccvportal.web.downloads.asking import IN_PROGRESS, State, file_at, require_same_access
from ccvportal.web.models import PreparedFile
from ccvportal.web.viewer import Viewer

logger = logging.getLogger(__name__)

PROGRESS_SECONDS = 1.0
ABANDONED_AFTER = timedelta(minutes=2)
MOST_ATTEMPTS = 3
FILE_LASTS = timedelta(hours=24)
ROW_LASTS = timedelta(days=7)
MOST_FILES_A_USER = 10


class Superseded(Exception):
    """It was discarded, or another worker took it up."""


class Attempt:
    """One worker's hold on a download. Whatever it records is lost if it no longer has that hold."""

    def __init__(self, row: PreparedFile) -> None:
        self.row, self.next_report = row, 0.0

    def record(self, **changes: Any) -> None:
        mine = PreparedFile.objects.filter(pk=self.row.pk, attempts=self.row.attempts, state=State.PREPARING)
        if not mine.update(alive_at=real_now(), **changes):
            raise Superseded

    def progress(self, done: int, of: int) -> None:
        if time.monotonic() < self.next_report:
            return
        # The disk may also hold the books, so a download never takes the last of it.
        if troubles.free_bytes() < troubles.LEAST_FREE_BYTES:
            raise OSError(errno.ENOSPC, "too little room is left for downloads")
        self.record(per_cent=min(100 * done // max(of, 1), 99))
        self.next_report = time.monotonic() + PROGRESS_SECONDS

    def write(self) -> None:
        row, viewer = self.row, Viewer.of(self.row.user)
        if row.attempts > MOST_ATTEMPTS:
            raise Refusal(
                "broke_off", _("The work on this file broke off three times. Ask for less at a time.")
            )
        require_same_access(row, viewer)
        wanted = file_at(viewer, row.address)
        row.folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        self.progress(0, 1)
        with row.path.open("w+b") as file:
            wanted.write(file, self.progress)
            file.flush()
            os.fsync(file.fileno())
            file.seek(0)
            made = {"sha256": hashlib.file_digest(file, "sha256").hexdigest(), "size": file.tell()}
        self.record(
            state=State.READY, per_cent=100, name=wanted.name, expires_at=real_now() + FILE_LASTS, **made
        )

    def run(self) -> None:
        try:
            self.write()
        except Exception as error:
            self.row.path.unlink(missing_ok=True)
            # Without the database nothing can be recorded, and it is taken up again once it is abandoned.
            if isinstance(error, OperationalError) and not is_disk_full(error):
                raise
            if not isinstance(error, Superseded):
                refusal = _as_refusal(error)
                with suppress(Superseded):
                    self.record(state=State.FAILED, failure=refusal.code, reason=str(refusal.message))


def _as_refusal(error: Exception) -> Refusal:
    if isinstance(error, Refusal):
        return error
    if is_disk_full(error):
        return Refusal("disk_full", _("The CCV has no room for this file. Tell CCV operations."))
    logger.error("A download failed", exc_info=error)
    return Refusal("server_error", _("The file could not be written. The fault has been logged."))


def _free() -> QuerySet[PreparedFile]:
    abandoned = Q(state=State.PREPARING, alive_at__lt=real_now() - ABANDONED_AFTER)
    return PreparedFile.objects.filter(Q(state=State.WAITING) | abandoned)


def _claim() -> PreparedFile | None:
    while row := _free().order_by("pk").first():
        unclaimed = _free().filter(pk=row.pk, attempts=row.attempts)
        if unclaimed.update(
            state=State.PREPARING, attempts=F("attempts") + 1, alive_at=real_now(), per_cent=0
        ):
            row.path.unlink(missing_ok=True)
            row.attempts += 1
            return row
    return None


def prepare_waiting() -> None:
    """Oldest first, until none is left."""
    while row := _claim():
        with translation.override(row.language):
            Attempt(row).run()
        ready = PreparedFile.objects.filter(user=row.user, state=State.READY)
        _expire(list(ready.order_by("-pk")[MOST_FILES_A_USER:]))


def _expire(rows: list[PreparedFile]) -> None:
    for row in rows:
        PreparedFile.objects.filter(pk=row.pk, state=State.READY).update(state=State.EXPIRED)
        row.path.unlink(missing_ok=True)


def clear_away() -> None:
    """Delete the files that are past their time or that no download has, and the rows of last week."""
    # Listed first, so that a file which a worker begins meanwhile is not among them.
    files = set(PreparedFile.folder().glob("*"))
    _expire(list(PreparedFile.objects.filter(state=State.READY, expires_at__lte=real_now())))
    old = PreparedFile.objects.filter(requested_at__lt=real_now() - ROW_LASTS)
    # On SQLite even a delete that finds nothing would wait for the books.
    if old.exists():
        old.delete()
    in_use = PreparedFile.objects.filter(state__in=[*IN_PROGRESS, State.READY])
    for path in files - {row.path for row in in_use}:
        path.unlink(missing_ok=True)
