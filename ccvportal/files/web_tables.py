"""What sites serve under the name .xls: a page with a table, or Excel 2003's XML."""

import re
from collections.abc import Iterable
from functools import partial
from typing import Any

from django.utils.translation import gettext as _
from lxml import etree

from ccvportal.files import limits, xml_trees
from ccvportal.files.grids import Grid
from ccvportal.files.sheet import Cell, Unreadable

PAGE = re.compile(rb"(?i)<(!doctype html|html|head|meta|style|body|div|table)[\s>]")
XML_WORKBOOK = b"urn:schemas-microsoft-com:office:spreadsheet"
DECLARATION = re.compile(rb"\s*<\?xml[^>]{0,200}>")
START_BYTES = 4096


def is_page(start: bytes) -> bool:
    return (
        xml_trees.is_xml(start)
        and PAGE.search(start[:START_BYTES]) is not None
        and not is_xml_workbook(start)
    )


def is_xml_workbook(start: bytes) -> bool:
    return (
        xml_trees.is_xml(start)
        and XML_WORKBOOK in start[:START_BYTES]
        and b"<Workbook" in start[:START_BYTES]
    )


def _number(text: str | None) -> int:
    """A count in an attribute, or 0. One past the limit of rows stands for anything larger."""
    return min(int(text[:9]), limits.ROWS + 1) if text and text.isascii() and text.isdecimal() else 0


def _grid(rows: list[list[Cell]], name: str) -> Grid:
    return Grid(partial(iter, [*rows, []]), len(rows), sheet=name)


class _Laying:
    """Lays out the rows of a file's tables, within the limits, whatever spans they claim."""

    def __init__(self) -> None:
        self.cells = 0

    def pad(self, row: list[Cell], width: int) -> None:
        self.cells += max(width - len(row), 0)
        limits.check_shape(columns=width, cells=self.cells * limits.CELLS // limits.WORKBOOK_CELLS)
        row += [""] * (width - len(row))

    def page_rows(self, lines: Iterable[Any]) -> list[list[Cell]]:
        """A cell that spans columns or rows is in the first of them, as Excel opens it."""
        rows: list[list[Cell]] = []
        taken_until: dict[int, int] = {}
        for down, line in enumerate(lines):
            row: list[Cell] = []
            rows.append(row)
            for cell in line.iterchildren("td", "th"):
                while taken_until.get(len(row), 0) > down:
                    self.pad(row, len(row) + 1)
                first = len(row)
                row.append(" ".join("".join(cell.itertext()).split()))
                self.pad(row, first + max(_number(cell.get("colspan")), 1))
                taken_until |= dict.fromkeys(range(first, len(row)), down + _number(cell.get("rowspan")))
        return rows

    def workbook_rows(self, lines: Iterable[Any]) -> list[list[Cell]]:
        rows: list[list[Cell]] = []
        for line in lines:
            number = _number(_attribute(line, "Index"))
            self.cells += max(number - len(rows), 0)
            limits.check_shape(rows=number)
            rows += [[] for _skipped in range(number - 1 - len(rows))]
            row: list[Cell] = []
            rows.append(row)
            for cell in line.iterfind("Cell"):
                self.pad(row, _number(_attribute(cell, "Index")) - 1)
                row.append(_typed(cell.find("Data")))
                self.pad(row, len(row) + _number(_attribute(cell, "MergeAcross")))
        return rows


def page_grids(text: bytes) -> list[Grid]:
    """Each table that holds no other. Of several, each goes by its number, as a sheet goes by its name."""
    limits.check_file_size(len(text), limits.XML_BYTES)
    limits.check_xml(0, text.count(b"<") // 2)
    parser = etree.HTMLParser(encoding="utf-8", no_network=True, remove_comments=True)
    page = etree.fromstring(DECLARATION.sub(b"", text, count=1), parser)
    tables = [] if page is None else page.xpath("//table[not(.//table)]")
    if not tables:
        raise Unreadable(_("This is a web page with no table. Download the file again."))
    if b"</table" not in text[text.lower().rfind(b"<table") :].lower():
        raise Unreadable(_("The page's table is cut short. Download the file again."))
    etree.strip_elements(page, "script", "style", with_tail=False)
    for line_break in page.iter("br"):
        line_break.text = " "
    laying = _Laying()
    return [
        _grid(laying.page_rows(table.iter("tr")), str(number) if len(tables) > 1 else "")
        for number, table in enumerate(tables, 1)
    ]


def _attribute(element: Any, name: str) -> str | None:
    return element.get(f"{{{XML_WORKBOOK.decode()}}}{name}") or element.get(name)


def _typed(data: Any) -> Cell:
    text = "" if data is None else "".join(data.itertext())
    kind = None if data is None else _attribute(data, "Type")
    if kind == "DateTime":
        # A time with no date is stored on the day before Excel's first.
        return text.removesuffix(".000").removeprefix("1899-12-31T").replace("T", " ")
    # A float cannot hold more than 15 digits, so a longer number stays as it was written.
    return (
        float(text)
        if kind == "Number" and re.fullmatch(r"-?\d{1,15}(\.\d+)?([Ee][-+]?\d\d?)?", text)
        else text
    )


def xml_workbook_grids(text: bytes) -> list[Grid]:
    workbook, laying = xml_trees.parse(DECLARATION.sub(b"", text, count=1)), _Laying()
    return [
        _grid(laying.workbook_rows(sheet.iterfind("Table/Row")), _attribute(sheet, "Name") or str(number))
        for number, sheet in enumerate(workbook.iterfind("Worksheet"), 1)
    ]
