"""A listing as CSV or XLSX. Text stays text: nothing that a user wrote becomes a formula."""

import csv
import io
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from types import NoneType
from typing import IO, Any

import xlsxwriter
from django.http import FileResponse, HttpResponseBase, StreamingHttpResponse
from django.utils.http import content_disposition_header

from ccvportal.files.numbers import SPREADSHEET_DIGITS
from ccvportal.web.columns import Column

MAX_XLSX_ROWS = 100_000
FORMULA_STARTS = ("=", "+", "-", "@")
# Equal values of one of these types are written alike. It is not so with 1 and 1.00 as decimals.
ALIKE_IF_EQUAL = (int, str, date)


class ByColumn(dict[str, Sequence[Any]]):
    """Some rows, as the values of each column by its key."""


Batch = Sequence[Any] | ByColumn
Batches = Iterable[Batch]


def _converted(values: Sequence[Any], convert: Callable[[Any], Any]) -> Iterable[Any]:
    """Most columns repeat a few values, and each of those is converted once."""
    kinds = set(map(type, values)) - {NoneType}
    if len(kinds) > 1 or not all(issubclass(kind, ALIKE_IF_EQUAL) for kind in kinds):
        return [None if value is None else convert(value) for value in values]
    cells = {value: None if value is None else convert(value) for value in set(values)}
    return map(cells.__getitem__, values)


def _lines(columns: Sequence[Column], batch: Batch, convert: Callable[[Column, Any], Any]) -> Iterator[Any]:
    values = (batch[each.key] if isinstance(batch, ByColumn) else each.values(batch) for each in columns)
    cells = (_converted(own, partial(convert, column)) for column, own in zip(columns, values, strict=True))
    return zip(*cells, strict=True)


def _cell(column: Column, value: Any) -> Any:
    return column.cell(value)


def as_text(cell: Any) -> Any:
    """A CSV cell that a spreadsheet will not run."""
    if isinstance(cell, str) and (cell.lstrip().startswith(FORMULA_STARTS) or cell.startswith(("\t", "\r"))):
        return f"'{cell}"
    return f"{cell:f}" if isinstance(cell, Decimal) else cell


def _csv_cell(column: Column, value: Any) -> str | None:
    return None if (cell := as_text(column.cell(value))) is None else str(cell)


def _csv_text(lines: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(lines)
    return text.getvalue()


def _csv_parts(columns: Sequence[Column], batches: Batches) -> Iterator[str]:
    # Without the byte-order mark Excel reads accents as Windows-1252.
    yield "\ufeff" + _csv_text([[as_text(str(column.label)) for column in columns]])
    for batch in batches:
        yield _csv_text(_lines(columns, batch, _csv_cell))


def write_csv(
    file: IO[bytes], columns: Sequence[Column], batches: Batches, progress: Callable[[int], None]
) -> None:
    lines = 0
    for part in _csv_parts(columns, batches):
        file.write(part.encode())
        progress(lines := lines + part.count("\n"))


def as_csv(name: str, columns: Sequence[Column], batches: Batches) -> HttpResponseBase:
    headers = {"Content-Disposition": content_disposition_header(True, f"{name}.csv")}
    return StreamingHttpResponse(
        _csv_parts(columns, batches), content_type="text/csv; charset=utf-8", headers=headers
    )


def _would_be_rounded(number: int | Decimal) -> bool:
    if len(str(number)) <= SPREADSHEET_DIGITS and "E" not in str(number):
        return False
    return len(f"{Decimal(number).normalize():f}".replace(".", "").lstrip("-0")) > SPREADSHEET_DIGITS


class RowWriter:
    """Writes rows of these columns in a workbook, each cell with its column's type and format."""

    def __init__(self, book: Any, columns: Sequence[Column], **style: Any) -> None:
        self.columns = columns
        self.formats = [
            book.add_format({"num_format": each.number_format or "@", **style}) for each in columns
        ]
        self.digits = book.add_format({"num_format": "@", "align": "right", **style})

    def write(self, sheet: Any, line: int, row: Any, first: int = 0) -> None:
        self.write_cells(sheet, line, next(_lines(self.columns, [row], _cell)), first)

    def write_cells(self, sheet: Any, line: int, cells: Sequence[Any], first: int = 0) -> None:
        for place, (cell, style) in enumerate(zip(cells, self.formats, strict=True), first):
            if isinstance(cell, str):
                sheet.write_string(line, place, cell, style)
            elif isinstance(cell, int | Decimal) and _would_be_rounded(cell):
                sheet.write_string(line, place, f"{Decimal(cell):f}", self.digits)
            else:
                sheet.write(line, place, cell, style)


def write_xlsx(
    file: IO[bytes], columns: Sequence[Column], batches: Batches, progress: Callable[[int], None]
) -> None:
    # The rows wait in a folder of their own, which goes even if the workbook is never finished.
    with tempfile.TemporaryDirectory() as folder:
        book = xlsxwriter.Workbook(file, {"constant_memory": True, "tmpdir": folder})
        sheet = book.add_worksheet()
        sheet.freeze_panes(1, 0)
        sheet.set_column(0, len(columns) - 1, 18)
        writer = RowWriter(book, columns)
        sheet.write_row(0, 0, [str(column.label) for column in columns], book.add_format({"bold": True}))
        lines = (cells for batch in batches for cells in _lines(columns, batch, _cell))
        with sheet.row_data_fh:
            for line, cells in enumerate(lines, 1):
                writer.write_cells(sheet, line, cells)
                progress(line)
            book.close()


WRITERS = {"csv": write_csv, "xlsx": write_xlsx}


def as_xlsx(name: str, columns: Sequence[Column], batches: Batches) -> HttpResponseBase:
    file = tempfile.TemporaryFile()  # noqa: SIM115 (the response closes it)
    write_xlsx(file, columns, batches, lambda _rows: None)
    file.seek(0)
    return FileResponse(file, as_attachment=True, filename=f"{name}.xlsx")
