"""The two ways a service says no. Either rolls back everything that it had written."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

from ccvportal.common.words import gettext as _
from ccvportal.common.words import pgettext

if TYPE_CHECKING:
    from django.utils.functional import Promise


class Refusal(Exception):
    """The rules do not allow this. The code is stable; the message says what to do next."""

    def __init__(self, code: str, message: "str | Promise") -> None:
        super().__init__(code, str(message))
        self.code = code
        self.message = str(message)

    def __str__(self) -> str:
        return self.message


def require_reason(reason: str) -> None:
    if not reason.strip():
        raise Refusal("reason_required", _("Give the reason; the agent will see it."))


@dataclass(frozen=True)
class Problem:
    """What is wrong at one place in a file. A problem of the whole file has no row and no column."""

    row: int | None
    column: str
    cause: str

    def __str__(self) -> str:
        return self.worded(*_place_words(self.column))

    def worded(self, row: str, column: str) -> str:
        place = [row % {"row": self.row}] if self.row else []
        place += [column] if self.column else []
        return f"{', '.join(place)}: {self.cause}" if place else self.cause


def _place_words(column: str) -> tuple[str, str]:
    # The reader's catalogue has the headings. Any other name is shown as it is.
    return _("row %(row)s"), _("column %(column)s") % {"column": pgettext("heading", column)}


class BadRows(Refusal):
    """A file that was refused whole, with every problem found in it."""

    def __init__(self, name: str, problems: Sequence[Problem]) -> None:
        self.name = name
        self.problems = sorted(problems, key=lambda problem: problem.row or 0)
        prefix = f"{name}: " if name else ""
        # Translating each problem afresh would hold the lock for seconds over a long file.
        words = cache(_place_words)
        lines = (prefix + problem.worded(*words(problem.column)) for problem in self.problems)
        super().__init__("bad_rows", "\n".join(lines))


def without_flags(cause: str) -> str:
    """A cause for a screen. It names a command's options in brackets, where a page has its form's fields."""
    return re.sub(r" \(--[a-z][^()]*\)", "", cause)
