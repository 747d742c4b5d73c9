"""Files that are on disk whole or not at all."""

import errno
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

DISK_FULL = "53100"


@contextmanager
def draft_in(folder: Path, prefix: str = ".draft-") -> Iterator[IO[bytes]]:
    """A hidden file to write. Unless it is given a name with ``put_in_place``, it is removed."""
    folder.mkdir(parents=True, exist_ok=True)
    handle, name = tempfile.mkstemp(dir=folder, prefix=prefix)
    os.close(handle)
    try:
        with Path(name).open("wb") as draft:
            yield draft
    finally:
        Path(name).unlink(missing_ok=True)


def put_in_place(draft: IO[bytes], path: Path) -> None:
    draft.flush()
    os.fsync(draft.fileno())
    Path(draft.name).replace(path)


def write_whole(path: Path, chunks: Iterable[bytes]) -> None:
    with draft_in(path.parent) as draft:
        draft.writelines(chunks)
        put_in_place(draft, path)


def is_disk_full(error: BaseException | None) -> bool:
    """Whether this error, or one behind it, is a lack of room for a file or in either database."""
    while error is not None:
        if (
            getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
            or getattr(error, "sqlstate", None) == DISK_FULL
            or getattr(error, "sqlite_errorname", None) == "SQLITE_FULL"
        ):
            return True
        error = error.__cause__ or error.__context__
    return False
