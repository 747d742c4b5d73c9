"""Limits of responsibility (articles 307 to 313). Each is known only to its two parties and the CCV (309)."""

from typing import Any

from django import forms
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from ccvportal.agents.models import Agent, Limit
from ccvportal.common import clock
from ccvportal.common.roles import Role
from ccvportal.common.words import CCV
from ccvportal.portal.agents import commands
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.web.actions import Action
from ccvportal.web.columns import AgentCode, Code, Instant, Money, Status, Text
from ccvportal.web.fields import AgentField, MoneyField
from ccvportal.web.filters import choice_filter
from ccvportal.web.listings import Listing
from ccvportal.web.routes import Nav, Section
from ccvportal.web.viewer import OPERATORS, READERS

TABS = ["limits", "limit-findings"]
STATES = {"in_force": _("In force"), "announced": _("Announced change"), "replaced": _("Replaced")}


class Limits(Listing):
    name = "limits"
    path = "limits/"
    title = _("Limits of responsibility")
    lede = _(
        "How far trades are registered, and a shortfall covered, on the morning after a call goes unmet."
    )
    roles = READERS
    nav = Nav(Section.RISK, 30)
    owner = "agent"
    empty = _("No limit has been set, which is the same as a limit of zero.")
    tabs = TABS
    buttons = ["set-limit", "set-ccv-limit", "find-limit-too-high"]
    filters = {"state": choice_filter("state", _("State"), STATES)}
    api_fields = [
        AgentCode(),
        Code("grantor", _("Granted by"), lambda row: row.clearing_agent.code if row.clearing_agent else CCV),
        Money("amount", _("Limit")),
        Instant("effective_at", _("From")),
        Status("state", _("State"), choices=STATES, tones={"in_force": "good", "announced": "info"}),
        Text("author", _("Set by")),
    ]

    def rows(self) -> list[Any]:
        rows: Any = Limit.objects.select_related("agent", "clearing_agent")
        if agent := self.viewer.agent:
            rows = rows.filter(Q(agent=agent) | Q(clearing_agent=agent))
        rows, now, seen = list(rows.order_by("agent__code", "-effective_at", "-id")), clock.now(), set()
        for row in rows:
            slot = (row.agent_id, row.clearing_agent_id, max(row.effective_at, now))
            row.state = "replaced" if slot in seen else "announced" if row.effective_at > now else "in_force"
            seen.add(slot)
        return rows


class LimitForm(forms.Form):
    agent = AgentField()
    amount = MoneyField(label=_("Limit"), zero=True)
    effective_at = forms.DateTimeField(
        label=_("From"), help_text=_("At least 24 hours after it is approved (articles 308 and 313).")
    )


class LimitAction(Action):
    parent = "limits"
    form_class = LimitForm
    second_person = True
    button_style = "primary"

    def initial(self) -> dict[str, Any]:
        return {"effective_at": clock.instant(business_calendar().add(clock.today(), 2))}


class SetLimit(LimitAction):
    name = "set-limit"
    path = "limits/new/"
    title = _("Set a non-clearing agent's limit")
    roles = OPERATORS
    on_behalf = True

    def available(self) -> bool:
        return self.viewer.sees_many

    def adjust(self, form: Any) -> None:
        form.fields["agent"].queryset = Agent.objects.exclude(pk=self.agent.pk)

    def command(self, data: dict[str, Any]) -> commands.SetLimit:
        return commands.SetLimit(self.agent, data["agent"], data["amount"], data["effective_at"])


class SetCcvLimit(LimitAction):
    name = "set-ccv-limit"
    path = "limits/ccv/"
    title = _("Set the CCV's limit for a clearing agent")
    roles = {Role.RISK}

    def adjust(self, form: Any) -> None:
        form.fields["agent"].queryset = Agent.objects.clearing()

    def command(self, data: dict[str, Any]) -> commands.SetCcvLimit:
        return commands.SetCcvLimit(data["agent"], data["amount"], data["effective_at"])
