"""A closed day's reports as CSV files in a zip. It is made when asked for, and is the same every time."""

import csv
import io
import zipfile
from collections.abc import Mapping
from typing import IO

from ccvportal.common import clock
from ccvportal.files.words import FORMULA_MARKS
from ccvportal.files.writing import inert
from ccvportal.operations.closed_days.reading import ClosedDay


def write_pack(day: ClosedDay, file: IO[bytes], others: Mapping[str, bytes] | None = None) -> None:
    """``others`` are files to keep beside the reports, by name."""
    closed_at = clock.local(day.close.at).timetuple()[:6]
    with zipfile.ZipFile(file, "w") as pack:
        for name in day.names():
            entry = zipfile.ZipInfo(f"{name}.csv", closed_at)
            entry.compress_type = zipfile.ZIP_DEFLATED
            columns, rows = day.table(name)
            # Without the byte-order mark Excel reads accents as Windows-1252.
            with io.TextIOWrapper(pack.open(entry, "w"), "utf-8-sig", newline="") as text:
                writer = csv.writer(text)
                writer.writerow(columns)
                writer.writerows(
                    [
                        inert(cell) if type(cell) is str and cell.startswith(FORMULA_MARKS) else cell
                        for cell in row
                    ]
                    for row in rows
                )
        for name, content in (others or {}).items():
            pack.writestr(zipfile.ZipInfo(name, closed_at), content, zipfile.ZIP_DEFLATED)
