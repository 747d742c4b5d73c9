"""A report: a named table that a replay writes and each close keeps."""

import csv
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import chain, islice
from typing import TextIO

CHUNK_ROWS = 2_000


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


def write_report(report: Report, day: date | None, file: TextIO) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(report.columns)
    rows, width = iter(report.rows(day)), len(report.columns)
    while chunk := list(islice(rows, CHUNK_ROWS)):
        if text := _plain_text(chunk, width):
            file.write(text)
        else:
            writer.writerows(chunk)


def _plain_text(rows: list[Sequence[object]], width: int) -> str:
    """What ``csv`` would write, in half the time; or nothing, if a cell might be empty or need quotes."""
    if width < 2 or set(map(len, rows)) != {width}:
        return ""
    text = (",".join(["%s"] * width) + "\n") * len(rows) % tuple(chain.from_iterable(rows))
    only_ours = text.count(",") == (width - 1) * len(rows) and text.count("\n") == len(rows)
    return text if only_ours and not any(odd in text for odd in ('"', "\r", "None")) else ""
