import re
from collections.abc import Iterable
from datetime import datetime
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.http import Http404
from django.shortcuts import get_object_or_404
from django.utils.html import conditional_escape
from django.utils.translation import gettext_lazy as _

from ccvportal.common.clock import Stamp, instant_text
from ccvportal.common.money import CASH, asset_text
from ccvportal.common.refusals import Refusal
from ccvportal.common.rewording import reworded
from ccvportal.common.roles import Role
from ccvportal.portal.rulebook.requests import terms_in_units
from ccvportal.portal.stored_keys import label_of
from ccvportal.web import approvals
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import AgentCode, Code, Instant, LongText, Money, Nested, Shares, Status, Text
from ccvportal.web.commands import WARNING
from ccvportal.web.fields import ReasonField
from ccvportal.web.filters import agent_filter, choice_filter
from ccvportal.web.listings import SCOPED, Listing
from ccvportal.web.models import Approval
from ccvportal.web.pages import Download, File, Page
from ccvportal.web.routes import Link, Nav, Route, Section, routes, url
from ccvportal.web.screens import show, show_all
from ccvportal.web.viewer import EVERYONE

State = Approval.State
ROLES = EVERYONE - {Role.AUTHORITY}
TONES = {State.WAITING: "warn", State.APPROVED: "good", State.DECLINED: "bad"}


def _subject_url(approval: Approval) -> str | None:
    """The page of the record that it acts on, where the action's path names it."""
    values = approvals.subject_keys(approval)
    action = routes().get(approval.action)
    parent = routes().get(action.parent) if action else None
    if parent is None or not set() < set(parent.path_names()) <= values.keys():
        return None
    return url(parent.name, **{name: values[name] for name in parent.path_names()})


def _outcome(request: Approval) -> str:
    """What the portal said is put in the reader's language. A person's reason for declining is not."""
    return request.outcome if request.state == State.DECLINED else reworded(request.outcome)


class Subject(Text):
    """The keys in the request's path, such as a parameter's name or a step and its hour."""

    def markup(self, value: Any) -> str:
        return conditional_escape(" · ".join(map(_key_in_words, value.split(" · "))))


def _key_in_words(key: str) -> str:
    if re.fullmatch(r"\d{4}-\d\d-\d\dT[\d:.]+[+-]\d\d:\d\d", key):
        return instant_text(datetime.fromisoformat(key))
    return label_of(key) or key


SUMMARY = [
    Text("title", _("Action"), approvals.title_of),
    Code("action", _("Route")),
    Subject("subject", _("Subject")),
    AgentCode(),
    Text("requested_by", _("Requested by"), "requested_by__username"),
    Instant("requested_at", _("Requested at")),
    Status("state", _("State"), choices=State, tones=TONES),
    Text("decided_by", _("Decided by"), "decided_by__username"),
]
AT_STAKE = [
    AgentCode("concerns", _("Agent concerned")),
    Money("amount", _("Amount"), lambda row: row.amount if row.asset == CASH else None),
    Code("security", _("Security"), lambda row: None if row.asset in (CASH, "") else row.asset),
    Shares("quantity", _("Shares"), lambda row: None if row.asset == CASH else row.amount),
]


class CashOrShares(Text):
    css = "num"


def _at_stake(approval: Approval) -> str | None:
    return None if approval.amount is None else asset_text(approval.asset, approval.amount)


class Inbox(Listing):
    name = "approvals"
    path = "approvals/"
    title = _("Approvals")
    lede = _("What waits for a second person, and what was decided. Nobody approves their own request.")
    roles = ROLES
    nav = Nav(Section.TOP, 80, icon="check")
    owner = SCOPED
    empty = _("Nothing has needed a second person yet.")
    api_fields = [Code("number", _("Request")), *SUMMARY, *AT_STAKE]
    columns = show(
        "number",
        "title",
        "subject",
        "concerns",
        CashOrShares("at_stake", _("Amount"), _at_stake),
        "requested_by",
        "requested_at",
        "state",
        "decided_by",
        labels={"concerns": _("Agent")},
        links={"number": lambda row: url("approval", number=row.number), "subject": _subject_url},
    )
    filters = {"state": choice_filter("state", _("State"), State), "concerns": agent_filter("concerns")}

    def rows(self) -> Any:
        return approvals.visible(self.viewer)

    def waiting(self) -> list[QuerySet[Any, Any]]:
        return [approvals.awaiting(self.viewer)]


class OfRequest(Route[Approval]):
    roles = ROLES

    def load(self) -> Approval:
        found = approvals.visible(self.viewer).filter(number=self.kwargs["number"]).first()
        if found is None:
            raise Http404
        return found

    def may_decide(self) -> bool:
        return approvals.awaiting(self.viewer).filter(pk=self.object.pk).exists()


