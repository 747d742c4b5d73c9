"""What the reader is told, and what it gives back."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, time
from typing import Any

from ccvportal.common.arrays import Integers
from ccvportal.common.refusals import Problem
from ccvportal.files.coded import taken
from ccvportal.files.trade_reports import Report

# Text, or what a workbook's cell holds.
Cell = str | float | date | time

DAY_FIRST, MONTH_FIRST = "dmy", "mdy"
POINT, COMMA = "point", "comma"
AS_TRADED, ADJUSTED = "as_traded", "adjusted"


@dataclass(frozen=True)
class Options:
    """What a file does not say itself. An empty value leaves it to the file."""

    security: str = ""
    rate: str = ""
    date_order: str = ""
    decimal: str = ""
    sheet: str = ""
    # Trade intake refuses zero and negative figures too, and names them together with the faults
    # that only it can see. Whoever passes the rows on to it turns this off.
    check_trade_signs: bool = True
    # Told now and then what share of the rows has been read.
    on_progress: Callable[[float], None] | None = None
    # Leave rows of trades that cannot be read in the sheet's ``unread``, to be named with intake's faults;
    # and those of advices in its ``others``, to be kept with their reasons.
    keep_unread_trades: bool = False
    # Whether prices from before a split are as traded or adjusted for it. It is the loader that uses this.
    basis: str = ""
    # Leave any row that cannot be read in ``unread``, for a feed that loads the rest.
    keep_unread_rows: bool = False
    # Leave them there even if no row is good, for a feed that sets bad rows aside.
    set_aside: bool = False
    # Stop reading, and refuse the file, once it has more records than this.
    most_rows: int = 0
    # The present day, for a file that names trades already made. It tells day from month.
    today: date | None = None
    # The kinds whose columns may come as an ``ArrayColumn`` each, for a caller that changes none of them.
    keep_coded: tuple[str, ...] = ()


@dataclass
class Sheet:
    """A file's records, by column. ``row_numbers`` gives each record's row in the file."""

    name: str
    columns: dict[str, list[Any]]
    row_numbers: list[int]
    warnings: list[str] = field(default_factory=list)
    layout: str = ""
    # What is wrong with the rows that were left out. Whoever stores the sheet must refuse it for these.
    unread: list[Problem] = field(default_factory=list)
    # Of advices: the entries that reverse a credit, and the entries or rows that cannot be used.
    others: list[Any] = field(default_factory=list, compare=False)
    # For each bar of prices, whether its close stands in for its open, its high and its low.
    stand_ins: list[tuple[bool, ...]] = field(default_factory=list, compare=False)
    # Every message of a FIX log, good or bad. It is these that are loaded, and the columns that are shown.
    reports: list[Report] | None = field(default=None, compare=False)
    # What could be read of the rows that were left out.
    unread_rows: "Sheet | None" = field(default=None, compare=False)

    def __len__(self) -> int:
        return len(self.row_numbers)

    def records(self) -> Iterator[dict[str, Any]]:
        names = list(self.columns)
        return (dict(zip(names, row, strict=True)) for row in zip(*self.columns.values(), strict=True))

    def note(self, warning: str) -> None:
        """Add a warning only once, since a sheet may be rehearsed before it is loaded."""
        if warning not in self.warnings:
            self.warnings.append(warning)

    def take(self, places: Sequence[int] | Integers) -> "Sheet":
        """The records at these places, in this order."""
        columns = {name: taken(values, places) for name, values in self.columns.items()}
        rows, stand_ins = (
            taken(self.row_numbers, places),
            taken(self.stand_ins, places) if self.stand_ins else [],
        )
        return Sheet(self.name, columns, rows, list(self.warnings), self.layout, stand_ins=stand_ins)


class Unreadable(Exception):
    """A fault that stops the reading. ``read`` reports it as ``BadRows``, under the file's name."""

    def __init__(self, cause: str, row: int | None = None, column: str = "") -> None:
        super().__init__(cause)
        self.cause, self.row, self.column = cause, row, column


def counted(message: str, rows: Sequence[int]) -> list[str]:
    """A warning with its ``count`` and first ``rows`` filled in, or none when there are no rows."""
    first = ", ".join(map(str, sorted(rows)[:5])) + (", …" if len(rows) > 5 else "")
    return [message % {"count": len(rows), "rows": first}] if rows else []
