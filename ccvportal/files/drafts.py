"""Gathering the rows under a file's header into columns of cells, still as they were written."""

import csv
import re
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
from django.utils.translation import gettext as _

from ccvportal.common.refusals import Problem
from ccvportal.files import limits
from ccvportal.files.coded import Coded, WholeNumbers
from ccvportal.files.grids import Grid, Row
from ccvportal.files.kinds import Kind
from ccvportal.files.layouts import Layout
from ccvportal.files.locating import locate
from ccvportal.files.plain_tables import plain_table
from ccvportal.files.sheet import Cell, Options, Unreadable, counted
from ccvportal.files.values import DATE_ORDER
from ccvportal.files.words import text_of

# Few enough that a chunk's rows are freed before the garbage collector looks at them: twice as fast.
CHUNK_ROWS = 250
# A shorter file gains nothing by being cut whole.
LONG_FILE_ROWS = 2_000
PROGRESS_ROWS = 25_000
# How a remark begins. #REF! and ##### are a spreadsheet's errors, not remarks.
NOTE = re.compile(
    r"#(?![A-Z/0¡¿]+[!?]?$|#)|\*|//|\d/ |(?i:notas?|notes?|fuente|source|total(es)?|suma|sum)\b"
)
TOTAL = re.compile(r"(?i)\s*((gran|grand|sub) ?)?(total(es|s)?|sumas?|sum)( general)?:?\s*$")
SPLIT_NUMBER = re.compile(r"[-$]*\d+,\d+(\.\d+)?")


@dataclass
class Draft:
    kind: Kind
    name: str
    layout: Layout
    delimiter: str
    columns: dict[str, Sequence[Cell]] = field(default_factory=dict)
    # Each column's different cells. A million trades have few, and each is parsed once.
    # A serial column of plain digits lists none.
    distinct: dict[str, dict[Cell, Cell]] = field(default_factory=dict)
    witnesses: set[Cell] = field(default_factory=set)
    row_numbers: Sequence[int] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)

    def row_of(self, name: str, cell: Cell) -> int:
        return self.row_numbers[self.columns[name].index(cell)]


def draft(kind: Kind, name: str, content: bytes, options: Options) -> Draft:
    grid, layout = locate(kind, content, options)
    kind = kind.having(layout.parts[0].places)
    empty = Draft(kind, name, layout, grid.delimiter, warnings=list(layout.warnings))
    return _Body(empty, grid, options).gather()


