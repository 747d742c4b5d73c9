"""Commands that skip a step or postpone the day."""

from datetime import datetime, timedelta
from typing import Any

from django.utils.translation import gettext as _

from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.common.money import money_text
from ccvportal.common.words import by_count
from ccvportal.operations.models import StepFailure, StepRun
from ccvportal.operations.timetable import contingency
from ccvportal.operations.timetable.day_plan import standing_failures
from ccvportal.operations.timetable.turns import steps
from ccvportal.web.commands import Command, Facts, change, not_available
from ccvportal.web.viewer import Viewer


def step_label(row: StepRun | StepFailure) -> Any:
    return steps()[row.step].label if row.step in steps() else row.step


def turn_facts(turn: StepRun | StepFailure | None) -> Facts:
    return [(_("Step"), step_label(turn)), (_("Due at"), clock.instant_text(turn.at))] if turn else []


def _skip_facts(turn: StepRun | StepFailure | None, state: StepRun.State) -> Facts:
    return [
        *turn_facts(turn),
        (_("State"), change(state.label, StepRun.State.SKIPPED.label)),
        (_("Effect"), _("This turn is never run, the day goes on without it, and every agent is told.")),
    ]


def _hour(at: datetime) -> str:
    return f"{clock.local(at):%H:%M}"


class _Skip(Command):
    step: str
    at: datetime
    reason: str


class SkipFailedStep(_Skip):
    name = "timetable.skip_failed_step"

    def failure(self) -> StepFailure | None:
        return next(
            (each for each in standing_failures() if (each.step, each.at) == (self.step, self.at)), None
        )

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        return _skip_facts(self.failure(), StepRun.State.FAILED)

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        if (failure := self.failure()) is None:
            raise not_available()
        contingency.skip_failed_step(stamp, failure, self.reason)
        return _("The step was skipped, and the agents have been told.")


class SkipWaitingStep(_Skip):
    name = "timetable.skip_waiting_step"

    def turn(self) -> StepRun:
        return StepRun.objects.get(step=self.step, at=self.at)

    def in_view(self, viewer: Viewer) -> bool:
        return StepRun.objects.filter(step=self.step, at=self.at).exists()

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        return _skip_facts(self.turn(), StepRun.State.WAITING)

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        contingency.skip_waiting_step(stamp, self.turn(), self.reason)
        return _("The step was skipped, and the agents have been told.")


class Postpone(Command):
    name = "timetable.postpone"

    minutes: int
    reason: str

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        after, remaining = contingency.rest_of_day(stamp.day)
        hours: dict[str, list[datetime]] = {}
        for turn in remaining:
            hours.setdefault(str(turn.step.label), []).append(turn.at)
        delay = timedelta(minutes=self.minutes)
        turns = [
            (label, "; ".join(change(_hour(at), _hour(at + delay)) for at in times))
            for label, times in hours.items()
        ]
        calls = [
            (
                _("Call on %(agent)s for %(amount)s")
                % {"agent": call.agent, "amount": money_text(call.amount)},
                change(_hour(call.next_deadline or call.due_at), _hour(due_at)),
            )
            for call, due_at in contingency.calls_delayed(stamp, after, self.minutes)
        ]
        return [*turns, *calls]

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        contingency.postpone(stamp, self.minutes, self.reason)
        message = by_count(
            self.minutes,
            _("The rest of the day comes 1 minute later."),
            _("The rest of the day comes %(minutes)s minutes later."),
        )
        return message % {"minutes": self.minutes}