def _terms(approval: Approval) -> list[dict[str, str]]:
    shown = approvals.terms_in_words(terms_in_units(approval.action, approval.subject, approval.terms))
    pairs = zip(approvals.terms_of(approval), shown, strict=True)
    return [{**term, "shown": other["value"]} for term, other in pairs]


def _files(approval: Approval) -> list[dict[str, Any]]:
    names = approval.attachments.order_by("field").values("field", "name")
    return [{**each, "number": approval.number} for each in names]


class Request(OfRequest, Page[Approval]):
    name = "approval"
    path = "approvals/<str:number>/"
    title = _("Request")
    parent = "approvals"
    template = "approvals/request.html"
    rehearses = True
    api_fields = [
        Code("number", _("Request")),
        *SUMMARY,
        *AT_STAKE,
        Instant("decided_at", _("Decided at")),
        LongText("behalf_reason", _("Why the CCV entered it for the agent")),
        LongText("outcome", _("Outcome"), _outcome),
        Nested(
            "terms",
            _("What was entered"),
            _terms,
            columns=[Text("label", _("Field")), LongText("value", _("Value"))],
        ),
        Nested(
            "files",
            _("Files"),
            _files,
            columns=[
                Code("field", _("Field")),
                Text(
                    "name",
                    _("File"),
                ),
            ],
        ),
    ]
    fields = show_all(
        without=["action", "agent"],
        labels={"concerns": _("Agent")},
        links={"subject": _subject_url},
        tables={
            "terms": show("label", LongText("shown", _("Value"))),
            "files": show_all(
                without=["field"],
                links={"name": lambda row: url("approval-file", number=row["number"], field=row["field"])},
            ),
        },
    )

    def heading(self) -> str:
        return f"{approvals.title_of(self.object)} · {self.object.number}"

    def get_buttons(self) -> Iterable[str | Link]:
        if self.object.state != State.WAITING:
            return []
        if self.object.requested_by == self.viewer.user:
            return ["withdraw-request"]
        return ["decline-request"] if self.may_decide() else []

    def context(self) -> dict[str, Any]:
        if self.object.state != State.WAITING:
            return {}
        shown: dict[str, Any] = {"still_waiting": True}
        shown["nobody_can_decide"] = approvals.lacks_an_approver(self.object)
        shown["twin"] = approvals.twin_of(self.object, self.viewer)
        try:
            preview = approvals.preview(self.object, self.request)
            if isinstance(preview, str):
                shown["page"] = preview
            else:
                shown["facts"] = [fact for fact in preview if fact[0] is not WARNING]
                shown["warnings"] = [text for label, text in preview if label is WARNING]
            if self.may_decide() or self.object.requested_by == self.viewer.user:
                approvals.rehearse(self.object, self.request)
        except Refusal as refusal:
            return shown | {"refusal": refusal}
        return shown | {"may_decide": self.may_decide()}


class RequestFile(OfRequest, Download[Approval]):
    name = "approval-file"
    path = "approvals/<str:number>/files/<str:field>/"
    title = _("A request's file")

    def file(self) -> File:
        attachment = get_object_or_404(self.object.attachments, field=self.kwargs["field"])
        return File(attachment.name, bytes(attachment.content))


class Decision(OfRequest, Action[Approval]):
    """Its form is shown only where it can succeed. Otherwise the page gives the service's reason."""

    parent = "approval"

    def check_possible(self) -> None:
        approvals.decidable(self.object.number, self.viewer)

    def facts(self) -> Any:
        terms = [(term["label"], term["shown"]) for term in _terms(self.object)]
        return [(_("Action"), approvals.title_of(self.object)), *terms]

    def context(self) -> dict[str, Any]:
        try:
            self.check_possible()
        except Refusal as refusal:
            return {"form": None, "refusal": refusal}
        return {}


class Approve(Decision):
    name = "approve-request"
    path = "approvals/<str:number>/approve/"
    title = _("Approve and carry out")

    def check_possible(self) -> None:
        super().check_possible()
        approvals.rehearse(self.object, self.request)

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        return Done(approvals.approve(stamp, self.object.number, self.viewer, self.request).message)


class DeclineForm(forms.Form):
    reason = ReasonField()


class Decline(Decision):
    name = "decline-request"
    path = "approvals/<str:number>/decline/"
    title = _("Decline the request")
    form_class = DeclineForm

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        approvals.decline(stamp, self.object.number, self.viewer, data["reason"])
        return Done(_("The request was declined, and nothing was done."))


class Withdraw(Decision):
    name = "withdraw-request"
    path = "approvals/<str:number>/withdraw/"
    title = _("Withdraw the request")

    def check_possible(self) -> None:
        approvals.withdrawable(self.object.number, self.viewer)

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        approvals.withdraw(stamp, self.object.number, self.viewer)
        return Done(_("The request was withdrawn, and nothing was done."))
