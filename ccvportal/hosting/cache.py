"""The cache that processes share through the data folder."""

import io
import os
import pickle
import time
import zlib
from pathlib import Path
from typing import Any

from django.core.cache.backends.base import BaseCache
from django.core.cache.backends.filebased import FileBasedCache
from django.core.files import locks

COUNTER_BYTES = 256


class FileCache(FileBasedCache):
    """A file cache that makes its folder at the first write. Django's makes it even in `ccv check`."""

    def __init__(self, location: str, params: dict[str, Any]) -> None:
        BaseCache.__init__(self, params)
        self._dir = location

    def add(self, key: Any, value: Any, *args: Any, **kwargs: Any) -> bool:
        """Of two that add at once, one fails. With Django's, a one-time code could be used twice."""
        Path(self._dir).mkdir(mode=0o700, parents=True, exist_ok=True)
        with (Path(self._dir) / "adding").open("ab") as file:
            locks.lock(file, locks.LOCK_EX)
            return super().add(key, value, *args, **kwargs)

    def incr(self, key: Any, delta: int = 1, version: int | None = None) -> int:
        """Count in place, under the file's lock. Django's loses counts and renews the expiry."""
        files: Any = self
        try:
            file = os.open(files._key_to_file(key, version), os.O_RDWR)
        except FileNotFoundError:
            raise ValueError(f"Key '{key}' not found") from None
        try:
            locks.lock(file, locks.LOCK_EX)
            stored = io.BytesIO(os.read(file, COUNTER_BYTES))
            expiry = pickle.load(stored) if stored.getvalue() else 0
            if expiry is not None and expiry < time.time():
                raise ValueError(f"Key '{key}' has expired")
            after_expiry = stored.tell()
            count: int = pickle.loads(zlib.decompress(stored.read())) + delta
            # Every request to the API comes here, and zlib's usual tables take longer to clear than all else.
            packer = zlib.compressobj(wbits=9, memLevel=1)
            os.pwrite(file, packer.compress(pickle.dumps(count)) + packer.flush(), after_expiry)
            return count
        finally:
            os.close(file)
