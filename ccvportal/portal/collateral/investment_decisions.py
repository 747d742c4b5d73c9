"""The Risk Committee's investment decisions (article 437)."""

from typing import Any

from django import forms
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.common.roles import Role
from ccvportal.portal.collateral import commands
from ccvportal.portal.collateral.deposits import MOVEMENT_TABS
from ccvportal.portal.collateral.facts import session_facts
from ccvportal.portal.margin.vocabulary import folio
from ccvportal.web.actions import Action
from ccvportal.web.columns import Day, Instant, LongText, Status, Text
from ccvportal.web.commands import Facts
from ccvportal.web.listings import SHARED, Listing
from ccvportal.web.panels import Card, Place
from ccvportal.web.routes import Link, Words
from ccvportal.web.screens import show_all
from ccvportal.web.viewer import DESK, READERS
from guarantees.collateral import investment_decisions
from guarantees.collateral.investment_decisions import last_day_to_publish
from guarantees.models import InvestmentSession

STATES = {
    "due": pgettext_lazy("decisions", "To be published"),
    "overdue": pgettext_lazy("decisions", "Overdue"),
    "published": pgettext_lazy("decisions", "Published"),
    "published_late": pgettext_lazy("decisions", "Published late"),
}
TONES = {"due": "warn", "overdue": "bad", "published": "good", "published_late": "warn"}


def state_of(session: InvestmentSession) -> str:
    late = clock.local(session.published_at or clock.now()).date() > last_day_to_publish(session)
    if session.published_at:
        return "published_late" if late else "published"
    return "overdue" if late else "due"


class InvestmentDecisions(Listing[InvestmentSession]):
    name = "investment-decisions"
    path = "guarantees/investment-decisions/"
    title = _("Investment decisions")
    lede = _(
        "The Risk Committee decides how the funds' cash is invested, putting liquidity before yield. "
        "The agents are told within five business days of its session (article 437)."
    )
    roles = READERS
    parent = "deposits"
    tabs = MOVEMENT_TABS
    owner = SHARED
    empty = _("No investment decision has been published.")
    order = ["-held_on"]
    buttons = ["record-investment-session"]
    api_fields = [
        folio(),
        Day("held_on", _("Session of")),
        Text("minute", _("The Committee's minute")),
        LongText("decisions", _("Decisions")),
        Day("due_on", _("To be published by"), last_day_to_publish),
        Instant("published_at", _("Published at")),
        Status("state", _("State"), state_of, choices=STATES, tones=TONES),
    ]
    columns = show_all(without=["folio"])

    def crumb(self) -> None:
        return None

    def rows(self) -> Any:
        sessions = InvestmentSession.objects.all()
        return sessions if self.viewer.sees_all else sessions.exclude(published_at=None)

    def row_buttons(self, row: InvestmentSession) -> list[Link]:
        names = [] if row.published_at else ["publish-investment-decisions", "discard-investment-session"]
        return [Link(name, {"folio": row.folio}) for name in names]


class SessionForm(forms.Form):
    held_on = forms.DateField(label=_("Session of"))
    minute = forms.CharField(label=_("The Committee's minute"), max_length=200)


class RecordSession(Action):
    name = "record-investment-session"
    path = "guarantees/investment-decisions/new/"
    title = _("Record a session of the Committee")
    lede = _("This starts the five business days. The agents see nothing until its decisions are published.")
    roles = {Role.RISK}
    parent = "investment-decisions"
    form_class = SessionForm
    button_style = "primary"

    def initial(self) -> dict[str, Any]:
        return {"held_on": clock.today()}

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Words:
        session = investment_decisions.record_session(stamp, data["held_on"], data["minute"])
        return _("Publish its decisions by %(day)s.") % {"day": last_day_to_publish(session)}


class SessionAction(Action[InvestmentSession]):
    roles = {Role.RISK}
    parent = "investment-decisions"

    def load(self) -> InvestmentSession:
        return get_object_or_404(InvestmentSession, folio=self.kwargs["folio"])

    def available(self) -> bool:
        return self.object.published_at is None

    def facts(self) -> Facts:
        return session_facts(self.object)


class DiscardSession(SessionAction):
    name = "discard-investment-session"
    path = "guarantees/investment-decisions/<int:folio>/discard/"
    title = _("Discard the session")
    button_style = "danger"

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Words:
        investment_decisions.discard_session(stamp, self.object)
        return _("The session no longer counts.")


class DecisionsForm(forms.Form):
    decisions = forms.CharField(label=_("Decisions"), max_length=5000, widget=forms.Textarea)


class PublishDecisions(SessionAction):
    name = "publish-investment-decisions"
    path = "guarantees/investment-decisions/<int:folio>/publish/"
    title = _("Publish the decisions")
    form_class = DecisionsForm
    second_person = True
    approvers = DESK

    def command(self, data: dict[str, Any]) -> commands.PublishInvestmentDecisions:
        return commands.PublishInvestmentDecisions(self.object, data["decisions"])


class UnpublishedDecisions(Card):
    name = "unpublished-investment-decisions"
    place = Place.CONSOLE_ALERTS
    roles = DESK
    template = "collateral/unpublished.html"

    def context(self) -> dict[str, Any] | None:
        sessions = InvestmentSession.objects.filter(published_at=None).order_by("held_on")
        rows = [(each.held_on, last_day_to_publish(each), TONES[state_of(each)]) for each in sessions]
        return {"sessions": rows} if rows else None
