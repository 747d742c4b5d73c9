"""What a step of the timetable is. ``operations/day.py`` lists them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from enum import Enum, IntEnum, auto

from django.utils.functional import Promise

from ccvportal.common.clock import Stamp


class Phase(IntEnum):
    """The order of steps that share an instant. Within a phase they go as the day lists them."""

    COLLECTIONS = 100
    OPENING = 200
    COVER = 300
    FALLBACK = 400
    DEADLINES = 500
    CLOSING_FIGURES = 600
    DETERMINATION = 700
    CYCLE = 800
    DECLARATIONS = 900
    SWEEP = 1000
    REPORTS = 1100


class OnFailure(Enum):
    """What the rest of the day does when a step fails. Either way the step is rolled back, and retried."""

    CRITICAL = auto()
    """Later steps wait for it, because they read or move what it should have written."""
    CLERICAL = auto()
    """It moves no money and no position, so it fails alone."""


class AfterOutage(Enum):
    """What becomes of a step that is reached long after its time."""

    RUN = auto()
    COLLAPSE = auto()
    """Skipped if its next turn that day is due as well."""
    CONFIRM = auto()
    """Waits for staff, while later steps go on."""
    HALT = auto()
    """Waits for staff, and so does everything after it."""


@dataclass(frozen=True)
class Step:
    """One kind of work that the timetable does. Each time that it falls due is a turn.

    ``run`` is called under the lock, stamped with the step's time, and may return counts for the console.

    ``when`` is the name of a parameter that gives its times on each business day; or, for deadlines that fall
    at any instant, a function that gives the first one after the moment passed (the step's last turn).

    ``is_idle`` says that a turn would do nothing, whatever trades had come since the last determination.
    """

    name: str
    label: str | Promise
    when: str | Callable[[datetime], datetime | None]
    phase: int
    run: Callable[[Stamp], Mapping[str, int] | None]
    articles: str = ""
    after_outage: AfterOutage = AfterOutage.RUN
    on_failure: OnFailure = OnFailure.CRITICAL
    is_idle: Callable[[Stamp], bool] = lambda _stamp: False
