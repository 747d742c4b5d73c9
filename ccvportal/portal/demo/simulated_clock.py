"""The banner with the simulated clock, and the control that runs it forward."""

from datetime import datetime
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.http import Http404
from django.utils.translation import gettext_lazy as _

from ccvportal.common.clock import Stamp, instant, instant_text
from ccvportal.common.compiled import compiled
from ccvportal.common.models import Installation
from ccvportal.common.refusals import Refusal
from ccvportal.demo import fall
from ccvportal.demo.world import advance
from ccvportal.operations.timetable.turns import next_turn, turns_on
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.parameters import parameters_on
from ccvportal.web.actions import Action, Done
from ccvportal.web.panels import Card, Place
from ccvportal.web.routes import url
from ccvportal.web.viewer import EVERYONE, OVERSEERS
from guarantees.models import Deposit

DESTINATIONS = {"step": _("Next step"), "close": _("Close of the day"), "day": _("Next day")}


@compiled
def _an_announced_deposit(agent: int) -> QuerySet[Deposit, tuple[int]]:
    return Deposit.objects.filter(agent=agent, state=Deposit.State.ANNOUNCED).values_list("pk")[:1]


class ClockBanner(Card):
    name = "demo-clock"
    place = Place.BANNER
    roles = EVERYONE
    template = "demo/banner.html"

    def context(self) -> dict[str, Any] | None:
        installation = Installation.current()
        if not installation.is_demo:
            return None
        awaited = bool(self.viewer.agent and _an_announced_deposit(self.viewer.agent.pk))
        now = installation.simulated_now
        values = {"now": now, "destinations": DESTINATIONS, "awaited": awaited}
        if now and self.viewer.has(OVERSEERS):
            return values | {"stop": fall.stop_at(now), "next_stop": fall.next_stop(now)}
        return values


class AdvanceForm(forms.Form):
    to = forms.ChoiceField(
        label=_("Run forward to"), choices=DESTINATIONS | {"fall": _("A day of falling prices")}
    )


def _destination(stamp: Stamp, to: str) -> datetime:
    if to == "fall":
        if stop := fall.next_stop(stamp.at):
            return stop.at
        raise Refusal("fall_is_over", _("The day of falling prices is over, and the clock does not go back."))
    turn = next_turn()
    assert turn is not None
    if to == "step":
        return turn.at
    if to == "close":
        return max(turn.at, turns_on(turn.day)[-1].at)
    tomorrow = parameters_on(business_calendar().add(stamp.day, 1))
    return instant(tomorrow.day, tomorrow.times("cycle_times")[0])


class AdvanceClock(Action):
    name = "advance-demo-clock"
    path = "demo/clock/"
    title = _("Run the demo's clock forward")
    roles = EVERYONE
    form_class = AdvanceForm
    api = False
    atomic = False

    def load(self) -> None:
        if not Installation.current().is_demo:
            raise Http404

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done | str:
        until = _destination(stamp, data["to"])
        values = {"steps": advance(until), "at": instant_text(until)}
        message = _("It is now %(at)s. Steps run: %(steps)s.") % values
        if data["to"] == "fall" and (stop := fall.stop_at(until)) and self.viewer.has(OVERSEERS):
            return Done(message, url(stop.page))
        return message
