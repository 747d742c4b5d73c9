"""Rows and typed columns as the portal's one table, which `kit/table.html` draws."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

from django.utils.html import conditional_escape, format_html
from django.utils.safestring import mark_safe

from ccvportal.web.columns import Column


@dataclass(frozen=True)
class Heading:
    """The top and the foot of one column. `order` is "ascending" or "descending" if it sorts the rows now."""

    column: Column
    order: str
    sort_link: str
    total: str


@dataclass(frozen=True)
class Table:
    """A table ready to draw. `data` is the rows as they were given, and `cells` the markup of each."""

    headings: list[Heading]
    data: list[Any]
    cells: list[str]

    @property
    def has_totals(self) -> bool:
        return any(heading.column.total for heading in self.headings)


def table_of(
    columns: Sequence[Column],
    rows: Sequence[Any],
    *,
    sortable: Collection[str] = (),
    sort: str = "",
    total_of: Callable[[Column], Any] | None = None,
    sorted_by: Callable[[str], str] = "?sort={}".format,
) -> Table:
    """A table of rows that are already in order. `sorted_by` gives the address of another order."""

    def total(column: Column) -> str:
        if not column.total:
            return ""
        return column.text(total_of(column) if total_of else sum(column.value(row) or 0 for row in rows))

    def heading(column: Column) -> Heading:
        if column.key not in sortable:
            return Heading(column, "", "", total(column))
        ascending, descending = column.key, f"-{column.key}"
        order = {ascending: "ascending", descending: "descending"}.get(sort, "")
        return Heading(
            column, order, sorted_by(descending if sort == ascending else ascending), total(column)
        )

    shown = [column for column in columns if column.on_page]
    # A template loop over every cell would take half of a long page's time.
    openings = [(format_html('<td class="{}">', column.css), column.html) for column in shown]
    cells: list[str] = [
        mark_safe("".join([f"{opening}{conditional_escape(html(row))}</td>" for opening, html in openings]))
        for row in rows
    ]
    return Table([heading(column) for column in shown], list(rows), cells)
