"""The banner with the simulated clock, and the control that runs it forward."""

from datetime import datetime
from typing import Any

from django import forms
from django.http import Http404
from django.utils.translation import gettext_lazy as _

from ccvportal.common.clock import Stamp, instant, instant_text
from ccvportal.common.models import Installation
from ccvportal.demo.world import advance
from ccvportal.operations.timetable.turns import next_turn, turns_on
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.parameters import parameters_on
from ccvportal.web.actions import Action
from ccvportal.web.panels import Card, Place
from ccvportal.web.viewer import EVERYONE
from guarantees.models import Deposit

DESTINATIONS = {"step": _("Next step"), "close": _("Close of the day"), "day": _("Next day")}


class ClockBanner(Card):
    name = "demo-clock"
    place = Place.BANNER
    roles = EVERYONE
    template = "demo/banner.html"

    def context(self) -> dict[str, Any] | None:
        installation = Installation.current()
        if not installation.is_demo:
            return None
        announced = Deposit.objects.filter(agent=self.viewer.agent, state=Deposit.State.ANNOUNCED)
        awaited = bool(self.viewer.agent) and announced.exists()
        return {"now": installation.simulated_now, "destinations": DESTINATIONS, "awaited": awaited}


class AdvanceForm(forms.Form):
    to = forms.ChoiceField(label=_("Run forward to"), choices=DESTINATIONS)


def _destination(stamp: Stamp, to: str) -> datetime:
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

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> str:
        until = _destination(stamp, data["to"])
        values = {"steps": advance(until), "at": instant_text(until)}
        return _("It is now %(at)s. Steps run: %(steps)s.") % values
