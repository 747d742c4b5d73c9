"""The steps that have run, and what staff do when one fails or falls due in an outage (article 717)."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from django import forms
from django.http import Http404
from django.utils.translation import gettext_lazy as _
from typing_extensions import TypeVar

from ccvportal.common import audit, clock
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import books_lock
from ccvportal.common.refusals import Refusal
from ccvportal.hosting import step_retries
from ccvportal.operations.models import StepFailure, StepRun
from ccvportal.operations.timetable.day_plan import standing_failures
from ccvportal.portal.timetable import commands
from ccvportal.portal.timetable.results import result_text
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import Code, Instant, Integer, LongText, Status, Text
from ccvportal.web.commands import Facts, not_available
from ccvportal.web.fields import ReasonField
from ccvportal.web.filters import choice_filter, day_filter
from ccvportal.web.listings import Listing
from ccvportal.web.routes import Link, Nav, Section
from ccvportal.web.screens import show_all
from ccvportal.web.viewer import DESK, OPERATIONS, OVERSEERS

State = StepRun.State
TURN_PATH = "console/steps/<str:step>/<str:at>/"
TONES = {State.DONE: "good", State.WAITING: "warn", State.FAILED: "bad"}


def place_of_run(run: StepRun | StepFailure) -> dict[str, str]:
    return {"step": run.step, "at": clock.local(run.at).isoformat()}


class Steps(Listing[StepRun]):
    name = "console-steps"
    path = "console/steps/"
    title = _("Steps of the day")
    roles = OVERSEERS
    nav = Nav(Section.CLEARING, 70)
    tabs = ["console-steps", "console-failures"]
    empty = _("The timetable has run no step that day.")
    filters = {"date": day_filter("date", _("Date")), "state": choice_filter("state", _("State"), State)}
    api_fields = [
        Instant("at", _("Due at")),
        Code("step", _("Step")),
        Text("label", _("Step"), commands.step_label),
        Status("state", _("State"), choices=State, tones=TONES),
        Text("result", _("Outcome"), result_text),
        Integer("milliseconds", _("Duration (ms)")),
        Instant("finished_at", _("Finished at")),
    ]
    columns = show_all(without=["step", "finished_at"])

    def defaults(self) -> dict[str, Any]:
        return {"date": clock.today()}

    def rows(self) -> Iterable[StepRun]:
        return StepRun.objects.all()

    def row_buttons(self, row: StepRun) -> list[Link]:
        names = ["confirm-step", "skip-step"] if row.state == State.WAITING else []
        return [Link(name, place_of_run(row)) for name in names]


class Failures(Listing[StepFailure]):
    name = "console-failures"
    path = "console/failures/"
    title = _("Failed attempts")
    lede = _(
        "Each was rolled back whole. Later steps wait for a critical step, and go on without a clerical one."
    )
    roles = OVERSEERS
    tabs = Steps.tabs
    buttons = ["retry-step"]
    empty = _("No step has ever failed.")
    api_fields = [
        Instant("failed_at", _("When")),
        Text("label", _("Step"), commands.step_label),
        Instant("at", _("Due at")),
        LongText("error", _("Error")),
    ]

    def rows(self) -> Iterable[StepFailure]:
        return StepFailure.objects.all()


class ReasonForm(forms.Form):
    reason = ReasonField(help_text=_("Every agent is shown this reason."))


Turn = TypeVar("Turn", bound=StepRun | StepFailure | None, default=None)


class Intervention(Action[Turn]):
    roles = OPERATIONS
    approvers = DESK
    parent = "console"

    def facts(self) -> Facts:
        return commands.turn_facts(self.object)


class OnFailure(Intervention[StepFailure | None]):
    def load(self) -> StepFailure | None:
        failures = standing_failures()
        return next((each for each in failures if not self.kwargs or place_of_run(each) == self.kwargs), None)

    def available(self) -> bool:
        return self.object is not None

    @property
    def failure(self) -> StepFailure:
        if self.object is None:
            raise not_available()
        return self.object


class Retry(OnFailure):
    name = "retry-step"
    path = "console/failures/retry/"
    title = _("Retry the step")
    atomic = False

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        with books_lock():
            audit.record(stamp, "step.retry", self.failure.step, at=self.failure.at)
        if failure := step_retries.retry(self.failure):
            raise Refusal("step_failed", _("It failed again: %(error)s") % {"error": failure.error})
        return Done(_("The step ran, and the timetable goes on."))


class SkipFailed(OnFailure):
    name = "skip-failed-step"
    path = "console/failures/<str:step>/<str:at>/skip/"
    title = _("Skip the failing step")
    lede = _("The day goes on without this turn of the step, and whatever it would have done is not done.")
    form_class = ReasonForm
    second_person = True
    button_style = "danger"

    def command(self, data: dict[str, Any]) -> commands.SkipFailedStep:
        at = datetime.fromisoformat(self.kwargs["at"])
        return commands.SkipFailedStep(self.kwargs["step"], at, data["reason"])


class OnWaiting(Intervention[StepRun]):
    def load(self) -> StepRun:
        try:
            at = clock.local(datetime.fromisoformat(self.kwargs["at"]))
            return StepRun.objects.get(step=self.kwargs["step"], at=at)
        except (ValueError, OverflowError, StepRun.DoesNotExist):
            raise Http404 from None


class Confirm(OnWaiting):
    name = "confirm-step"
    path = f"{TURN_PATH}confirm/"
    title = _("Confirm the step")
    lede = _(
        "It runs now, as of its own time. Confirm it only if the outage kept no agent from acting in time."
    )
    atomic = False

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        if failure := step_retries.confirm(stamp, self.object):
            message = _("It failed, and still waits: %(error)s")
            raise Refusal("step_failed", message % {"error": failure.error})
        return Done(_("The step ran, and the timetable goes on."))


class Skip(OnWaiting):
    name = "skip-step"
    path = f"{TURN_PATH}skip/"
    title = _("Skip the step")
    lede = SkipFailed.lede
    form_class = ReasonForm
    second_person = True

    def command(self, data: dict[str, Any]) -> commands.SkipWaitingStep:
        return commands.SkipWaitingStep(self.object.step, self.object.at, data["reason"])


class PostponeForm(ReasonForm):
    minutes = forms.IntegerField(label=_("Minutes"), min_value=1, max_value=1439)
    field_order = ["minutes"]


class Postpone(Intervention):
    name = "postpone-day"
    path = "console/postpone/"
    title = _("Postpone the day")
    lede = _("Today's remaining steps, and the deadlines of today's open calls, all move later (art. 717).")
    form_class = PostponeForm
    second_person = True

    def command(self, data: dict[str, Any]) -> commands.Postpone:
        return commands.Postpone(data["minutes"], data["reason"])
