"""Standing instructions by which a clearing agent sends its trades to one that it hired (article 320)."""

from typing import Any

from django import forms
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from ccvportal.agents.models import Agent, Direction
from ccvportal.agents.roster import Roster
from ccvportal.common import clock
from ccvportal.portal.agents import commands
from ccvportal.portal.agents.limits import STATES as LIMIT_STATES
from ccvportal.portal.registry.contracts import BOTH, TABS
from ccvportal.registry.contracts import running_after
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.web.actions import Action
from ccvportal.web.columns import AgentCode, Day, Status, Text
from ccvportal.web.fields import AgentField
from ccvportal.web.listings import SCOPED, Listing
from ccvportal.web.viewer import OPERATORS, READERS

STATES = {**LIMIT_STATES, "without_effect": _("Without effect: no contract, or suspended")}


class Directions(Listing):
    name = "directions"
    path = "sponsorships/directions/"
    title = _("Standing assignments")
    lede = _(
        "A clearing agent's trades are its own, unless it says in advance that they go to one that it "
        "hired (article 320)."
    )
    roles = READERS
    parent = "sponsorships"
    tabs = TABS
    buttons = ["direct-trades"]
    owner = SCOPED
    empty = _("There is no standing assignment to show.")
    api_fields = [
        AgentCode(),
        AgentCode("clearing_agent", _("Its trades go to")),
        Day("starts_on", _("Holds from")),
        Status(
            "state",
            _("State"),
            choices=STATES,
            tones={"in_force": "good", "announced": "info", "without_effect": "warn"},
        ),
        Text("author", _("Set by")),
    ]

    def rows(self) -> list[Any]:
        every: Any = Direction.objects.select_related(*BOTH).order_by("agent__code", "-starts_on", "-id")
        rows, roster, seen = list(every), Roster(today := clock.today()), set()
        for row in rows:
            if (slot := (row.agent_id, max(row.starts_on, today))) in seen:
                row.state = "replaced"
            elif row.starts_on > today:
                row.state = "announced"
            else:
                row.state = (
                    "in_force" if roster.clearer(row.agent) == row.clearing_agent else "without_effect"
                )
            seen.add(slot)
        return self.viewer.scope(rows, *BOTH, own_only=True)


class DirectionForm(forms.Form):
    clearing_agent = AgentField(
        Agent.objects.clearing(),
        anyone=True,
        label=_("Its trades go to"),
        help_text=_("A clearing agent that you hired, or your own code to take them back."),
    )
    starts_on = forms.DateField(label=_("Holds from"), help_text=_("The next business day at the soonest."))


class DirectTrades(Action):
    name = "direct-trades"
    path = "sponsorships/directions/new/"
    title = _("Assign trades in advance")
    lede = _("It applies to the trades that arrive from that day. Each can be reassigned until it registers.")
    roles = OPERATORS
    on_behalf = True
    parent = "directions"
    form_class = DirectionForm
    second_person = True
    button_style = "primary"

    def offered(self) -> bool:
        hirers = running_after(clock.today()).exclude(agent__kind=Agent.Kind.NON_CLEARING)
        return self.viewer.scope(hirers, "agent", own_only=True).exists()

    def initial(self) -> dict[str, Any]:
        return {"starts_on": business_calendar().add(clock.today(), 1)}

    def adjust(self, form: Any) -> None:
        if own := self.viewer.agent:
            hired = running_after(clock.today()).filter(agent=own).values("clearing_agent")
            form.fields["clearing_agent"].queryset = Agent.objects.filter(Q(pk__in=hired) | Q(pk=own.pk))

    def command(self, data: dict[str, Any]) -> commands.DirectTrades:
        return commands.DirectTrades(self.agent, data["clearing_agent"], data["starts_on"])
