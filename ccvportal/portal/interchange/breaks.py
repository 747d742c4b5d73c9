"""Differences between the depository's statement and the books, to explain and clear."""

from collections.abc import Callable, Iterable
from itertools import chain
from typing import Any, NamedTuple

from django import forms
from django.db.models import BooleanField, ExpressionWrapper, Q
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH, asset_text, pesos
from ccvportal.interchange.depository.reconciliation import queries
from ccvportal.interchange.depository.reconciliation.breaks import explain_break
from ccvportal.interchange.models import Break, DepositoryStatement, Receipt
from ccvportal.ledger.accounts import Kind
from ccvportal.ledger.models import Transfer
from ccvportal.portal.interchange import commands
from ccvportal.portal.interchange.suspense import TABS
from ccvportal.web.actions import Action
from ccvportal.web.columns import (
    Choice,
    Code,
    Column,
    Day,
    Flag,
    Instant,
    Integer,
    LongText,
    Serial,
    Status,
    Text,
)
from ccvportal.web.commands import Facts
from ccvportal.web.fields import ReasonField
from ccvportal.web.filters import FieldFilter, period_filters, text_filter
from ccvportal.web.listings import Listing
from ccvportal.web.pages import Page
from ccvportal.web.panels import Card, Place
from ccvportal.web.routes import Link, Nav, Route, Section, Words, url
from ccvportal.web.screens import show, show_all
from ccvportal.web.viewer import DESK, OPERATIONS, OVERSEERS

State = Break.State
LOAD = Link("upload-file", {"kind": "statement"}, _("Load a statement"))


class Units(Text):
    """Pesos or shares, as the row's asset says."""

    css = "num"


class Figure(NamedTuple):
    """One quantity twice: with its unit for people, and plain for the API. An export has both."""

    shown: Column
    plain: Column


def _units(key: str, label: Words, of: Callable[[Any], int] | None = None) -> Figure:
    def figure(row: Any) -> int:
        return of(row) if of else getattr(row, key)

    def shown(row: Any) -> str:
        return asset_text(CASH, figure(row)) if row.asset == CASH else f"{figure(row):,}"

    def plain(row: Any) -> str:
        return pesos(figure(row)) if row.asset == CASH else str(figure(row))

    return Figure(Units(f"{key}_shown", label, shown), Text(key, label, plain))


ASSET = Code("asset", _("Asset"))
FIGURES = [
    _units("books", _("In the books")),
    _units("depository", _("At Indeval")),
    _units("difference", _("Difference")),
]
SINCE = Day("date", _("First seen"))
GONE = Day("gone_on", _("No longer shown on"))
STATE = Status(
    "state",
    _("State"),
    choices=State,
    tones={State.OPEN: "bad", State.EXPLAINED: "warn", State.CLEARED: "good"},
)
EXPLANATION = LongText("explanation", _("Explanation"))


def standing() -> Any:
    return Break.objects.exclude(state=State.CLEARED)


def in_suspense() -> int:
    return Receipt.objects.filter(state=Receipt.State.SUSPENSE).count()


class Breaks(Listing[Break]):
    name = "breaks"
    path = "reconciliation/"
    title = _("Reconciliation breaks")
    lede = _("Where Indeval's statement differs from all that the books say the CCV holds.")
    roles = OVERSEERS
    nav = Nav(Section.CLEARING, 80, _("Reconciliation"))
    tabs = TABS
    template = "interchange/breaks.html"
    empty = _("There is no break to show.")
    filters = {
        "state": FieldFilter(
            forms.ChoiceField(label=_("State"), choices=[("", _("Not cleared")), *State.choices]), "state"
        ),
        "asset": text_filter("asset", _("Asset")),
    }
    api_fields = [
        Serial("folio", _("Folio")),
        SINCE,
        Code("asset", _("Asset")),
        *(figure.plain for figure in FIGURES),
        STATE,
        GONE,
        EXPLANATION,
    ]
    export_columns = show("folio", SINCE, "asset", *chain(*FIGURES), STATE, GONE, EXPLANATION)
    columns = show(
        "folio",
        SINCE,
        "asset",
        *(figure.shown for figure in FIGURES),
        STATE,
        GONE,
        EXPLANATION,
        links={
            "folio": lambda row: url("break", folio=row.folio),
            "asset": lambda row: url("break", folio=row.folio),
        },
    )

    def count(self) -> int:
        return standing().count() + in_suspense()

    def get_buttons(self) -> list[Any]:
        return [LOAD]

    def context(self) -> dict[str, Any]:
        latest = DepositoryStatement.objects.defer("balances").order_by("date").last()
        return {"latest": latest, "missing": queries.missing_statement(clock.today())}

    def rows(self) -> Iterable[Break]:
        return Break.objects.all() if self.params.get("state") else standing()


