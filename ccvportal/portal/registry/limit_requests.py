"""Asking for a higher limit, and the Risk Committee's answer (article 308)."""

from collections.abc import Iterable, Sequence
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from ccvportal.agents.models import Agent
from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.common.money import money_text
from ccvportal.common.roles import Role
from ccvportal.portal.registry import commands, petitions
from ccvportal.portal.registry.forms import ReasonForm
from ccvportal.portal.registry.limit_methods import ClearingAgentAction
from ccvportal.portal.registry.roles import DIRECTOR
from ccvportal.registry import limit_requests
from ccvportal.registry.limit_disclosure import disclose_limit
from ccvportal.registry.models import Decision, LimitRequest
from ccvportal.web.actions import Done
from ccvportal.web.columns import Choice, Day, LongText, Money
from ccvportal.web.commands import Facts
from ccvportal.web.fields import AgentField, MoneyField, ReasonField
from ccvportal.web.listings import Listing
from ccvportal.web.routes import Link, Nav, Section, Words
from ccvportal.web.screens import show_all
from ccvportal.web.viewer import READERS

COMMITTEE = frozenset({Role.RISK})


class LimitRequests(Listing[LimitRequest]):
    name = "limit-requests"
    path = "limit-requests/"
    title = _("Requests for a higher limit")
    lede = _("The director general puts each one to the Risk Committee's next session (article 308).")
    roles = READERS
    nav = Nav(Section.MEMBERS, 40)
    buttons = ("request-higher-limit", "disclose-limit")
    owner = "agent"
    own_only = True
    empty = _("There is no request for a higher limit to show.")
    api_fields = [
        petitions.NUMBER,
        petitions.SUBMITTED,
        Money("amount", _("Limit asked for")),
        Choice("ground", _("Ground"), choices=LimitRequest.Ground),
        LongText("reasons", _("Arguments")),
        Day("session_on", _("Day of the session")),
        petitions.DECISION,
        Money("granted", _("Limit granted")),
        petitions.ANSWER,
    ]
    columns = show_all(without=["ground", "reasons"])

    def rows(self) -> Iterable[LimitRequest]:
        return LimitRequest.objects.all()

    def waiting(self) -> list[QuerySet[Any, Any]]:
        pending = LimitRequest.objects.filter(status=Decision.PENDING)
        if self.viewer.has(DIRECTOR):
            return [pending.filter(session_on=None)]
        return [pending.exclude(session_on=None)] if self.viewer.has(COMMITTEE) else []

    def row_buttons(self, row: LimitRequest) -> Iterable[Link]:
        values = {"number": row.number}
        if row.is_pending:
            yield Link("table-limit-request", values)
        if row.is_pending and row.session_on:
            yield Link("grant-limit-request", values, _("Approve"))
            yield Link("decline-limit-request", values, _("Decline"))


class IncreaseForm(forms.Form):
    amount = MoneyField(label=_("Limit asked for"))
    ground = forms.ChoiceField(label=_("Ground"), choices=LimitRequest.Ground.choices)
    reasons = ReasonField(label=_("Arguments"), max_length=4000)


class RequestIncrease(ClearingAgentAction):
    name = "request-higher-limit"
    path = "limit-requests/submit/"
    title = _("Ask for a higher limit")
    parent = "limit-requests"
    form_class = IncreaseForm

    def facts(self) -> Facts:
        return commands.limit_facts(self.agent)

    def command(self, data: dict[str, Any]) -> commands.RequestHigherLimit:
        ground = LimitRequest.Ground(data["ground"])
        return commands.RequestHigherLimit(self.agent, data["amount"], ground, data["reasons"])


class RequestAnswer(petitions.Answer[LimitRequest]):
    roles = COMMITTEE
    parent = "limit-requests"
    model = LimitRequest

    def facts(self) -> Sequence[tuple[Words, Any]]:
        limit = limit_requests.current_limit(self.object.agent, clock.now())
        return [*super().facts(), (_("The CCV's limit for it"), money_text(limit))]


class SessionForm(forms.Form):
    session_on = forms.DateField(label=_("Day of the session"))


class PutToCommittee(RequestAnswer):
    name = "table-limit-request"
    path = "limit-requests/<str:number>/session/"
    title = _("Put it to the committee")
    roles = DIRECTOR
    form_class = SessionForm

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        limit_requests.put_to_committee(stamp, self.object, data["session_on"])
        return self.done(_("The Risk Committee has been told."))


class GrantForm(forms.Form):
    granted = MoneyField(label=_("Limit granted"), help_text=_("It holds 24 hours from now."))
    answer = ReasonField(label=_("Note"), required=False)


class Grant(RequestAnswer):
    name = "grant-limit-request"
    path = "limit-requests/<str:number>/grant/"
    title = _("Grant a higher limit")
    form_class = GrantForm

    def initial(self) -> dict[str, Any]:
        return {"granted": self.object.amount}

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        limit_requests.resolve_request(stamp, self.object, **data)
        return self.done()


class Decline(RequestAnswer):
    name = "decline-limit-request"
    path = "limit-requests/<str:number>/decline/"
    title = _("Decline the request")
    form_class = ReasonForm
    button_style = "danger"

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        limit_requests.resolve_request(stamp, self.object, None, data["reason"])
        return self.done()


class DisclosureForm(forms.Form):
    other = AgentField(
        Agent.objects.clearing().exclude(starts_on=None), label=_("Clearing agent"), anyone=True
    )
    trade_date = forms.DateField(label=_("Day of the rejected trade"))


class AskForLimit(ClearingAgentAction):
    name = "disclose-limit"
    path = "limit-requests/disclosure/"
    title = _("Ask for a counterparty's limit")
    lede = _(
        "You may know the limit of a clearing agent that went past it and had your trade rejected (309)."
    )
    parent = "limit-requests"
    form_class = DisclosureForm
    on_behalf = False
    button_style = ""
    stay = True
    api_fields = [Money("limit", _("The CCV's limit for it"))]

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        limit = disclose_limit(stamp, self.agent, **data)
        return Done(_("This was its limit when the trade was rejected."), result={"limit": limit})
