"""Read a file of a known kind into typed columns, or name every row that cannot be read."""

import csv
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any, cast

from django.utils.translation import gettext as _

from ccvportal.common.refusals import BadRows, Problem
from ccvportal.files import (
    camt_advices,
    fix_messages,
    fix_trades,
    grids,
    limits,
    packing,
    series,
    web_tables,
    xml_trees,
)
from ccvportal.files.coded import ArrayColumn, Coded, WholeNumbers
from ccvportal.files.conventions import Conventions
from ccvportal.files.dates import parse_date
from ccvportal.files.drafts import Draft, draft
from ccvportal.files.kinds import KINDS, Column, Kind
from ccvportal.files.layouts import Layout
from ccvportal.files.locating import rows_of
from ccvportal.files.records import Records
from ccvportal.files.sheet import DAY_FIRST, MONTH_FIRST, POINT, Cell, Options, Sheet, Unreadable, counted
from ccvportal.files.values import DATE_ORDER
from ccvportal.files.words import from_system, is_empty, shown, text_of

DEFAULTS = Options()
START_BYTES = 64 * 1024
CELLS_QUOTED = 30
FAULTS_WARNED = 20
# The close stands in for these columns when they are broken, and a broken volume is left out.
MENDABLE = {("prices", "open"), ("prices", "high"), ("prices", "low"), ("prices", "volume")}


def read(kind: str, source: Path | bytes, *, name: str = "", options: Options = DEFAULTS) -> Sheet:
    name = name or (from_system(source.name) if isinstance(source, Path) else kind)
    with _reported_under(name):
        content, *more = packing.unpack_messages(source) if kind == "advices" else [packing.unpack(source)]
        if more:
            return _sheet_of(KINDS[kind], name, camt_advices.read_notifications(content, *more), options)
        if records := _messages(kind, content):
            return _sheet_of(KINDS[kind], name, records, options)
        conventions = Conventions(draft(KINDS[kind], name, content, options), options)
    return finish(conventions, options)


def read_records(kind: str, records: Sequence[Mapping[str, Any]], options: Options = DEFAULTS) -> Sheet:
    """Rows that came as JSON objects, with ISO dates and decimal points. The first is row 1."""
    read_as = KINDS[kind].having({name for record in records for name in record})
    found = Records("", list(range(1, len(records) + 1)))
    for name in read_as.names:
        cells = [record.get(name) for record in records]
        found.cells[name] = ["" if cell is None else str(cell) for cell in cells]
        found.problems += [
            Problem(row, name, _("Give text or a number."))
            for row, cell in enumerate(cells, 1)
            if isinstance(cell, list | dict | bool)
        ]
    each_cell = tuple(replace(column, serial=False) for column in read_as.columns)
    return _sheet_of(replace(read_as, columns=each_cell), "", found, options)


def _messages(kind: str, content: bytes) -> Records | None:
    """The file's records if it holds the market's own messages, and None otherwise."""
    if packing.is_workbook(content):
        return None
    wide = content.startswith(tuple(mark for mark, _name in grids.BYTE_ORDER_MARKS))
    text = grids.as_utf8(content) if wide else content
    start = text[:START_BYTES]
    if fix_messages.is_fix(start):
        if kind != "trades":
            raise Unreadable(_("These are FIX messages, which are read only as trades."))
        return fix_trades.read_reports(text)
    if xml_trees.is_xml(start) and not (web_tables.is_page(start) or web_tables.is_xml_workbook(start)):
        if kind != "advices":
            raise Unreadable(_("Only advices are read from XML. Save this file as CSV or XLSX."))
        return camt_advices.read_notifications(content)
    return None


def _sheet_of(kind: Kind, name: str, records: Records, options: Options) -> Sheet:
    cells = Draft(kind, name, Layout(0, []), "", row_numbers=records.rows)
    columns, problems = dict(records.extras), records.problems
    for column in kind.columns:
        if column.name not in columns:
            cells.columns[column.name] = list(records.cells.get(column.name, ()))
            cells.distinct[column.name] = {cell: cell for cell in cells.columns[column.name]}
            # A message has been checked for what it needs, and a cancellation needs little.
            lenient = replace(column, optional=True, serial=False) if kind.name == "trades" else column
            convention = DAY_FIRST if column.type.needs == DATE_ORDER else POINT
            columns[column.name] = _convert(cells, lenient, convention, options, problems)
    if not any(columns.get("trade_type", ())):
        columns.pop("trade_type", None)
    if not any(columns.get("amendment", ())):
        columns = {key: values for key, values in columns.items() if key not in ("amendment", "corrects")}
    sheet = Sheet(name, columns, records.rows, records.warnings, records.layout, reports=records.reports)
    sheet.others = records.others
    return _finished(kind, sheet, problems, options)


