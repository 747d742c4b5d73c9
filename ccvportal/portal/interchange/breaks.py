"""Differences between the depository's statement and the books: their list, and each one's page."""

from collections.abc import Iterable
from itertools import chain
from typing import Any

from django import forms
from django.db.models import BooleanField, ExpressionWrapper, Q
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.interchange.depository.reconciliation import queries
from ccvportal.interchange.depository.reconciliation.rules.causes import Cause
from ccvportal.interchange.models import Break
from ccvportal.ledger.accounts import Kind
from ccvportal.ledger.models import Transfer
from ccvportal.portal.interchange.alerts import lacking
from ccvportal.portal.interchange.remedies import next_action, ways_on
from ccvportal.portal.interchange.units import ASSET, account, units
from ccvportal.portal.link.tabs import RECONCILIATION_TABS
from ccvportal.web.columns import (
    Choice,
    Code,
    Day,
    Flag,
    Instant,
    LongText,
    Serial,
    Status,
    Text,
    Texts,
)
from ccvportal.web.filters import FieldFilter, text_filter
from ccvportal.web.listings import Listing
from ccvportal.web.pages import Page
from ccvportal.web.routes import Link, Route, Words, url
from ccvportal.web.screens import show, show_all
from ccvportal.web.viewer import OVERSEERS

State = Break.State
LOAD = Link("upload-file", {"kind": "statement"}, _("Load a statement"))


ACCOUNT = account()
FIGURES = [
    units("books", _("In the books")),
    units("depository", _("At Indeval")),
    units("difference", _("Difference")),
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
CAUSE = Choice("cause", _("Likely cause"), choices=Cause)
PARTICULARS = [
    ACCOUNT.plain,
    Flag("of_movement", _("Of one movement")),
    Text("reference", _("Reference")),
    CAUSE,
    Texts("related", _("What points to it")),
    LongText("next_action", _("Next action"), next_action),
    Flag("ended_by_itself", _("Ended by itself")),
]


class Breaks(Listing[Break]):
    name = "breaks"
    path = "reconciliation/"
    title = _("Reconciliation breaks")
    lede = _("Where Indeval's statements differ from what each of the CCV's accounts should hold.")
    roles = OVERSEERS
    parent = "depository-link"
    tabs = RECONCILIATION_TABS
    template = "interchange/breaks.html"
    empty = _("There is no break to show.")
    filters = {
        "state": FieldFilter(
            forms.ChoiceField(label=_("State"), choices=[("", _("Not cleared")), *State.choices]), "state"
        ),
        "asset": text_filter("asset", _("Asset")),
        "account": text_filter("account", _("Account")),
    }
    api_fields = [
        Serial("folio", _("Folio")),
        SINCE,
        Code("asset", _("Asset")),
        *(figure.plain for figure in FIGURES),
        STATE,
        GONE,
        EXPLANATION,
        *PARTICULARS,
    ]
    export_columns = show("folio", SINCE, "asset", *chain(*FIGURES), STATE, GONE, EXPLANATION, *PARTICULARS)
    columns = show(
        "folio",
        SINCE,
        ACCOUNT.shown,
        "asset",
        FIGURES[-1].shown,
        CAUSE,
        STATE,
        GONE,
        links={
            "folio": lambda row: url("break", folio=row.folio),
            "asset": lambda row: url("break", folio=row.folio),
        },
    )

    def get_buttons(self) -> list[Any]:
        return [LOAD]

    def context(self) -> dict[str, Any]:
        return {"latest": queries.last_day_stated(), "under_review": queries.days_under_review(), **lacking()}

    def rows(self) -> Iterable[Break]:
        return Break.objects.all() if self.params.get("state") else queries.standing_breaks()


class OfABreak(Route[Break]):
    def load(self) -> Break:
        return get_object_or_404(Break, folio=self.kwargs["folio"])


class BreakPage(OfABreak, Page[Break]):
    name = "break"
    path = "reconciliation/<int:folio>/"
    title = pgettext_lazy("reconciliation", "Break")
    roles = OVERSEERS
    parent = "breaks"
    template = "interchange/break.html"
    buttons = ["compare-again", "bear-break", "clear-break", "explain-break"]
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
        *PARTICULARS,
    ]
    figures = show(*(figure.shown for figure in FIGURES))
    fields = show_all(
        without=["books", "depository", "difference", "account", "cause", "next_action", "ended_by_itself"]
    )
    listings = ["break-movements"]

    def heading(self) -> Words:
        return f"{self.title} {self.object} · {self.object.asset} · {ACCOUNT.shown.value(self.object)}"

    def context(self) -> dict[str, Any]:
        ways = filter(None, map(self.offer, ways_on(self.object)))
        return {"next_action": next_action(self.object), "ways": list(ways)}


def _left(row: Transfer) -> bool:
    return row.target_kind == Kind.OUTSIDE


CHANGE = units("change", _("Amount"), lambda row: -row.amount if _left(row) else row.amount)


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
