"""What every loader shares: noting each bad row, and counting the good ones."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from ccvportal.common.refusals import Problem, Refusal
from ccvportal.files.reading import bad_rows
from ccvportal.files.sheet import Sheet


@dataclass
class Loaded:
    """How many records were new, replaced what was stored, or were there already."""

    new: int = 0
    changed: int = 0
    unchanged: int = 0

    def count(self, stored: object, given: object) -> bool:
        """Count one record, and say whether it needs writing."""
        if stored is None:
            self.new += 1
        elif stored != given:
            self.changed += 1
        else:
            self.unchanged += 1
        return stored != given


class Rows:
    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.problems: list[Problem] = list(sheet.unread)

    def __iter__(self) -> Iterator[tuple[int, dict[str, Any]]]:
        return zip(self.sheet.row_numbers, self.sheet.records(), strict=True)

    @contextmanager
    def noting(self, row: int, column: str, **by_code: str) -> Iterator[None]:
        """Note a refusal against this row and carry on. ``by_code`` gives some codes another column."""
        try:
            yield
        except Refusal as refusal:
            self.problems.append(Problem(row, by_code.get(refusal.code, column), refusal.message))

    def refuse_if_bad(self) -> None:
        if self.problems:
            raise bad_rows(self.sheet.name, self.problems)
