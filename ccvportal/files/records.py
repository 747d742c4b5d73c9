"""Messages are read as records of text, which the kind's own columns then parse."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ccvportal.common.refusals import Problem
from ccvportal.files import limits
from ccvportal.files.trade_reports import Report


class BadMessage(Exception):
    """One message cannot be used. The others are still read, so that every fault is named."""


@dataclass
class Records:
    """A row is a message's place in its file, from 1.

    ``cells`` are by column, with ISO dates and decimal points. ``extras`` are ready values that only the
    loader needs, or that stand in for a cell.
    """

    layout: str
    rows: list[int] = field(default_factory=list)
    cells: dict[str, list[str]] = field(default_factory=dict)
    extras: dict[str, list[Any]] = field(default_factory=dict)
    # What is no record, and is still for the loader.
    others: list[Any] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    reports: list[Report] | None = None

    def add(self, row: int, cells: Mapping[str, str], **extras: Any) -> None:
        self.rows.append(row)
        for name, cell in cells.items():
            self.cells.setdefault(name, []).append(cell)
        for name, value in extras.items():
            self.extras.setdefault(name, []).append(value)

    def refuse(self, row: int, fault: BadMessage) -> None:
        self.problems.append(Problem(row, "", str(fault)))

    @property
    def hopeless(self) -> bool:
        return len(self.problems) >= limits.PROBLEMS_NAMED
