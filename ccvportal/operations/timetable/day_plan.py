"""The day's timetable in a few lines: each step once, with how far it has got."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime

from django.utils.functional import Promise

from ccvportal.operations.models import StepFailure, StepRun
from ccvportal.operations.timetable.step import Step
from ccvportal.operations.timetable.turns import Turn, failed_runs, next_turn, turns_on
from ccvportal.rulebook.parameters import definitions


@dataclass
class Line:
    step: str
    label: str | Promise
    articles: str
    first: datetime
    last: datetime
    turns: int
    taken: int


def hour_label(step: Step) -> str | Promise:
    """The name of the hour that a step shares with others, such as the opening."""
    return definitions()[step.when].label if isinstance(step.when, str) else step.label


def day_plan(day: date, *, by_hour: bool = False) -> list[Line]:
    """A day's timetable, with a line for each step.

    With `by_hour`, steps that one parameter times are a single line, taken once they all are.
    """
    runs = StepRun.objects.filter(date=day).exclude(state=StepRun.State.WAITING)
    # An hour has passed even if one of its clerical steps is still being retried.
    runs = runs if by_hour else runs.exclude(state=StepRun.State.FAILED)
    taken = set(runs.values_list("step", "at"))
    groups: dict[str, list[Turn]] = defaultdict(list)
    for turn in turns_on(day):
        groups[str(turn.step.when) if by_hour else turn.step.name].append(turn)
    lines = []
    for name, turns in groups.items():
        step, times = turns[0].step, {turn.at for turn in turns}
        left = {turn.at for turn in turns if (turn.step.name, turn.at) not in taken}
        label = hour_label(step) if by_hour else step.label
        lines.append(Line(name, label, step.articles, min(times), max(times), len(times), len(times - left)))
    return lines


def latest_failure(step: str, at: datetime) -> StepFailure | None:
    return StepFailure.objects.filter(step=step, at=at).order_by("id").last()


def stopping_failure() -> StepFailure | None:
    """The latest failure of the turn that the timetable is stopped at."""
    turn = next_turn()
    return latest_failure(turn.step.name, turn.at) if turn else None


def clerical_failures() -> list[StepFailure]:
    """The latest failure of each turn that the day went on without."""
    return [failure for run in failed_runs() if (failure := latest_failure(run.step, run.at))]


def standing_failures() -> list[StepFailure]:
    """One for each turn that is still failing, beginning with any that stops the timetable."""
    return [*filter(None, [stopping_failure()]), *clerical_failures()]
