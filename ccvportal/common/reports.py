"""A report: a named table that a replay writes and each close keeps."""

import csv
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import TextIO

from ccvportal.common.column_tables import ColumnTable


@dataclass(frozen=True)
class Report:
    """A named table.

    ``rows`` gives the cells as they are to be written: one day's, or with None everything so far.
    """

    name: str
    columns: tuple[str, ...]
    rows: Callable[[date | None], Iterable[Sequence[object]]]
    confidential: bool = False
    """Kept out of the day's pack, which all staff can read (article 625)."""
    tables: Callable[[date | None], Iterable[ColumnTable]] | None = None
    """The same rows by column, for a report that may be long."""


def write_report(report: Report, day: date | None, file: TextIO) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(report.columns)
    if report.tables:
        file.writelines(text for table in report.tables(day) for text in table.csv())
    else:
        writer.writerows(report.rows(day))
