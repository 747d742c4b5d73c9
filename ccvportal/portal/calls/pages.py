"""Calls (article 429): what is owed, by when, and what follows if it is not paid."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from django import forms
from django.db.models import Case, QuerySet, Value, When
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.agents.models import Suspension
from ccvportal.agents.suspensions import current_suspension
from ccvportal.common import clock
from ccvportal.common.clock import Stamp, instant_text
from ccvportal.common.money import money_text, pesos
from ccvportal.portal.margin.vocabulary import HOW, STATE_TONES, STATES, explanation_url, folio
from ccvportal.web.actions import Action
from ccvportal.web.columns import AgentCode, Choice, Instant, LongText, Money, Nested, Status, Text
from ccvportal.web.fields import ReasonField
from ccvportal.web.filters import choice_filter, period_filters
from ccvportal.web.listings import Listing
from ccvportal.web.pages import Page
from ccvportal.web.panels import Card, Finder, Hit, Place
from ccvportal.web.routes import Link, Nav, Route, Section, Words, url
from ccvportal.web.screens import show_all
from ccvportal.web.viewer import AGENTS, DESK, READERS, Viewer
from guarantees.calls import deadlines
from guarantees.calls.charges import unpaid_charges
from guarantees.models import Call, Charge, Deposit, Fund
from settlement.cycles.to_contributions import movable_cash

STATUSES = {"pending": pgettext_lazy("call", "To be covered"), "covered": pgettext_lazy("call", "Covered")}
STATUS = Status("status", _("State"), choices=STATUSES, tones={"pending": "warn", "covered": "good"})
CONCEPT = Choice("concept", _("Concept"), choices=Call.Concept)
AGENT_STATES = {
    "active": pgettext_lazy("agent", "Active"),
    "temporary": STATES["temporary"],
    "definitive": STATES["definitive"],
}


def consequence(call: Call) -> str:
    """What happens next if the call is not covered."""
    times = {"due": instant_text(call.due_at), "final": instant_text(call.final_at)}
    if call.covered_at:
        return ""
    if call.defaulted_at:
        text = _("Its last deadline passed on %(final)s. The CCV now decides how to settle (article 448).")
    elif _agent_state(call) == Suspension.Kind.DEFINITIVE:
        text = _("The agent is already suspended definitively, and covering this does not change that.")
    elif call.held:
        text = _(
            "Its deadline fell while the CCV was down. Nothing follows until staff confirm or extend it."
        )
    elif call.missed_at and call.hourly:
        text = _("The suspension ends as soon as this is covered. On %(final)s it becomes definitive.")
    elif call.missed_at or call.final_at == call.due_at:
        text = _("If it is not covered by %(final)s, the agent is suspended definitively.")
    elif call.hourly:
        text = _(
            "If it is not covered by %(due)s, the agent is suspended temporarily, and definitively "
            "on %(final)s. Its new trades wait for registration until it is covered."
        )
    else:
        text = _("Missing %(due)s is a breach. On %(final)s the agent is suspended definitively.")
    return text % times


def deposit_for(call: Call) -> dict[str, str]:
    fund = Call.fund_for(call.concept)
    return {"fund": fund.value, "amount": pesos(call.amount)}


def from_settlement(amount: int, movable: int) -> Link:
    """The way to pay so many centavos of contributions from settlement cash, as far as that goes."""
    if movable >= amount:
        return Link("to-contributions", {"amount": pesos(amount)}, _("Pay it from settlement cash"))
    words = _("Pay %(amount)s of it from settlement cash") % {"amount": money_text(movable)}
    return Link("to-contributions", {"amount": pesos(movable)}, words)


def _from_settlement(call: Call) -> Link | None:
    movable = Call.fund_for(call.concept) == Fund.CONTRIBUTIONS and movable_cash(call.agent)
    return from_settlement(call.amount, movable) if movable else None


def _explanation(call: Call) -> str | None:
    rows = call.agent.requirements.select_related("determination")
    rows = rows.filter(determination__at__lte=call.issued_at) if call.covered_at else rows
    rows = rows.defer("determination__accounts", "determination__parameters").order_by("determination")
    latest = rows.last() if call.concept in Call.MARGIN else None
    return explanation_url(latest) if latest else None


def _announced(call: Call, viewer: Viewer) -> list[Deposit]:
    """The deposits already on their way to the call's fund, so that a colleague does not send them again."""
    rows = viewer.scope(Deposit.objects.all(), "agent", own_only=True)
    return list(rows.filter(agent=call.agent, fund=deposit_for(call)["fund"], state=Deposit.State.ANNOUNCED))


