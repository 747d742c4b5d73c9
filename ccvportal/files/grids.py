"""A file as rows of cells, before anything is known of what they mean."""

import codecs
import csv
import io
import pickle
import re
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np
from django.utils.translation import gettext as _

from ccvportal.files import limits
from ccvportal.files.plain_tables import STRETCH
from ccvportal.files.sheet import Cell, Unreadable

DELIMITERS = ",;\t|"
DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t]*\s*', re.IGNORECASE)
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

Row = Sequence[Cell]


@dataclass(frozen=True)
class Grid:
    """One way to see the file: a workbook's sheet, or its text cut at one delimiter.

    Its last row is empty, which shows that the file ended between two records.
    """

    rows: Callable[[], Iterator[Row]]
    height: int
    delimiter: str = ""
    sheet: str = ""
    # The whole of a delimited file, in UTF-8.
    text: bytes = b""


def as_utf8(content: bytes) -> bytes:
    """Text in UTF-8, UTF-16 or Windows-1252, as UTF-8 without a byte-order mark."""
    encodings = [name for mark, name in BYTE_ORDER_MARKS if content.startswith(mark)][:1]
    if not encodings and b"\0" in content[:4]:
        encodings = ["utf-16-be" if content[0] == 0 else "utf-16-le"]
    if not encodings and content.removeprefix(codecs.BOM_UTF8).isascii():
        return content.removeprefix(codecs.BOM_UTF8)
    for encoding in encodings or ["utf-8-sig", "cp1252"]:
        try:
            return content.decode(encoding).encode()
        except UnicodeError:
            continue
    raise _not_text()


def _not_text() -> Unreadable:
    return Unreadable(_("This is neither text nor a workbook. Save it as CSV (UTF-8) or XLSX."))


def text_grids(text: bytes) -> list[Grid]:
    text = text.rstrip(b"\x1a\0")
    if b"\0" in text:
        raise _not_text()
    lines = _most_of(text, "\n\r")
    limits.check_shape(rows=lines - 1, cells=_most_of(text, DELIMITERS))
    for end in range(limits.LINE_BYTES, len(text), limits.LINE_BYTES):
        if all(text.find(mark, end - limits.LINE_BYTES, end) < 0 for mark in (b"\n", b"\r")):
            raise Unreadable(_("A line is over the limit of 1 MB. Save the file as CSV, one record a line."))
    declared = DECLARED_DELIMITER.fullmatch(re.split(rb"[\r\n]", text[:200])[0].decode(errors="replace"))
    delimiters = declared[1] if declared and declared[1] in DELIMITERS else DELIMITERS
    return [Grid(partial(_cut, text, each), lines + 1, each, text=text) for each in delimiters]


def _most_of(text: bytes, marks: str) -> int:
    """How often the commonest of these marks appears. Finding that one is absent is quicker than counting."""
    letters = np.frombuffer(text, np.uint8)
    stretches = [letters[start : start + STRETCH] for start in range(0, len(text), STRETCH)]
    present = [mark for mark in marks.encode() if mark in text]
    counts = [sum(int(np.count_nonzero(each == mark)) for each in stretches) for mark in present]
    return max(counts, default=0)


def _cut(text: bytes, delimiter: str) -> Iterator[Row]:
    lines = io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", newline="")
    # The empty line gives a last, empty row, unless a quote that is still open swallows it.
    return csv.reader(chain(lines, ["\n"]), delimiter=delimiter, skipinitialspace=True)


def workbook_grids(content: bytes, *, percentages: bool = False, errors: bool = False) -> list[Grid]:
    """Each visible sheet. With ``percentages``, a cell formatted as one is read as it is shown. With
    ``errors``, so is a failed formula, which is otherwise an empty cell.

    The parser lays a sheet out as a full rectangle, so two cells far apart ask for gigabytes, and
    it aborts its process when they are not there. So it gets a process of its own, with limits.
    """
    script = Path(__file__).with_name("workbook_process.py")
    arguments = (script, limits.WORKBOOK_MEMORY, limits.WORKBOOK_CELLS, int(percentages), int(errors))
    command = [sys.executable, "-P", *map(str, arguments)]
    try:
        done = subprocess.run(
            command, input=content, capture_output=True, timeout=limits.WORKBOOK_SECONDS, check=False
        )
    except subprocess.TimeoutExpired:
        raise _oversized_workbook() from None
    if done.returncode == 1:
        raise Unreadable(_("The workbook is damaged or has a password. Open it and save it again as XLSX."))
    if done.returncode:
        raise _oversized_workbook()
    return [
        Grid(partial(iter, [*rows, []]), len(rows), sheet=name) for name, rows in pickle.loads(done.stdout)
    ]


def _oversized_workbook() -> Unreadable:
    return Unreadable(
        _(
            "The workbook is over the limit of %(limit)s cells, counting the empty ones between those in "
            "use, or needs too much memory. Delete stray cells, or save it as CSV."
        )
        % {"limit": f"{limits.WORKBOOK_CELLS:,}"}
    )
