"""The moments that an agent plans by, read from the timetable with its postponements."""

from datetime import date, datetime
from functools import cache

from django.db.models import QuerySet
from django.utils.functional import cached_property

from ccvportal.common.clock import local
from ccvportal.common.compiled import compiled
from ccvportal.operations.models import StepRun
from ccvportal.operations.timetable.turns import turns_on
from ccvportal.rulebook.calendar import business_calendar


@compiled
def _latest_cycle() -> QuerySet[StepRun, datetime]:
    done = StepRun.objects.filter(step="cycle", state=StepRun.State.DONE)
    return done.order_by("-at").values_list("at", flat=True)[:1]


def latest_cycle() -> datetime | None:
    """When a cycle last ran."""
    return next(iter(_latest_cycle()), None)


class Hours:
    """What is still to come at one moment. ``day`` is that of the next cycle: today, while one is left."""

    def __init__(self, now: datetime) -> None:
        self.now, self.today, self.calendar = now, local(now).date(), business_calendar()
        self._turns = cache(turns_on)
        self.day = self.next_day_of("cycle")

    def times(self, step: str, day: date) -> list[datetime]:
        return [turn.at for turn in self._turns(day) if turn.step.name == step]

    def next_day_of(self, step: str) -> date:
        still_today = any(at > self.now for at in self.times(step, self.today))
        return self.today if still_today else self.day_after

    def next(self, step: str) -> datetime:
        return min(at for at in self.times(step, self.next_day_of(step)) if at > self.now)

    @property
    def day_after(self) -> date:
        """The business day after today."""
        return self.calendar.add(self.today, 1)

    @property
    def next_cycle(self) -> datetime:
        return self.next("cycle")

    @property
    def last_cycle(self) -> datetime:
        """The last cycle of ``day``, after which whatever is open is declared late."""
        return max(self.times("cycle", self.day))

    @cached_property
    def close_comes_first(self) -> bool:
        """Whether today's cycles are over and its sweep has yet to empty the settlement accounts."""
        return self.next_day_of("close") < self.day

    @property
    def next_determination(self) -> datetime:
        return min(self.next("determination"), self.next("closing_determination"))

    @property
    def determination_comes_first(self) -> bool:
        return self.next_determination <= self.next_cycle

    @property
    def opening_comes_first(self) -> bool:
        return self.next_day_of("netting") == self.day
