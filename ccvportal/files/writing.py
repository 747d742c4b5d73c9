"""Clean CSV: a sheet as it was understood, a kind's template, and a refused file's bad rows."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Protocol

from ccvportal.files.headings import heading_of, word_of
from ccvportal.files.kinds import KINDS, Column
from ccvportal.files.numbers import looks_numeric
from ccvportal.files.sheet import Sheet
from ccvportal.files.values import AMOUNT, MONEY
from ccvportal.files.words import FORMULA_MARKS


class Writable(Protocol):
    def write(self, text: str, /) -> object: ...


def inert(text: str) -> str:
    """Text that a spreadsheet will not run as a formula. The reader takes the apostrophe off again."""
    return f"'{text}" if text.startswith(FORMULA_MARKS) and not looks_numeric(text) else text


def clean_rows(kind: str, sheet: Sheet) -> Iterator[tuple[str, ...]]:
    columns = []
    for column in KINDS[kind].printed(sheet.columns).columns:
        values = sheet.columns[column.name]
        texts = {value: "" if value is None else inert(column.type.write(value)) for value in set(values)}
        columns.append(map(texts.__getitem__, values))
    return zip(*columns, strict=True)


def readable(column: Column, cell: str) -> str:
    """A clean cell for a screen: a choice in the user's language, and an amount with its thousands marked."""
    if column.type in (AMOUNT, MONEY) and cell:
        return f"{Decimal(cell):,f}"
    return word_of(cell) if column.type.choices else cell


def write_sheet(kind: str, sheet: Sheet, file: Writable) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(KINDS[kind].printed(sheet.columns).names)
    writer.writerows(clean_rows(kind, sheet))


def for_excel(rows: Iterable[Sequence[object]]) -> bytes:
    """Rows as CSV with a byte-order mark, without which Excel misreads accents."""
    file = io.StringIO()
    csv.writer(file).writerows([inert(str(cell)) for cell in row] for row in rows)
    return file.getvalue().encode("utf-8-sig")


def template(kind: str, *, translated: bool = False) -> bytes:
    usual = KINDS[kind].having(())
    header = [heading_of(name) if translated else name for name in usual.names]
    example = [
        word_of(column.example) if translated and column.type.choices else column.example
        for column in usual.columns
    ]
    return for_excel([header, example])
