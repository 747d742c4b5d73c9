"""Rows and typed columns as the portal's one table."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import django_tables2
from django.utils.html import format_html_join
from django_tables2.data import TableListData

from ccvportal.web.columns import Column


class _Ordered(TableListData):
    def order_by(self, aliases: Any) -> None:
        """These are one page's rows, put in order before they were paged."""


class _Cell(django_tables2.Column):
    def __init__(self, column: Column, orderable: bool, total: str) -> None:
        super().__init__(column.label, accessor="typed", orderable=orderable, empty_values=())
        self.typed = column
        self.total = total


def table_of(
    columns: Sequence[Column],
    rows: Sequence[Any],
    *,
    sortable: Collection[str] = (),
    sort: str = "",
    total_of: Callable[[Column], Any] | None = None,
) -> django_tables2.Table:
    def total(column: Column) -> str:
        if not column.total:
            return ""
        return column.text(total_of(column) if total_of else sum(column.value(row) or 0 for row in rows))

    shown = [column for column in columns if column.on_page]
    cells = [(column.key, _Cell(column, column.key in sortable, total(column))) for column in shown]
    table = django_tables2.Table(_Ordered(list(rows)), extra_columns=cells, order_by=sort or None)
    table.has_totals = any(column.total for column in shown)
    # A template loop over every cell would take half of a long page's time.
    table.cells = [
        format_html_join("", '<td class="{}">{}</td>', ((column.css, column.html(row)) for column in shown))
        for row in rows
    ]
    return table
