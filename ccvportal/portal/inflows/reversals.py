"""Credits that the depository took back, each a task until it has its remedy."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from ccvportal.common import clock
from ccvportal.common.money import CASH, asset_text
from ccvportal.interchange.depository.advices import remedies, reversals
from ccvportal.interchange.depository.advices.remedies import Remedy
from ccvportal.interchange.models import Reversal
from ccvportal.ledger.accounts import Kind
from ccvportal.portal.inflows import commands
from ccvportal.portal.inflows.choosing import ReceiptField
from ccvportal.portal.link.tabs import TABS
from ccvportal.web.actions import Action
from ccvportal.web.columns import (
    AgentCode,
    Choice,
    Code,
    Instant,
    LongText,
    Money,
    Serial,
    Shares,
    Status,
    Text,
)
from ccvportal.web.commands import Facts
from ccvportal.web.fields import ReasonField
from ccvportal.web.filters import FieldFilter
from ccvportal.web.listings import Listing
from ccvportal.web.pages import Page
from ccvportal.web.routes import Link, Route, Words, url
from ccvportal.web.screens import show, show_all
from ccvportal.web.viewer import DESK, OPERATIONS, OVERSEERS

State = Reversal.State


def _next_action(task: Reversal) -> str:
    if task.state == State.UNIDENTIFIED:
        return gettext("Say which credit it reverses. If that has not come yet, it is undone as it comes.")
    if not task.is_open:
        return ""
    first = remedies.remedies_for(task)[0]
    return (
        gettext("Have the agent deliver the shares, and then take them back.")
        if first == Remedy.DISMISS
        else str(first.label)
    )


FIELDS = [
    Serial("folio", _("Folio")),
    Text("reference", _("Reference"), "advice__reference"),
    Instant("at", _("When"), "advice__at"),
    Status("state", _("State"), choices=State, tones={State.UNIDENTIFIED: "warn", State.OPEN: "bad"}),
    Text("credit", _("The credit that it reverses")),
    AgentCode(source=lambda task: task.agent and task.agent.code),
    Choice("account", _("Account"), lambda task: task.account or None, choices=Kind),
    Code("asset", _("Asset"), "advice__asset"),
    Money("cash", _("Cash"), lambda task: task.advice.amount if task.advice.asset == CASH else None),
    Shares("shares", _("Shares"), lambda task: None if task.advice.asset == CASH else task.advice.amount),
    Text("left", _("Still in the books"), lambda task: asset_text(task.advice.asset, task.outstanding)),
    LongText("next_action", _("Next action"), _next_action),
]
AMOUNT = Text("holding", _("Amount"), "advice__holding", sort=False)


class ReversedCredits(Listing[Reversal]):
    name = "reversed-credits"
    path = "reversed-credits/"
    title = _("Reversed credits")
    lede = _("Indeval took these back. Until each has its remedy, the books count what is not there.")
    roles = OVERSEERS
    parent = "depository-link"
    tabs = TABS
    order = ["-folio"]
    empty = _("No reversed credit awaits a remedy.")
    filters = {
        "show": FieldFilter(
            forms.ChoiceField(label=_("State"), choices=[("", _("Awaiting a remedy")), ("all", _("All"))])
        )
    }
    api_fields = FIELDS
    columns = show(
        *("reference", "at", "state", "agent", AMOUNT, "left"),
        links={"reference": lambda task: url("reversed-credit", folio=task.folio)},
    )

    def rows(self) -> Iterable[Reversal]:
        every = Reversal.objects.select_related("advice", "agent")
        return every if self.params.get("show") else reversals.open_reversals()

    def row_buttons(self, row: Reversal) -> list[Link]:
        return [Link("reversed-credit", {"folio": row.folio}, _("Resolve"))] * row.is_open


class OfAReversal(Route[Reversal]):
    def load(self) -> Reversal:
        return get_object_or_404(Reversal, folio=self.kwargs["folio"])


class ReversalPage(OfAReversal, Page[Reversal]):
    name = "reversed-credit"
    path = "reversed-credits/<int:folio>/"
    title = _("Reversed credit")
    roles = OVERSEERS
    parent = "reversed-credits"
    api_fields = [
        *FIELDS,
        Serial("advice", _("Advice"), "advice_id"),
        Text("sender", _("Sender, as named"), "advice__sender"),
        LongText("reason", _("Reason")),
        Instant("resolved_at", _("Resolved")),
        Text("resolved_by", _("Requested by")),
    ]
    figures = show(AMOUNT, "left")
    fields = show_all(
        without=["folio", "reference", "asset", "cash", "shares", "left"],
        links={"advice": lambda task: url("receipt", folio=task.advice_id)},
    )

    def heading(self) -> Words:
        return f"{self.title} {self.object.advice.reference}"

    def get_buttons(self) -> list[str | Link]:
        return [
            Link("link-messages", {"receipt": self.object.advice_id}),
            "identify-reversal",
            "remedy-reversal",
        ]


class ReversalAction(OfAReversal, Action[Reversal]):
    roles = OPERATIONS
    approvers = DESK
    parent = "reversed-credit"
    second_person = True

    def available(self) -> bool:
        return self.object.is_open

    def facts(self) -> Facts:
        return commands.reversal_facts(self.object)


class IdentifyForm(forms.Form):
    credit = ReceiptField()
    reason = ReasonField()


class IdentifyReversal(ReversalAction):
    name = "identify-reversal"
    path = "reversed-credits/<int:folio>/identify/"
    title = _("Say which credit it reverses")
    lede = _("These are the credits of the last month that it could be, or be a part of.")
    form_class = IdentifyForm

    def available(self) -> bool:
        return self.object.state == State.UNIDENTIFIED

    def offered(self) -> bool:
        return self.available() and bool(reversals.candidates_for(self.object, clock.today()))

    def adjust(self, form: Any) -> None:
        form.fields["credit"].offer(reversals.candidates_for(self.object, clock.today()))

    def command(self, data: dict[str, Any]) -> commands.IdentifyReversal:
        return commands.IdentifyReversal(self.object, data["reason"], data["credit"])


class RemedyForm(forms.Form):
    remedy = forms.ChoiceField(label=_("Remedy"), choices=Remedy.choices, widget=forms.RadioSelect)
    reason = ReasonField()


class RemedyReversal(ReversalAction):
    name = "remedy-reversal"
    path = "reversed-credits/<int:folio>/remedy/"
    title = _("Apply a remedy")
    lede = _("What an agent owes is taken from its cash excess, and the rest from its next deposits.")
    button_style = "primary"
    form_class = RemedyForm

    def adjust(self, form: Any) -> None:
        form.fields["remedy"].choices = [
            (each.value, each.label) for each in remedies.remedies_for(self.object)
        ]

    def command(self, data: dict[str, Any]) -> commands.RemedyReversal:
        return commands.RemedyReversal(self.object, data["reason"], Remedy(data["remedy"]))