def _finished(kind: Kind, sheet: Sheet, problems: list[Problem], options: Options) -> Sheet:
    """The sheet, or a refusal with its problems; or its good rows, if intake is to add what it finds."""
    if kind.name == "advices":
        return _usable_advices(sheet, problems, options)
    if kinds := sheet.columns.get("trade_type"):
        odd = [row for row, word in zip(sheet.row_numbers, kinds, strict=True) if word == "other"]
        warning = _("Trades of a type that is not known, read as “other”: %(count)d (rows %(rows)s).")
        sheet.warnings += counted(warning, odd)
    if not problems:
        return sheet
    bad = {problem.row for problem in problems}
    if options.keep_unread_rows and None not in bad and len(problems) < limits.PROBLEMS_NAMED:
        places = [place for place, row in enumerate(sheet.row_numbers) if row not in bad]
        left = sheet.take([place for place, row in enumerate(sheet.row_numbers) if row in bad])
        return replace(sheet.take(places), unread=problems, unread_rows=left)
    if kind.name == "trades" and options.keep_unread_trades and None not in bad:
        good = sheet.take([place for place, row in enumerate(sheet.row_numbers) if row not in bad])
        if (good or options.set_aside or sheet.reports) and len(problems) < limits.PROBLEMS_NAMED:
            left = sheet.take([place for place, row in enumerate(sheet.row_numbers) if row in bad])
            return replace(good, unread=problems, unread_rows=left, reports=sheet.reports)
    raise bad_rows(sheet.name, problems)


def _usable_advices(sheet: Sheet, problems: list[Problem], options: Options) -> Sheet:
    """One entry that cannot be used holds up no other. A file with nothing else in it is refused."""
    if not any(sheet.columns.get("value_date", ())):
        sheet.columns.pop("value_date", None)
    if not problems:
        return sheet
    is_table = "entry" not in sheet.columns and not sheet.others
    bad = {problem.row for problem in problems}
    good = sheet.take([place for place, row in enumerate(sheet.row_numbers) if row not in bad])
    reversals = [entry for entry in sheet.others if not entry.fault]
    hopeless = None in bad or len(problems) >= limits.PROBLEMS_NAMED or not (good or reversals)
    if hopeless or (is_table and not options.keep_unread_trades):
        raise bad_rows(sheet.name, problems)
    good.others = [*sheet.others, *camt_advices.unread_rows(sheet, problems)]
    message = _("Row %(row)d cannot be used. %(cause)s")
    good.warnings += [message % {"row": each.row, "cause": each.cause} for each in problems[:FAULTS_WARNED]]
    return good


def rows_as_written(
    kind: str, source: Path | bytes, options: Options, numbers: set[int]
) -> dict[int, list[str]]:
    """These rows' cells, shortened, as far as the file can be cut into rows at all."""
    found = {}
    if numbers:
        with suppress(Unreadable, csv.Error):
            rows = islice(rows_of(KINDS[kind], packing.unpack(source), options), max(numbers))
            for number, row in enumerate(rows, 1):
                if number in numbers:
                    found[number] = [shown(cell) for cell in row[:CELLS_QUOTED]]
    return found


@contextmanager
def _reported_under(name: str) -> Iterator[None]:
    try:
        yield
    except Unreadable as fault:
        raise BadRows(name, [Problem(fault.row, fault.column, fault.cause)]) from None


def begin(kind: str, source: Path | bytes, name: str, options: Options) -> Conventions:
    """The file's cells and what they show of its conventions, which a folder may add to."""
    with _reported_under(name):
        return Conventions(draft(KINDS[kind], name, packing.unpack(source), options), options)


