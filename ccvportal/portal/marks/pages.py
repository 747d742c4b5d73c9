"""Each security's mark, what set it, and overriding it."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from django import forms
from django.http import Http404
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.common import clock
from ccvportal.market.guards.rules import Source
from ccvportal.market.models import Security
from ccvportal.market.prices import Mark, marks
from ccvportal.portal.market.securities import OfASecurity
from ccvportal.portal.marks import commands
from ccvportal.portal.trades.sides import place_of
from ccvportal.web.actions import Action
from ccvportal.web.columns import Code, Instant, LongText, Percent, Price, Serial, Shares, Status, Text
from ccvportal.web.fields import PriceField, ReasonField
from ccvportal.web.filters import FieldFilter, text_filter
from ccvportal.web.listings import SHARED, Listing
from ccvportal.web.pages import Page
from ccvportal.web.routes import Link, Nav, Section, Words, url
from ccvportal.web.screens import show, show_all
from ccvportal.web.viewer import DESK, OVERSEERS, READERS
from guarantees.margin.snapshots import marks_of, origins_of
from guarantees.models import Determination
from settlement.marks import queries
from settlement.models import Trade
from settlement.trades.exchanges import Exchange
from settlement.words import Side

TABS = ["marks", "held-prices"]
SOURCES = {
    "trade": pgettext_lazy("mark", "A trade"),
    "agreed": pgettext_lazy("mark", "Three round lots that agree"),
    "accepted": pgettext_lazy("mark", "A trade that the CCV accepted"),
    "override": pgettext_lazy("mark", "The CCV's override"),
    "close": pgettext_lazy("mark", "The close"),
}
SET_BY = Status(
    "source",
    _("What set it"),
    lambda row: row.mark and Source(row.mark.source).name.lower(),
    choices=SOURCES,
    tones={"agreed": "info", "accepted": "info", "override": "warn"},
)
VIEWS = [("", _("All")), ("drifted", _("Past the band")), ("set_by_staff", _("Set by the CCV"))]


def trade_url(trade: Trade) -> str:
    return url("trade", **place_of(trade, Side.SELL))


def change_of(price: int, before: int | None) -> Decimal | None:
    return round(Decimal(price) / before - 1, 6) if before else None


@dataclass(frozen=True)
class MarkRow:
    key: str
    mark: Mark
    close: int | None
    change: Decimal | None


class Marks(Listing[MarkRow]):
    name = "marks"
    path = "marks/"
    title = _("Marks")
    lede = _("The price at which margin and collateral value each security now.")
    roles = READERS
    owner = SHARED
    nav = Nav(Section.MARKET, 25)
    tabs = TABS
    empty = _("No security has such a mark.")
    order = ["key"]
    filters = {
        "key": text_filter("key", _("Security")),
        "show": FieldFilter(forms.ChoiceField(label=_("Show"), choices=VIEWS)),
    }
    api_fields = [
        Code("security", _("Security"), "key"),
        Price("mark", _("Mark"), "mark__price"),
        SET_BY,
        Instant("set_at", _("Since"), lambda row: queries.set_at(row.mark)),
        Price("close", _("Latest close")),
        Percent("change", _("Change from the close")),
    ]
    columns = show_all(
        links={
            "security": lambda row: url("security", key=row.key),
            "mark": lambda row: url("mark", key=row.key),
        }
    )

    def rows(self) -> list[MarkRow]:
        keys, view = dict(Security.objects.values_list("pk", "key")), self.params.get("show")
        return [
            MarkRow(keys[pk], each.mark, each.close, change_of(each.mark.price, each.close))
            for pk, each in queries.marks_and_closes(clock.now(), keys).items()
            if not view or (each.drifted if view == "drifted" else each.set_by_staff)
        ]


@dataclass(frozen=True)
class Explained:
    """A mark and what set it. ``trade`` and ``reason`` may name an agent, so only staff are given them."""

    security: Security
    price: int | None = None
    determination: int | None = None
    origin: queries.Origin | None = None
    for_staff: bool = False

    @property
    def mark(self) -> Mark | None:
        return self.origin.mark if self.origin else None

    @property
    def deal(self) -> Trade | None:
        return self.origin.trade if self.origin else None

    @property
    def trade(self) -> Trade | None:
        return self.deal if self.for_staff else None

    @property
    def decision(self) -> Any:
        return self.origin.decision if self.origin and self.for_staff else None


class AtADetermination(forms.Form):
    determination = forms.IntegerField(
        label=_("Determination"),
        required=False,
        min_value=1,
        max_value=10**15,
        help_text=_("Leave it empty for the mark as it is now."),
    )


class MarkPage(Page[Explained]):
    name = "mark"
    path = "securities/<str:key>/mark/"
    title = _("Mark")
    roles = READERS
    parent = "marks"
    query_form = AtADetermination
    template = "marks/mark.html"
    api_fields = [
        Price("mark", _("Mark"), "price"),
        SET_BY,
        Instant("set_at", _("Since"), "origin__at"),
        Code("security", _("Security"), "security__key"),
        Serial("determination", _("Determination")),
        Price("price", _("Price as given"), "origin__price", note=_("Before any later split.")),
        Text("exchange", _("Exchange"), lambda row: row.deal and Exchange(row.deal.exchange).label),
        Shares("quantity", _("Shares"), "deal__quantity"),
        Instant("traded_at", _("Traded at"), "deal__made_at"),
        Instant("holds_until", _("No trade moves it until"), "origin__holds_until"),
        Code("trade", _("Trade"), "trade__key", note=_("For the CCV's staff only.")),
        Text("author", _("Set by"), "decision__author", note=_("For the CCV's staff only.")),
        LongText("reason", _("Reason"), "decision__reason", note=_("For the CCV's staff only.")),
    ]
    figures = show("mark", "source", "set_at")
    fields = show_all(
        links={
            "security": lambda row: url("security", key=row.security.key),
            "trade": lambda row: trade_url(row.trade),
            "price": lambda row: (
                row.mark.source == Source.CLOSE
                and url("prices", security=row.security.key, since=row.mark.date, until=row.mark.date)
            ),
        }
    )

    def load(self) -> Explained:
        security, folio = (
            get_object_or_404(Security, key=self.kwargs["key"]),
            self.params.get("determination"),
        )
        if folio:
            determination = get_object_or_404(Determination, folio=folio)
            mark, price = origins_of(determination).get(security.pk), marks_of(determination).get(security.pk)
            if price is None:
                raise Http404
        else:
            mark = marks(clock.now(), [security.pk]).get(security.pk)
            price = mark.price if mark else None
        origin = queries.origin_of(security, mark) if mark else None
        return Explained(security, price, folio, origin, self.viewer.has(OVERSEERS))

    def heading(self) -> Words:
        return f"{self.title} · {self.object.security.key}"

    def get_buttons(self) -> list[str | Link]:
        return [] if self.object.determination else ["override-mark", "lift-override"]

    def context(self) -> dict[str, Any]:
        return {"shown": [column for column in self.fields if column.value(self.object) not in (None, "")]}


class OverrideForm(forms.Form):
    price = PriceField(label=_("Mark"))
    reason = ReasonField()


class OverrideMark(OfASecurity, Action[Security]):
    name = "override-mark"
    path = "securities/<str:key>/mark/override/"
    title = _("Override the mark")
    lede = _(
        "No trade moves it until the market closes, or until midnight if it has closed. After that, the next "
        "close or the next trade that counts replaces it."
    )
    roles = DESK
    parent = "mark"
    form_class = OverrideForm
    second_person = True

    def facts(self) -> list[tuple[Words, Any]]:
        return [(_("Security"), self.object.key)]

    def command(self, data: dict[str, Any]) -> commands.OverrideMark:
        return commands.OverrideMark(self.object, data["price"], data["reason"])


class LiftForm(forms.Form):
    reason = ReasonField()


class LiftOverride(OfASecurity, Action[Security]):
    name = "lift-override"
    path = "securities/<str:key>/mark/lift/"
    title = _("Lift the override")
    lede = _("The mark becomes what it would have been without that day's overrides.")
    roles = DESK
    parent = "mark"
    form_class = LiftForm
    second_person = True

    def available(self) -> bool:
        mark = marks(clock.now(), [self.object.pk]).get(self.object.pk)
        return mark is not None and mark.source == Source.OVERRIDE

    def command(self, data: dict[str, Any]) -> commands.LiftOverride:
        return commands.LiftOverride(self.object)