def _is_a_clients(call: Call, viewer: Viewer) -> bool:
    return viewer.agent not in (None, call.agent) and not call.defaulted_at


def _charges(call: Call) -> QuerySet[Charge]:
    """The unpaid charges that an open call asks for."""
    rows = unpaid_charges(call.concept).filter(agent=call.agent, due=True).select_related("answers_for")
    return rows.none() if call.covered_at else rows


def _covers(call: Call, viewer: Viewer) -> list[dict[str, Any]]:
    """Whom a call for cover is for, and why. Only the called agent and staff are shown its clients."""
    if call.concept != Call.Concept.COVER or not viewer.sees(call.agent, own_only=True):
        return []
    return [
        {
            "agent": cover.target_owner,
            "amount": cover.unpaid,
            "reason": cover.answers_for.concept.label if cover.answers_for else _("Contributions"),
        }
        for cover in _charges(call)
    ]


def call_alerts(calls: Iterable[Call], viewer: Viewer) -> list[dict[str, Any]]:
    return [
        {
            "call": call,
            "consequence": consequence(call),
            "how": _explanation(call),
            "how_label": HOW,
            "announced": _announced(call, viewer),
            "covers": _covers(call, viewer),
            "own": call.agent == viewer.agent,
            "from_settlement": partial(_from_settlement, call),
            "answerable": _is_a_clients(call, viewer) and call.concept in Call.MARGIN,
            "would_pass": _is_a_clients(call, viewer)
            and sum(charge.unpaid for charge in _charges(call).filter(clearing_agent=viewer.agent)),
            **deposit_for(call),
        }
        for call in calls
    ]


class Calls(Listing[Call]):
    name = "calls"
    path = "guarantees/calls/"
    title = _("Calls")
    roles = READERS
    nav = Nav(Section.GUARANTEES, 20)
    owner = "agent"
    empty = _(
        "No call. One is issued when a determination finds an agent short, or a charge exceeds its excess."
    )
    order = ["-folio"]
    filters = {
        "status": choice_filter("state", _("State"), STATUSES),
        "concept": choice_filter("concept", _("Concept"), Call.Concept),
        **period_filters("issued_at__date"),
    }
    api_fields = [
        folio(),
        CONCEPT,
        Instant("issued_at", pgettext_lazy("call", "Issued")),
        Instant("due_at", _("Deadline")),
        Money("issued_amount", _("As issued")),
        Money("amount", _("Still owed")),
        STATUS,
    ]
    columns = show_all(links={"folio": lambda row: url("call", folio=row.folio)}, totals=["amount"])

    def rows(self) -> Iterable[Call]:
        return Call.objects.annotate(
            state=Case(When(covered_at=None, then=Value("pending")), default=Value("covered"))
        )

    def waiting(self) -> list[QuerySet[Any, Any]]:
        return [self.viewer.scope(Call.objects.open(), "agent")]

    def row_buttons(self, row: Call) -> list[Link]:
        extendable = bool(
            row.next_deadline and self.viewer.has(DESK) and deadlines.latest_extension(row, clock.now())
        )
        names = ["confirm-deadline"] * row.held + ["extend-deadline"] * extendable
        return [Link(name, {"folio": row.folio}) for name in names]


class OfACall(Route[Call]):
    def load(self) -> Call:
        return self.viewer.find(Call.objects.select_related("agent"), "agent", folio=self.kwargs["folio"])


def _agent_state(call: Call) -> str:
    suspension = current_suspension(call.agent)
    return suspension.kind if suspension else "active"


