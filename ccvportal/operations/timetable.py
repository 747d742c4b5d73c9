"""Which turn of which step comes when. Nothing here writes."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cache
from heapq import merge
from itertools import takewhile

from django.db.models import Max

from ccvportal.common.clock import instant, local
from ccvportal.common.discovery import collect
from ccvportal.common.models import Installation
from ccvportal.operations.models import Postponement, StepRun
from ccvportal.operations.steps import AfterOutage, Step
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.parameters import Parameters, parameters_on


@dataclass(frozen=True)
class Turn:
    at: datetime
    step: Step

    @property
    def day(self) -> date:
        return local(self.at).date()

    @property
    def order(self) -> tuple[datetime, int, str]:
        return self.at, self.step.phase, self.step.name


@cache
def steps() -> dict[str, Step]:
    return {step.name: step for step in collect("ccvportal.operations.steps", "STEPS")}


def _fixed_turns(parameters: Parameters) -> list[Turn]:
    postponements = list(Postponement.objects.filter(date=parameters.day).order_by("id"))
    turns = []
    for step in steps().values():
        for hour in parameters.times(step.when) if isinstance(step.when, str) else ():
            at = instant(parameters.day, hour)
            for postponement in postponements:
                at += timedelta(minutes=postponement.minutes if at > postponement.after else 0)
            turns.append(Turn(at, step))
    return sorted(turns, key=lambda turn: turn.order)


def turns_on(day: date) -> list[Turn]:
    """The day's timetable, with its postponements. Deadlines that fall at any instant are not in it."""
    return _fixed_turns(parameters_on(day)) if business_calendar().is_business_day(day) else []


def last_fixed_run() -> StepRun | None:
    floating = [step.name for step in steps().values() if callable(step.when)]
    latest = StepRun.objects.exclude(step__in=floating).order_by("-at", "-phase", "-id")
    return latest.first()


def _coming_fixed(first_day: date) -> Iterator[Turn]:
    calendar, parameters, last = business_calendar(), parameters_on(first_day), last_fixed_run()
    day = calendar.on_or_after(last.date if last else first_day)
    while True:
        turns = _fixed_turns(parameters.on(day))
        yield from (turn for turn in turns if not last or turn.order > (last.at, last.phase, last.step))
        day = calendar.add(day, 1)


def _coming_deadlines(first_day: date) -> list[Turn]:
    turns = []
    for step in steps().values():
        if callable(step.when):
            last = StepRun.objects.filter(step=step.name).aggregate(at=Max("at"))["at"]
            if at := step.when(last or instant(first_day)):
                turns.append(Turn(local(at), step))
    return sorted(turns, key=lambda turn: turn.order)


def coming_turns() -> Iterator[Turn]:
    """The turns that have not run, in order and without end; none before first set-up is over."""
    if (first_day := Installation.current().started_on) is None:
        return iter(())
    return merge(_coming_fixed(first_day), _coming_deadlines(first_day), key=lambda turn: turn.order)


def next_turn() -> Turn | None:
    return next(coming_turns(), None)


def due_turns(now: datetime) -> list[Turn]:
    """Those that should have run by now."""
    return list(takewhile(lambda turn: turn.at <= now, coming_turns()))


def waiting_runs() -> list[StepRun]:
    return list(StepRun.objects.filter(state=StepRun.State.WAITING).order_by("id"))


def halting_run() -> StepRun | None:
    """The turn that the whole timetable is waiting on staff for, if any."""
    return next((run for run in waiting_runs() if steps()[run.step].after_outage is AfterOutage.HALT), None)