class _Body:
    """Takes the rows under the header a chunk at a time, and looks at single rows only in an odd chunk."""

    def __init__(self, draft: Draft, grid: Grid, options: Options) -> None:
        self.most_rows, self.on_progress, self.share_read = options.most_rows, options.on_progress, 0.0
        self.draft, self.rows, self.height, self.text = draft, grid.rows(), grid.height, grid.text
        header_rows = list(islice(self.rows, draft.layout.header + 1))
        self.header = [text_of(cell) for cell in header_rows[-1]]
        first = draft.layout.parts[0]
        used = [place for part in draft.layout.parts for place in part.places.values()]
        self.width = max(len(self.header), max(used) + 1)
        limits.check_shape(columns=self.width, cells=self.width * grid.height)
        required = [column.name for column in draft.kind.columns if not column.optional]
        self.required = [first.places[name] for name in required if name in first.places]
        # What the first column never holds. A row of totals would otherwise be a whole record.
        starts_with_date = draft.kind.columns[0].type.needs == DATE_ORDER
        needs_few_cells = draft.kind.name in ("advices", "simulation")
        self.label = NOTE if starts_with_date else TOTAL if needs_few_cells else None
        self.serials = {column.name for column in draft.kind.columns if column.serial}
        self.kept: dict[str, list[Cell]] = {name: [] for name in draft.kind.names}
        self.row_numbers: list[int] = []
        self.notes: list[int] = []
        self.stubs = 0

    def gather(self) -> Draft:
        if not (self._is_worth_cutting_whole() and self._gather_plain()):
            self._gather_chunks()
        if self._is_too_many(len(self.draft.row_numbers)):
            raise Unreadable(limits.too_many_rows(self.most_rows))
        return self.draft

    def _is_too_many(self, records: int) -> bool:
        return 0 < self.most_rows < records

    def _is_worth_cutting_whole(self) -> bool:
        """Not if it has more lines than records are allowed: by chunks, reading stops at the limit."""
        layout = self.draft.layout
        is_long = bool(self.text) and self.height > LONG_FILE_ROWS
        return is_long and len(layout.parts) == 1 and not self._is_too_many(self.height - layout.header - 2)

    def _report(self, share: float) -> None:
        """Progress never goes back, though a file that proves not to be plain is begun again."""
        if self.on_progress and share > self.share_read:
            self.share_read = share
            self.on_progress(share)

    def _gather_plain(self) -> bool:
        """Take the whole file at once, unless some row of it must be looked at."""
        draft, (part,) = self.draft, self.draft.layout.parts
        if not (table := plain_table(self.text, draft.delimiter, draft.layout.header + 1, self.width)):
            return False
        columns: dict[int, Coded | WholeNumbers] = {}
        serials = {part.places[name] for name in self.serials}

        def cut(place: int) -> Coded | WholeNumbers | None:
            return (table.numbers(place) if place in serials else None) or table.column(place)

        # NumPy lets go of Python's lock, so two columns are cut at once.
        with ThreadPoolExecutor(2, "cutting") as threads:
            for place, column in enumerate(threads.map(cut, range(self.width))):
                # Finding the cells' edges counts as one more column.
                self._report((place + 1) / (self.width + 1))
                if not column:
                    return False
                columns[place] = column
        # No number is blank or a label, so any one of them stands for the rest.
        cells = [tuple(each.values) if isinstance(each, Coded) else ("0",) for each in columns.values()]
        if self._is_odd(cells):
            return False
        for name in draft.kind.names:
            if name in part.places:
                column = columns[part.places[name]]
            else:
                column = Coded([part.fixed.get(name, "")], np.zeros(len(table), np.int64))
            listed = column.values if isinstance(column, Coded) else ()
            draft.columns[name], draft.distinct[name] = column, {cell: cell for cell in listed}
        draft.witnesses.update(cell for place in draft.layout.witnesses for cell in cells[place])
        draft.row_numbers = WholeNumbers(np.arange(len(table)) + draft.layout.header + 2)
        return True

    def _gather_chunks(self) -> None:
        draft = self.draft
        for name, cells in self.kept.items():
            draft.columns[name], draft.distinct[name] = cells, {}
        draft.row_numbers = self.row_numbers
        for numbers, rows in self._chunks():
            if len(draft.problems) >= limits.PROBLEMS_NAMED:
                break
            if numbers[0] % PROGRESS_ROWS < CHUNK_ROWS:
                self._report(numbers[0] / self.height)
            columns = list(zip(*rows, strict=True)) if set(map(len, rows)) == {self.width} else []
            if not columns or self._is_odd(columns):
                kept = [pair for pair in zip(numbers, rows, strict=True) if self._is_record(*pair)]
                if not kept:
                    continue
                numbers = [number for number, _row in kept]
                padded = ([*row, *[""] * (self.width - len(row))] for _number, row in kept)
                columns = list(zip(*padded, strict=False))
            self._keep(numbers, columns)
            if self._is_too_many(len(draft.row_numbers)):
                return
        for name in self.serials:
            if not _all_digits(draft.columns[name]):
                draft.distinct[name] = {cell: cell for cell in draft.columns[name]}
        draft.warnings += counted(
            _("Skipped notes or repeated headers: %(count)d (rows %(rows)s)."), self.notes
        )

    def _chunks(self) -> Iterator[tuple[Sequence[int], list[Row]]]:
        number = self.draft.layout.header + 2
        last: Row = self.header
        while True:
            rows: list[Row] = []
            try:
                rows.extend(islice(self.rows, CHUNK_ROWS))
            except csv.Error:
                raise Unreadable(limits.long_cell(), number + len(rows)) from None
            if not rows:
                break
            yield range(number, number + len(rows)), rows
            number, last = number + len(rows), rows[-1]
            if self.stubs > limits.PROBLEMS_NAMED:
                message = _("More than %(limit)s rows have too few cells. Is this the right kind of file?")
                raise Unreadable(message % {"limit": f"{limits.PROBLEMS_NAMED:,}"}, number - 1)
        if last:
            raise Unreadable(_("A quote opens here and is never closed."), number - 1)

    def _is_odd(self, columns: list[tuple[Cell, ...]]) -> bool:
        blank = not all(all(columns[place]) for place in self.required)
        labelled = any(map(self._is_label, set(columns[self.required[0]])))
        return blank or labelled or (self.draft.kind.empty_means_all and any(map(_is_total, set(columns[0]))))

    def _is_label(self, cell: Cell) -> bool:
        """Whether this cell of the first column is its heading again, or a word such as Total for a date."""
        word = self.label is not None and isinstance(cell, str) and self.label.match(cell) is not None
        return word or cell == self.header[self.required[0]]

    def _is_record(self, number: int, row: Row) -> bool:
        if not any(row):
            return False
        # Where one cell makes a record, the sum of its column would be one too.
        if self.draft.kind.empty_means_all and _is_total(row[0]):
            self.notes.append(number)
            return False
        complete = all(place < len(row) and row[place] != "" for place in self.required)
        labelled = complete and self._is_label(row[self.required[0]])
        if complete and not labelled and len(row) <= self.width:
            return True
        filled = [text for text in map(text_of, row) if text]
        if not filled:
            return False
        self.stubs += len(row) <= max(self.required)
        may_be_note = not complete or (labelled and self.label is not None)
        if filled == [name for name in self.header if name] or (
            may_be_note and (labelled or _is_note(filled))
        ):
            self.notes.append(number)
            return False
        if len(row) > self.width and self._spills(row):
            cause = _("The row has more cells than the header. Put quotes around a cell that holds a comma.")
            self.draft.problems.append(Problem(number, "", cause))
            return False
        return True

    def _spills(self, row: Row) -> bool:
        if any(map(text_of, row[self.width :])):
            return True
        # An unquoted 1,000.00 may spill into an empty last column, and leave only an empty cell over.
        last = ",".join(map(text_of, row[self.width - 2 : self.width]))
        optional = self.width - 1 not in self.required
        return self.draft.delimiter == "," and optional and SPLIT_NUMBER.fullmatch(last) is not None

    def _keep(self, numbers: Sequence[int], columns: list[tuple[Cell, ...]]) -> None:
        draft = self.draft
        for part in draft.layout.parts:
            self.row_numbers.extend(numbers)
            for name, kept in self.kept.items():
                seen = draft.distinct[name]
                if name in self.serials:
                    kept.extend(columns[part.places[name]])
                elif name in part.places:
                    cells = columns[part.places[name]]
                    kept.extend(map(seen.setdefault, cells, cells))
                else:
                    cell = part.fixed.get(name, "")
                    kept.extend([seen.setdefault(cell, cell)] * len(numbers))
        if len(draft.layout.parts) > 1:
            limits.check_shape(rows=len(draft.row_numbers))
        for place in draft.layout.witnesses:
            draft.witnesses.update(columns[place])


def _all_digits(cells: Sequence[Any]) -> bool:
    if set(map(type, cells)) != {str}:
        return False
    return all(map(str.isdecimal, cells)) and max(map(len, cells)) <= 18


def _is_total(cell: Cell) -> bool:
    return isinstance(cell, str) and TOTAL.match(cell) is not None


def _is_note(filled: list[str]) -> bool:
    """A remark rather than a record cut short, which starts with a date or a code."""
    first = filled[0]
    sentence = ((len(filled) == 1 and " " in first) or ":" in first) and not any(
        letter.isdigit() for letter in first[:6]
    )
    return (sentence and "\n" not in first) or NOTE.match(first) is not None
