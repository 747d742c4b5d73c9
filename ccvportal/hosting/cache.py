"""The cache that processes share where there is no Redis."""

from typing import Any

from django.core.cache.backends.base import BaseCache
from django.core.cache.backends.filebased import FileBasedCache


class FileCache(FileBasedCache):
    """A file cache that makes its folder at the first write. Django's makes it even in `ccv check`."""

    def __init__(self, location: str, params: dict[str, Any]) -> None:
        BaseCache.__init__(self, params)
        self._dir = location
