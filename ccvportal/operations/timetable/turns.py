"""Which turn of which step comes when. Nothing here writes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cache
from heapq import merge
from itertools import chain
from operator import attrgetter

from ccvportal.common.clock import instant, local
from ccvportal.common.models import Installation
from ccvportal.operations.day import STEPS
from ccvportal.operations.models import Postponement, StepRun
from ccvportal.operations.timetable.step import AfterOutage, Step
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.parameters import Parameters, parameters_on

ORDER = attrgetter("order")
PLACES = {step.name: place for place, step in enumerate(STEPS)}


@dataclass(frozen=True)
class Turn:
    at: datetime
    step: Step

    @property
    def day(self) -> date:
        return local(self.at).date()

    @property
    def order(self) -> tuple[datetime, int, int]:
        return self.at, self.step.phase, PLACES[self.step.name]


@cache
def steps() -> dict[str, Step]:
    return {step.name: step for step in STEPS}


def _floating() -> dict[str, Callable[[datetime], datetime | None]]:
    return {step.name: step.when for step in steps().values() if callable(step.when)}


def _fixed_turns(parameters: Parameters) -> list[Turn]:
    postponements = list(Postponement.objects.filter(date=parameters.day).order_by("id"))
    turns = []
    for step in steps().values():
        for hour in parameters.times(step.when) if isinstance(step.when, str) else ():
            at = instant(parameters.day, hour)
            for postponement in postponements:
                at += timedelta(minutes=postponement.minutes if at > postponement.after else 0)
            turns.append(Turn(at, step))
    return sorted(turns, key=ORDER)


def turns_on(day: date) -> list[Turn]:
    """The day's timetable, with its postponements. Deadlines that fall at any instant are not in it."""
    return _fixed_turns(parameters_on(day)) if business_calendar().is_business_day(day) else []


def last_fixed_run() -> StepRun | None:
    """The last turn taken of a step that has fixed hours.

    Turns are taken in order, so the last row written at the latest instant is the last turn taken.
    """
    return StepRun.objects.exclude(step__in=_floating()).order_by("-at", "-id").first()


def _coming_fixed(first_day: date) -> Iterator[Turn]:
    calendar, parameters, last = business_calendar(), parameters_on(first_day), last_fixed_run()
    day = calendar.on_or_after(last.date if last else first_day)
    taken = last and Turn(last.at, steps()[last.step])
    while True:
        turns = _fixed_turns(parameters.on(day))
        yield from (turn for turn in turns if not taken or turn.order > taken.order)
        day = calendar.add(day, 1)


class Agenda:
    """The turns that have not run. It stays right while its holder alone takes them and the rules stand."""

    def __init__(self, first_day: date) -> None:
        self._fixed = _coming_fixed(first_day)
        self._next_fixed = next(self._fixed)
        runs = StepRun.objects.order_by("-at").values_list("at", flat=True)
        self._last = {name: runs.filter(step=name).first() or instant(first_day) for name in _floating()}

    @classmethod
    def current(cls) -> "Agenda | None":
        """The installation's agenda. There is none before first set-up is over."""
        first_day = Installation.current().started_on
        return cls(first_day) if first_day else None

    def _deadlines(self) -> list[Turn]:
        found = ((name, when(self._last[name])) for name, when in _floating().items())
        return sorted((Turn(local(at), steps()[name]) for name, at in found if at), key=ORDER)

    def peek(self) -> Turn:
        return min([self._next_fixed, *self._deadlines()], key=ORDER)

    def tick_off(self, turn: Turn) -> None:
        if turn.step.name in self._last:
            self._last[turn.step.name] = turn.at
        else:
            self._next_fixed = next(self._fixed)

    def __iter__(self) -> Iterator[Turn]:
        """The coming turns, in order and without end. Reading them uses the agenda up."""
        return iter(merge(chain([self._next_fixed], self._fixed), self._deadlines(), key=ORDER))


def coming_turns() -> Iterator[Turn]:
    return iter(Agenda.current() or ())


def next_turn() -> Turn | None:
    return next(coming_turns(), None)


def waiting_runs() -> list[StepRun]:
    return list(StepRun.objects.filter(state=StepRun.State.WAITING).order_by("id"))


def failed_runs() -> list[StepRun]:
    """The clerical turns that failed, and that the day went on without."""
    return list(StepRun.objects.filter(state=StepRun.State.FAILED).order_by("id"))


def halting_run() -> StepRun | None:
    """The turn that the whole timetable is waiting on staff for, if any."""
    return next((run for run in waiting_runs() if steps()[run.step].after_outage is AfterOutage.HALT), None)
