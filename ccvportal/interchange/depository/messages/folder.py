"""The folder that a gateway shares with the CCV: it reads ``in/`` and writes ``out/``.

Nothing leaves before its commit, and no file is removed before its own. So a kill at any moment loses
nothing, and at worst repeats a message, which both sides count once.
"""

import fcntl
import logging
import os
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from django.conf import settings

from ccvportal.common import clock
from ccvportal.interchange.depository.messages import sending
from ccvportal.interchange.depository.messages.receiving import Result, receive
from ccvportal.interchange.formats.incoming import MOST_BYTES, read_file
from ccvportal.interchange.models import Message

logger = logging.getLogger(__name__)
ACTOR, LOCK = "Indeval", ".lock"
# A file is read once it has not changed for a second. One that stays cut short is kept as it is in the end.
QUIET_SECONDS, BROKEN_SECONDS = 1.0, 600.0
TEMPORARY_ENDINGS = (".tmp", ".temp", ".part", ".partial", ".filepart", ".crdownload", ".lock", "~")


class Pass(NamedTuple):
    received: list[Result]
    sent: list[Message]


def _version(status: os.stat_result) -> tuple[int, int, int]:
    return status.st_ino, status.st_size, status.st_mtime_ns


def _age(inbox: Path, status: os.stat_result) -> float:
    """Seconds since a file changed, by the clock that dated it: this machine's may be another, and wrong.

    An upload may set a time in the future, which the time of its last change cannot be.
    """
    (marker := inbox.with_name(LOCK)).touch()
    return marker.stat().st_mtime - min(status.st_mtime, status.st_ctime)


def _arrived(inbox: Path, quiet_seconds: float) -> list[Path]:
    """Oldest first. Links, folders and temporary names are left where they are."""
    found = []
    for entry in os.scandir(inbox):
        if entry.name.startswith((".", "~")) or entry.name.lower().endswith(TEMPORARY_ENDINGS):
            continue
        try:
            status = entry.stat(follow_symlinks=False)
        except FileNotFoundError:
            continue
        if stat.S_ISREG(status.st_mode) and (not quiet_seconds or _age(inbox, status) >= quiet_seconds):
            found.append((status.st_mtime_ns, entry.name))
    return [inbox / name for _time, name in sorted(found)]


def _remove(path: Path, read: os.stat_result, keep_in: Path | None) -> None:
    """It is renamed first, so that a file that has just taken its name or grown is read on the next pass."""
    claimed = path.rename(path.with_name(f"again-{uuid.uuid4().hex}"))
    if _version(claimed.lstat()) != _version(read):
        return
    if keep_in:
        keep_in.mkdir(exist_ok=True)
        claimed.rename(keep_in / f"{uuid.uuid4().hex[:8]}-{path.name[-50:]}")
    else:
        claimed.unlink()


def _take(path: Path) -> list[Result]:
    with os.fdopen(os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK), "rb") as file:
        before = os.fstat(file.fileno())
        content = file.read(MOST_BYTES + 1) if stat.S_ISREG(before.st_mode) else None
        if content is None or _version(os.fstat(file.fileno())) != _version(before):
            return []
    stamp, readings = clock.stamp_now(ACTOR), read_file(content)
    if readings[-1].truncated and _age(path.parent, before) < BROKEN_SECONDS:
        return []
    results = receive(stamp, path.name, readings, Message.Channel.FOLDER)
    # Only the start of a file past the limit is kept in the database.
    _remove(path, before, path.parent.with_name("too-large") if len(content) > MOST_BYTES else None)
    return results


def _read_all(inbox: Path, quiet_seconds: float) -> list[Result]:
    results = []
    for path in _arrived(inbox, quiet_seconds):
        try:
            results += _take(path)
        except OSError:
            logger.exception("%r could not be read or removed", path.name)
    return results


def _write_all(folder: Path, messages: list[Message]) -> None:
    """Each is written beside ``out/`` and renamed into it, so no gateway ever sees a part of one."""
    outbox, draft = folder / "out", folder / ".writing"
    for message in messages:
        draft.unlink(missing_ok=True)
        try:
            with draft.open("xb") as file:
                file.write(message.content)
                file.flush()
                os.fsync(file.fileno())
            draft.rename(outbox / message.file_name)
        finally:
            draft.unlink(missing_ok=True)
    directory = os.open(outbox, os.O_RDONLY)
    try:
        os.fsync(directory)
    finally:
        os.close(directory)
    sending.mark(messages)


@contextmanager
def _alone_in(folder: Path) -> Iterator[bool]:
    """Whether no other worker is at it. The system lets go of the lock of one that is killed."""
    for name in ("in", "out"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    with (folder / LOCK).open("ab") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            yield False
        else:
            yield True


def exchange(
    folder: Path | str | None = None, standard: str | None = None, quiet_seconds: float = QUIET_SECONDS
) -> Pass:
    """One pass: read what has come, and then send what is due. With no folder, it only flags."""
    if not (folder := folder or settings.DEPOSITORY_DIR):
        sending.address(stamp := clock.stamp_now(ACTOR))
        sending.flag_late(stamp)
        return Pass([], [])
    folder, received, due = Path(folder), list[Result](), list[Message]()
    try:
        with _alone_in(folder) as alone:
            if alone:
                received = _read_all(folder / "in", quiet_seconds)
                if due := sending.waiting_to_leave(clock.stamp_now(ACTOR), Message.Channel.FOLDER, standard):
                    _write_all(folder, due)
    finally:
        # A folder that cannot be reached is just when instructions fall overdue.
        sending.flag_late(clock.stamp_now(ACTOR))
    return Pass(received, due)
