"""The reports of a replay and of each close. Each module here lists the ``REPORTS`` of one subject."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date


@dataclass(frozen=True)
class Report:
    """``rows`` gives the cells as they are to be written: one day's, or with None everything so far."""

    name: str
    columns: tuple[str, ...]
    rows: Callable[[date | None], Iterable[Sequence[object]]]
    confidential: bool = False
    """Kept out of the day's pack, which all staff can read (article 625)."""
