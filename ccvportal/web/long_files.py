"""A file that may take long to write, and so can be prepared by a worker."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import IO

# A page's link adds this to a file's address. Without it, the address always answers with the file.
PREPARE_IF_LONG = "prepare_if_long"

# Takes how many rows or messages are written, and about how many there are. It may be called for each one.
Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class LongFile:
    """Making one costs little, since all the reading is left to `is_long` and `write`."""

    name: str
    is_long: Callable[[], bool]
    write: Callable[[IO[bytes], Progress], None]