class Statements(Listing[DepositoryStatement]):
    name = "depository-statements"
    path = "reconciliation/statements/"
    title = _("Indeval's statements")
    roles = OVERSEERS
    parent = "breaks"
    tabs = TABS
    empty = _("No statement has been loaded yet.")
    order = ["-date"]
    filters = period_filters("date")
    api_fields = [
        Day("date", _("Date")),
        Text("source", _("File")),
        Integer("assets", _("Assets compared")),
        Integer("differences", _("Differences")),
        Instant("loaded_at", _("Uploaded at")),
        Text("loaded_by", _("Uploaded by")),
    ]

    def get_buttons(self) -> list[Any]:
        return [LOAD]

    def rows(self) -> Iterable[DepositoryStatement]:
        return DepositoryStatement.objects.defer("balances")


class OfABreak(Route[Break]):
    def load(self) -> Break:
        return get_object_or_404(Break, folio=self.kwargs["folio"])


class BreakPage(OfABreak, Page[Break]):
    name = "break"
    path = "reconciliation/<int:folio>/"
    title = pgettext_lazy("reconciliation", "Break")
    roles = OVERSEERS
    parent = "breaks"
    buttons = ["clear-break", "explain-break"]
    api_fields = [
        *(figure.plain for figure in FIGURES),
        ASSET,
        STATE,
        SINCE,
        Day("last_seen", _("Last seen")),
        GONE,
        EXPLANATION,
        Text("explained_by", _("Explained by")),
        Instant("cleared_at", pgettext_lazy("break", "Cleared at")),
        Text("cleared_by", pgettext_lazy("break", "Cleared by")),
    ]
    figures = show(*(figure.shown for figure in FIGURES))
    fields = show_all(without=["books", "depository", "difference"])
    listings = ["break-movements"]

    def heading(self) -> Words:
        return f"{self.title} {self.object} · {self.object.asset}"


def _left(row: Transfer) -> bool:
    return row.target_kind == Kind.OUTSIDE


CHANGE = _units("change", _("Amount"), lambda row: -row.amount if _left(row) else row.amount)


class BreakMovements(OfABreak, Listing[Any, Break]):
    name = "break-movements"
    path = "reconciliation/<int:folio>/movements/"
    title = _("What entered and left that day")
    roles = OVERSEERS
    parent = "break"
    empty = _("The books show none of this asset entering or leaving that day.")
    api_fields = [
        Instant("at", _("When"), "posting__at"),
        Code("owner", _("Holder"), lambda row: row.source_owner if _left(row) else row.target_owner),
        Choice(
            "account",
            _("Account"),
            lambda row: row.source_kind if _left(row) else row.target_kind,
            choices=Kind,
        ),
        Text("reference", _("Reference"), "posting__reference"),
        CHANGE.plain,
        Flag("matches", _("Equals the difference")),
    ]
    columns = show("at", "owner", "account", "reference", CHANGE.shown, "matches")
    export_columns = show("at", "owner", "account", "reference", *CHANGE, "matches")

    def rows(self) -> Any:
        same = ExpressionWrapper(Q(amount=abs(self.object.difference)), BooleanField())
        return queries.movements_behind(self.object).select_related("posting").annotate(matches=same)


class BreakAction(OfABreak, Action[Break]):
    roles = OPERATIONS
    parent = "break"

    def facts(self) -> Facts:
        return commands.break_facts(self.object)


class ExplanationForm(forms.Form):
    explanation = ReasonField(label=_("Explanation"))


class ExplainBreak(BreakAction):
    name = "explain-break"
    path = "reconciliation/<int:folio>/explain/"
    title = _("Explain it")
    button_style = "primary"
    form_class = ExplanationForm

    def available(self) -> bool:
        return self.object.state != State.CLEARED

    def initial(self) -> dict[str, Any]:
        return {"explanation": self.object.explanation}

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Words:
        explain_break(stamp, self.object, data["explanation"])
        return _("The explanation is saved.")


class ClearBreak(BreakAction):
    name = "clear-break"
    path = "reconciliation/<int:folio>/clear/"
    title = pgettext_lazy("break", "Clear it")
    lede = _(
        "This moves no cash or shares. "
        "While the statement still shows the difference, it takes a second person."
    )
    second_person = True
    approvers = DESK

    def available(self) -> bool:
        return self.object.state == State.EXPLAINED

    def needs_second_person(self, data: dict[str, Any]) -> bool:
        return self.object.gone_on is None

    def facts(self) -> Facts:
        return commands.explained_break_facts(self.object)

    def command(self, data: dict[str, Any]) -> commands.ClearBreak:
        return commands.ClearBreak(self.object)


class ReconciliationAlerts(Card):
    name = "reconciliation"
    place = Place.CONSOLE_ALERTS
    roles = DESK
    template = "interchange/alerts.html"

    def context(self) -> dict[str, Any] | None:
        found = {
            "suspense": in_suspense(),
            "breaks": Break.objects.filter(state=State.OPEN).count(),
            "missing": queries.missing_statement(clock.today()),
        }
        return found if any(found.values()) else None
