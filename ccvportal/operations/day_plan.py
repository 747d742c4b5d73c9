"""The day's timetable in a few lines: each step once, with how far it has got."""

from dataclasses import dataclass
from datetime import date, datetime

from django.utils.functional import Promise

from ccvportal.operations.models import StepFailure, StepRun
from ccvportal.operations.timetable import next_turn, turns_on


@dataclass
class Line:
    step: str
    label: str | Promise
    articles: str
    first: datetime
    last: datetime
    turns: int = 0
    taken: int = 0
    next: datetime | None = None


def day_plan(day: date) -> list[Line]:
    taken = set(
        StepRun.objects.filter(date=day).exclude(state=StepRun.State.WAITING).values_list("step", "at")
    )
    lines: dict[str, Line] = {}
    for turn in turns_on(day):
        step = turn.step
        line = lines.setdefault(step.name, Line(step.name, step.label, step.articles, turn.at, turn.at))
        line.last = turn.at
        line.turns += 1
        if (step.name, turn.at) in taken:
            line.taken += 1
        elif line.next is None:
            line.next = turn.at
    return list(lines.values())


def stopping_failure() -> StepFailure | None:
    """The latest failure of the turn that the timetable is stopped at."""
    turn = next_turn()
    return turn and StepFailure.objects.filter(step=turn.step.name, at=turn.at).order_by("id").last()
