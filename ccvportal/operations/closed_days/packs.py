"""A closed day's reports as CSV files in a zip. It is made when asked for, and is the same every time."""

import csv
import io
import zipfile
from collections.abc import Callable, Mapping
from itertools import count
from typing import IO

from ccvportal.common import clock
from ccvportal.files.words import FORMULA_MARKS
from ccvportal.files.writing import inert
from ccvportal.operations.closed_days.reading import ClosedDay


def write_pack(
    day: ClosedDay,
    file: IO[bytes],
    others: Mapping[str, bytes] | None = None,
    progress: Callable[[int], None] = lambda _rows: None,
) -> None:
    """``others`` are files to keep beside the reports, by name. ``progress`` is told of the rows written."""
    closed_at = clock.local(day.close.at).timetuple()[:6]
    written = count(1)
    with zipfile.ZipFile(file, "w") as pack:
        for name in day.names():
            entry = zipfile.ZipInfo(f"{name}.csv", closed_at)
            entry.compress_type = zipfile.ZIP_DEFLATED
            columns, rows = day.table(name)
            # Without the byte-order mark Excel reads accents as Windows-1252.
            with io.TextIOWrapper(pack.open(entry, "w"), "utf-8-sig", newline="") as text:
                writer = csv.writer(text)
                writer.writerow(columns)
                for row in rows:
                    writer.writerow(
                        [
                            inert(cell) if type(cell) is str and cell.startswith(FORMULA_MARKS) else cell
                            for cell in row
                        ]
                    )
                    progress(next(written))
        for name, content in (others or {}).items():
            pack.writestr(zipfile.ZipInfo(name, closed_at), content, zipfile.ZIP_DEFLATED)
