"""Finding a kind's table in a file: its format, its sheet or delimiter, and its header."""

import csv
import re
from collections.abc import Callable, Iterator
from itertools import islice

from django.utils.translation import gettext as _

from ccvportal.files import grids, layouts, limits, packing, price_layouts, rate_layouts, web_tables
from ccvportal.files.grids import Grid, Row
from ccvportal.files.kinds import Kind
from ccvportal.files.layouts import Layout
from ccvportal.files.sheet import Options, Unreadable
from ccvportal.files.words import fold, shown

# Formats that are not delimited text: a test of the text's first bytes, and what lays it out as rows
# under a header.
TEXT_FORMATS: list[tuple[Callable[[bytes], bool], Callable[[bytes], list[Grid]]]] = [
    (lambda start: re.match(rb'\{\s*["}]|\[\s*[\[{]', start) is not None, rate_layouts.json_grids),
    (web_tables.is_page, web_tables.page_grids),
    (web_tables.is_xml_workbook, web_tables.xml_workbook_grids),
]
# A rate, a loan's premium and a shock are written in per cent. Elsewhere a percentage means its fraction.
WITH_FIGURES_IN_PER_CENT = {"rates", "events", "simulation"}


def rows_of(kind: Kind, content: bytes, options: Options) -> Iterator[Row]:
    return locate(kind, content, options)[0].rows()


def _grids(kind: Kind, content: bytes) -> list[Grid]:
    if packing.is_workbook(content):
        percentages = kind.name in WITH_FIGURES_IN_PER_CENT
        return grids.workbook_grids(content, percentages=percentages, errors=kind.empty_means_all)
    text = grids.as_utf8(content)
    start = text[:4096].lstrip()
    return next((lay_out for fits, lay_out in TEXT_FORMATS if fits(start)), grids.text_grids)(text)


def _head(grid: Grid) -> list[Row]:
    head: list[Row] = []
    try:
        for row in islice(grid.rows(), limits.TITLE_ROWS):
            head.append(row[: limits.COLUMNS + 1])
            if sum(map(len, head)) > limits.TITLE_CELLS:
                break
    except csv.Error:
        # The wrong delimiter can do this too. With the right one, the body names the row.
        return head
    return head


def _recognise(kind: Kind, head: list[Row], options: Options) -> Layout | None:
    if kind.name == "rates":
        return rate_layouts.recognise(head, options)
    if kind.name == "prices":
        rate_layouts.refuse_as_prices(head)
        return price_layouts.recognise(head, options)
    return layouts.by_headings(kind, head)


def locate(kind: Kind, content: bytes, options: Options) -> tuple[Grid, Layout]:
    """The delimiter or the sheet under which the kind's header appears."""
    candidates = _grids(kind, content)
    sheets = shown(", ".join(grid.sheet for grid in candidates))
    if options.sheet and any(grid.sheet for grid in candidates):
        candidates = [grid for grid in candidates if grid.sheet.lower() == options.sheet.lower()]
        if not candidates:
            raise Unreadable(_("The workbook has no such sheet. It has: %(sheets)s.") % {"sheets": sheets})
    heads, found, refusals = [], [], []
    for grid in candidates:
        heads.append(_head(grid))
        try:
            layout = _recognise(kind, heads[-1], options)
        except Unreadable as refusal:
            refusals.append(refusal)
            continue
        if layout and (not grid.sheet or fold(grid.sheet) == kind.name):
            return grid, layout
        if layout:
            found.append((grid, layout))
    if len(found) > 1:
        raise Unreadable(
            _("Several sheets could be the one: %(sheets)s. Choose the sheet (--sheet NAME).")
            % {"sheets": shown(", ".join(grid.sheet for grid, _layout in found))}
        )
    if not found:
        raise refusals[0] if refusals else layouts.no_header(kind, heads)
    return found[0]