class CallPage(OfACall, Page[Call]):
    name = "call"
    path = "guarantees/calls/<int:folio>/"
    title = _("Call")
    roles = READERS
    parent = "calls"
    template = "calls/call.html"
    buttons = ["confirm-deadline", "extend-deadline"]
    api_fields = [
        folio(),
        AgentCode(),
        Status(
            "agent_state",
            _("Agent's state"),
            _agent_state,
            choices=AGENT_STATES,
            tones={**STATE_TONES, "active": "good"},
        ),
        CONCEPT,
        STATUS,
        Money("issued_amount", _("As issued")),
        Money("amount", _("Still owed")),
        Instant("issued_at", pgettext_lazy("call", "Issued")),
        Instant("due_at", _("Deadline")),
        Instant("final_at", _("Last deadline")),
        Instant("missed_at", _("Missed at")),
        Instant("covered_at", _("Covered at")),
        LongText("consequence", _("What follows"), consequence),
        Nested(
            "extensions",
            _("Extensions"),
            columns=[
                Instant("previous", _("Previous deadline")),
                Instant("until", _("New deadline")),
                Text("author", _("Set by")),
                LongText("reason", _("Reason")),
            ],
        ),
    ]
    fields = show_all(without=["consequence"])

    def heading(self) -> Words:
        return _("Call %(folio)s") % {"folio": self.object.folio}

    def context(self) -> dict[str, Any]:
        call = self.object
        alerts = [] if call.covered_at else call_alerts([call], self.viewer)
        return {"alerts": alerts, "how": None if alerts else _explanation(call), "how_label": HOW}


class ExtensionForm(forms.Form):
    until = forms.DateTimeField(label=_("New deadline"))
    reason = ReasonField(help_text=_("The agent is shown this reason."))


class DeadlineAction(OfACall, Action[Call]):
    roles = DESK
    parent = "call"

    def facts(self) -> list[tuple[Words, Any]]:
        call = self.object
        return [
            (_("Agent"), call.agent.code),
            (_("Concept"), call.get_concept_display()),
            (_("Still owed"), money_text(call.amount)),
            (_("Deadline"), instant_text(call.next_deadline or call.final_at)),
        ]


class ExtendDeadline(DeadlineAction):
    name = "extend-deadline"
    path = "guarantees/calls/<int:folio>/extend/"
    title = _("Extend")
    lede = _("For when payment systems, or the CCV's own, kept the agent from paying (article 444).")
    form_class = ExtensionForm

    def available(self) -> bool:
        return self.object.next_deadline is not None

    def offered(self) -> bool:
        return deadlines.latest_extension(self.object, clock.now()) is not None

    def facts(self) -> list[tuple[Words, Any]]:
        latest = deadlines.latest_extension(self.object, clock.now())
        return [*super().facts(), (_("Can be extended until"), instant_text(latest) if latest else "—")]

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Words:
        deadlines.extend_deadline(stamp, self.object, data["until"], data["reason"])
        return _("The deadline is now %(until)s, and the agent has been told.") % {
            "until": instant_text(data["until"])
        }


class ConfirmDeadline(DeadlineAction):
    name = "confirm-deadline"
    path = "guarantees/calls/<int:folio>/confirm/"
    title = _("Confirm as missed")
    lede = _("This deadline fell in an outage. Confirming it suspends the agent, where the rules say so.")
    button_style = "danger"

    def available(self) -> bool:
        return self.object.held

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Words:
        deadlines.confirm_deadline(stamp, self.object)
        return _("The deadline counts as missed.")


class OpenCallsCard(Card):
    """Hoy has calls among its tasks, so this has no name and is not shown. A subclass with a name is."""

    place = Place.TODAY_ALERTS
    roles = AGENTS
    template = "calls/alerts.html"
    order = 10

    def context(self) -> dict[str, Any] | None:
        calls = [*Call.objects.open().filter(agent=self.viewer.own_agent), *clients_calls(self.viewer)]
        return {"alerts": call_alerts(calls, self.viewer)} if calls else None


def clients_calls(viewer: Viewer) -> QuerySet[Call]:
    """A client's call, while it may yet fall to this agent. After that a call for cover stands for it."""
    calls = viewer.scope(Call.objects.open(), "agent").exclude(agent=viewer.agent).select_related("agent")
    return calls.filter(defaulted_at=None).exclude(concept__in=Call.FUND).order_by("due_at")


class CallFinder(Finder):
    name = "calls"
    title = _("Calls")
    roles = READERS

    def find(self, viewer: Viewer, text: str) -> Iterable[Hit]:
        if text.isascii() and text.isdigit() and len(text) < 15:
            for call in viewer.scope(Call.objects.filter(folio=text), "agent"):
                label = _("Call %(folio)s") % {"folio": call.folio}
                yield Hit(
                    label, url("call", folio=call.folio), f"{call.agent} · {call.get_concept_display()}"
                )