def finish(conventions: Conventions, options: Options) -> Sheet:
    cells = conventions.draft
    name, kind, problems = cells.name, cells.kind, list(cells.problems)
    with _reported_under(name):
        if kind.name in series.SERIES:
            _expose_monthly(conventions)
        columns = {
            column.name: _convert(cells, column, conventions.of(column), options, problems)
            for column in kind.columns
        }
        rows = _as_asked(cells.row_numbers, kind, options)
        sheet = Sheet(name, columns, rows, cells.warnings, cells.layout.publisher)
        if kind.name in series.SERIES:
            bad = {problem.row for problem in problems}
            if bad:
                sheet = sheet.take([at for at, row in enumerate(sheet.row_numbers) if row not in bad])
            listed = series.SERIES[kind.name][0] in cells.layout.parts[0].places
            sheet, more = series.tidy(kind.name, sheet, options, listed)
            problems += more
    return _finished(kind, sheet, problems, options)


def bad_rows(name: str, problems: list[Problem]) -> BadRows:
    named = list(dict.fromkeys(problems[: limits.PROBLEMS_NAMED]))
    if len(problems) >= limits.PROBLEMS_NAMED:
        cause = _("Only the first %(limit)s faults are named.") % {"limit": f"{limits.PROBLEMS_NAMED:,}"}
        named.append(Problem(None, "", cause))
    return BadRows(name, named)


def _expose_monthly(conventions: Conventions) -> None:
    """Settle the order of dates of a monthly series.

    Years of firsts of the month prove no order, but should be refused as monthly, not as ambiguous.
    """
    cells = conventions.draft.distinct["date"]
    if len(cells) > 12 and not conventions.proven(DATE_ORDER):
        for order in (DAY_FIRST, MONTH_FIRST):
            with suppress(ValueError):
                if all(parse_date(cell, order).day == 1 for cell in cells):
                    conventions.borrowed[DATE_ORDER] = (order, "")


def _convert(
    cells: Draft, column: Column, convention: str, options: Options, problems: list[Problem]
) -> list:
    written, distinct = cells.columns[column.name], cells.distinct[column.name]
    minimum = column.minimum
    if cells.kind.name == "trades" and not options.check_trade_signs:
        minimum = None
    if column.serial and not distinct:
        if isinstance(written, WholeNumbers):
            return _as_asked(written, cells.kind, options)
        return list(map(int, cast(list[str], written)))
    may_be_empty = column.optional or column.name == series.SERIES.get(cells.kind.name, ("", ""))[1]
    may_be_empty |= (cells.kind.name, column.name) == ("advices", "reference")
    values: dict[Cell, Any] = {}
    causes: dict[Cell, str] = {}
    for cell in distinct:
        try:
            values[cell] = _value(cell, column, convention, may_be_empty, minimum)
        except ValueError as error:
            values[cell] = None
            if (cells.kind.name, column.name) not in MENDABLE:
                causes[cell] = str(error)
            if len(causes) >= limits.PROBLEMS_NAMED:
                break
    if causes:
        rows = zip(cells.row_numbers, written, strict=True)
        found = (Problem(row, column.name, causes[cell]) for row, cell in rows if cell in causes)
        problems.extend(islice(found, limits.PROBLEMS_NAMED))
        if len(problems) >= limits.PROBLEMS_NAMED:
            raise bad_rows(cells.name, problems)
    if isinstance(written, Coded):
        return _as_asked(written.mapped(values), cells.kind, options)
    return list(map(values.__getitem__, written))


def _as_asked(column: Sequence[Any], kind: Kind, options: Options) -> list[Any]:
    """A list, unless the caller can take this kind's columns as they were cut."""
    if isinstance(column, ArrayColumn) and kind.name not in options.keep_coded:
        return column.as_list()
    return cast(list[Any], column)


def _value(cell: Cell, column: Column, convention: str, may_be_empty: bool, minimum: int | None) -> Any:
    if isinstance(cell, str) and len(cell) > limits.CELL_LENGTH:
        raise ValueError(limits.long_cell())
    # Where an empty cell means all the shares, a dash or a failed formula's #N/A must not pass for one.
    if may_be_empty and (not text_of(cell) if column.stems else is_empty(cell)):
        return None
    if not text_of(cell):
        raise ValueError(_("This cell is empty, and is required."))
    value = column.type.parse(cell, convention)
    if minimum is not None and not isinstance(value, str) and value < minimum:
        message = _("“%(cell)s” must be more than zero.") if minimum else _("“%(cell)s” cannot be negative.")
        raise ValueError(message % {"cell": shown(cell)})
    return value
