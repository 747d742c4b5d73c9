"""The reports of a replay and of each close. Each module here lists the ``REPORTS`` of one subject."""

import csv
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import TextIO

from ccvportal.common.discovery import collect


@dataclass(frozen=True)
class Report:
    """``rows`` gives the cells as they are to be written: one day's, or with None everything so far."""

    name: str
    columns: tuple[str, ...]
    rows: Callable[[date | None], Iterable[Sequence[object]]]
    confidential: bool = False
    """Kept out of the day's pack, which all staff can read (article 625)."""


def all_reports() -> list[Report]:
    return collect(__name__, "REPORTS")


def write_report(report: Report, day: date | None, file: TextIO) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(report.columns)
    writer.writerows(report.rows(day))
