"""What the books have counted and the depository has yet to advise."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.common import clock
from ccvportal.common.money import asset_text
from ccvportal.custody.expectations import queries
from ccvportal.custody.expectations.write_offs import Bearer, bearers
from ccvportal.custody.models import Expectation, Fulfilment
from ccvportal.interchange.depository.advices.expected import candidates_for
from ccvportal.ledger.accounts import Kind
from ccvportal.portal.cycles.account import asset_columns
from ccvportal.portal.inflows import commands
from ccvportal.portal.inflows.choosing import ReceiptField
from ccvportal.portal.link.tabs import TABS
from ccvportal.web.actions import Action
from ccvportal.web.columns import Choice, Code, Day, Instant, LongText, Nested, Serial, Status, Text
from ccvportal.web.commands import Facts
from ccvportal.web.fields import ReasonField
from ccvportal.web.filters import FieldFilter, choice_filter
from ccvportal.web.listings import Listing
from ccvportal.web.pages import Page
from ccvportal.web.routes import Link, Route, Words, url
from ccvportal.web.screens import show, show_all
from ccvportal.web.viewer import DESK, OPERATIONS, OVERSEERS

State = Expectation.State
STANDINGS = {**dict(State.choices), "overdue": pgettext_lazy("expected", "Overdue")}
SHOWN = [("", State.OPEN.label), ("overdue", STANDINGS["overdue"]), ("all", _("All"))]


def _standing(row: Expectation) -> str:
    return "overdue" if row.state == State.OPEN and row.due_on < clock.today() else row.state


def _advice(part: Fulfilment) -> int | None:
    return None if part.expectation.cause in Expectation.CONFIDENTIAL else part.receipt


FIELDS = [
    Serial("folio", _("Folio")),
    Code("reference", _("Reference"), sort="posting_id"),
    Choice("cause", _("Concept"), choices=Expectation.Cause),
    Status(
        "state",
        _("State"),
        _standing,
        choices=STANDINGS,
        tones={"overdue": "bad", "open": "info", "matched": "good"},
    ),
    Text("sender", _("Sender")),
    Choice("account", _("Account"), choices=Kind),
    Instant("at", _("Counted")),
    Day("due_on", _("Due")),
    *asset_columns("outstanding"),
]
AWAITED = Text("awaited", _("Still awaited"), lambda row: asset_text(row.asset, row.outstanding))
COUNTED = Text("holding", _("Amount"), sort=False)


class Expectations(Listing[Expectation]):
    name = "expectations"
    path = "expectations/"
    title = pgettext_lazy("link", "Expected")
    lede = _("The books already count these. Each one's advice is matched to it, and credits nothing again.")
    roles = OVERSEERS
    parent = "depository-link"
    tabs = TABS
    order = ["-folio"]
    empty = _("Nothing of this kind is awaited.")
    filters = {
        "show": FieldFilter(forms.ChoiceField(label=_("State"), choices=SHOWN)),
        "cause": choice_filter("cause", _("Concept"), Expectation.Cause),
    }
    api_fields = FIELDS
    columns = show(
        *("reference", "cause", "state", "sender", "due_on", COUNTED, AWAITED),
        links={"reference": lambda row: url("expectation", folio=row.folio)},
    )

    def rows(self) -> Iterable[Expectation]:
        if (shown := self.params.get("show")) == "overdue":
            return queries.overdue_expectations(clock.today())
        return Expectation.objects.all() if shown else queries.open_expectations()

    def row_buttons(self, row: Expectation) -> list[Link]:
        return [Link("expectation", {"folio": row.folio}, _("Resolve"))] * (_standing(row) == "overdue")


class OfAnExpectation(Route[Expectation]):
    def load(self) -> Expectation:
        return get_object_or_404(Expectation, folio=self.kwargs["folio"])


class ExpectationPage(OfAnExpectation, Page[Expectation]):
    name = "expectation"
    path = "expectations/<int:folio>/"
    title = _("Expected inflow")
    lede = _("An advice that quotes this reference is matched to it, whatever its sender or amount.")
    roles = OVERSEERS
    parent = "expectations"
    buttons = ["write-off-expectation", "match-expectation"]
    api_fields = [
        *FIELDS,
        COUNTED,
        Text("their_reference", _("Reference that staff gave")),
        Nested(
            "fulfilments",
            _("What became of it"),
            lambda row: row.fulfilments.select_related("expectation").order_by("pk"),
            columns=[
                Instant("at", _("When")),
                Choice("way", _("How"), choices=Fulfilment.Way),
                Text("holding", _("Amount"), lambda part: asset_text(part.expectation.asset, part.amount)),
                Serial("advice", _("Advice"), _advice),
                LongText("note", _("Reason")),
            ],
            empty=_("Nothing of it has come."),
        ),
    ]
    figures = show("holding", AWAITED)
    fields = show_all(
        without=["folio", "reference", "holding", "asset", "cash", "shares"],
        tables={"fulfilments": show_all(links={"advice": lambda part: url("receipt", folio=part.receipt)})},
    )

    def heading(self) -> Words:
        return f"{self.title} {self.object.reference}"


class ExpectationAction(OfAnExpectation, Action[Expectation]):
    roles = OPERATIONS
    approvers = DESK
    parent = "expectation"
    second_person = True

    def available(self) -> bool:
        return self.object.state == State.OPEN

    def facts(self) -> Facts:
        return [*commands.expectation_facts(self.object), (AWAITED.label, AWAITED.value(self.object))]


class MatchForm(forms.Form):
    advice = ReceiptField()
    reason = ReasonField()


class MatchExpectation(ExpectationAction):
    name = "match-expectation"
    path = "expectations/<int:folio>/match/"
    title = _("Match it to an advice")
    lede = _(
        "The advice leaves suspense, or the account that it was credited to, since the books had counted it."
    )
    button_style = "primary"
    form_class = MatchForm

    def offered(self) -> bool:
        return self.available() and bool(candidates_for(self.object))

    def adjust(self, form: Any) -> None:
        form.fields["advice"].offer(candidates_for(self.object))

    def command(self, data: dict[str, Any]) -> commands.MatchExpectation:
        return commands.MatchExpectation(self.object, data["reason"], data["advice"])


class WriteOffForm(forms.Form):
    bearer = forms.ChoiceField(label=_("Effect"), choices=Bearer.choices, widget=forms.RadioSelect)
    reason = ReasonField()


class WriteOffExpectation(ExpectationAction):
    name = "write-off-expectation"
    path = "expectations/<int:folio>/write-off/"
    title = _("Write it off")
    lede = _("It stops being awaited. An advice that comes after all is treated as any other.")
    form_class = WriteOffForm

    def adjust(self, form: Any) -> None:
        form.fields["bearer"].choices = [(each.value, each.label) for each in bearers(self.object)]

    def command(self, data: dict[str, Any]) -> commands.WriteOffExpectation:
        return commands.WriteOffExpectation(self.object, data["reason"], Bearer(data["bearer"]))
