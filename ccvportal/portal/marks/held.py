"""The prices that the guards held back, each one's effect on every agent, and staff's decision."""

from typing import Any

from django import forms
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.common import bulk, clock
from ccvportal.common.clock import Stamp
from ccvportal.common.money import price_text
from ccvportal.imports.feeds.review import waiting_figures
from ccvportal.market.models import HeldPrice
from ccvportal.market.prices import guards_of, marks
from ccvportal.portal.marks.effects import COLUMNS, ON_SCREEN, effect_of_mark
from ccvportal.portal.marks.pages import TABS, change_of, trade_url
from ccvportal.rulebook.parameters import parameters_on
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import (
    Code,
    Flag,
    Instant,
    LongText,
    Nested,
    Percent,
    Price,
    Serial,
    Shares,
    Status,
    Text,
)
from ccvportal.web.fields import ReasonField
from ccvportal.web.filters import FieldFilter, period_filters, security_filter
from ccvportal.web.listings import Listing
from ccvportal.web.pages import Page
from ccvportal.web.panels import Card, Place
from ccvportal.web.routes import Route, Words, url
from ccvportal.web.screens import show, show_all
from ccvportal.web.viewer import DESK, OVERSEERS
from settlement.marks import decisions, queries
from settlement.models import Trade

STATES = {
    "waiting": pgettext_lazy("held price", "Waiting"),
    "overtaken": pgettext_lazy("held price", "A later price is the mark"),
    "accepted": pgettext_lazy("held price", "Accepted"),
    "dismissed": pgettext_lazy("held price", "Dismissed"),
    "void": pgettext_lazy("held price", "Cancelled, or now within the band"),
}
FIELDS = [
    Serial("id", _("Number"), "pk"),
    Instant("traded_at", _("Traded at"), lambda row: queries.moment_of(row.date, row.millisecond)),
    Code("security", _("Security"), "security__key"),
    Price("price", _("Price")),
    Price("mark_before", _("Mark before it"), "mark"),
    Percent("change", _("Change from the mark"), lambda row: change_of(row.price, row.mark)),
    Shares("quantity", _("Shares")),
    Flag("round_lot", _("Round lot"), sort=False),
    Status(
        "state",
        _("State"),
        "standing",
        choices=STATES,
        tones={"waiting": "warn", "accepted": "good"},
        sort=False,
    ),
]


def _describe(rows: list[Any]) -> None:
    now = clock.now()
    found, parameters = marks(now, {row.security_id for row in rows}), parameters_on(now.date())
    for row in rows:
        mark, undecided = found.get(row.security_id), row.state == HeldPrice.State.HELD
        row.standing = "waiting" if queries.is_waiting(row, mark) else "overtaken" if undecided else row.state
        row.round_lot = guards_of(parameters.on(row.date)).is_round_lot(row.quantity, row.price)
        row.mark_now = mark and mark.price


class HeldPrices(Listing[HeldPrice]):
    name = "held-prices"
    path = "marks/held/"
    title = _("Prices held back")
    lede = _("These trades lay outside the band. They clear like any other, but did not move the mark.")
    roles = OVERSEERS
    tabs = TABS
    parent = "marks"
    empty = _("No price is held back.")
    order = ["-date", "-millisecond"]
    filters = {
        "show": FieldFilter(
            forms.ChoiceField(label=_("Show"), choices=[("", _("All")), ("waiting", STATES["waiting"])])
        ),
        "security": security_filter(),
        **period_filters("date"),
    }
    api_fields = FIELDS
    columns = show_all(links={"id": lambda row: url("held-price", number=row.pk)})

    def rows(self) -> Any:
        if self.params.get("show") == "waiting":
            waiting = queries.waiting_prices(clock.now())
            return HeldPrice.objects.filter(pk__in=bulk.among(row.pk for row in waiting))
        return HeldPrice.objects.all()

    def enrich(self, rows: list[Any]) -> None:
        _describe(rows)


class OfAHeldPrice(Route[HeldPrice]):
    def load(self) -> HeldPrice:
        held = get_object_or_404(HeldPrice.objects.select_related("security"), pk=self.kwargs["number"])
        _describe([held])
        return held


def _trade(held: HeldPrice) -> Trade:
    return Trade.objects.get(pk=held.pk)


def _effect(held: HeldPrice) -> list[dict[str, Any]]:
    if held.standing != "waiting":
        return []
    now = clock.now()
    return effect_of_mark(now, held.security_id, queries.price_today(held, now.date()))


class HeldPricePage(OfAHeldPrice, Page[HeldPrice]):
    name = "held-price"
    path = "marks/held/<int:number>/"
    title = _("Price held back")
    roles = OVERSEERS
    parent = "held-prices"
    template = "marks/held_price.html"
    buttons = ["accept-price", "dismiss-price"]
    api_fields = [
        *FIELDS,
        Price("mark", _("Mark now"), "mark_now"),
        Code("trade", _("Trade"), lambda row: _trade(row).key),
        Text("decided_by", _("Decided by")),
        Instant("decided_at", _("Decided at")),
        LongText("note", _("Note")),
        Nested(
            "effect",
            _("Effect on each agent, if it is accepted"),
            _effect,
            columns=COLUMNS,
            empty=_("No agent's figures would change."),
        ),
    ]
    figures = show("price", "mark", "change", "state")
    fields = show_all(
        without=["id"],
        tables={"effect": show(*(column.key for column in ON_SCREEN))},
        links={
            "trade": lambda row: trade_url(_trade(row)),
            "security": lambda row: url("mark", key=row.security.key),
        },
    )

    def heading(self) -> Words:
        return f"{self.title} · {self.object.security.key}"


class NoteForm(forms.Form):
    note = ReasonField(label=_("Note"), required=False)


class Decision(OfAHeldPrice, Action[HeldPrice]):
    roles = DESK
    parent = "held-price"
    form_class = NoteForm

    def available(self) -> bool:
        return self.object.standing == "waiting"

    def facts(self) -> list[tuple[Words, Any]]:
        held = self.object
        return [
            (_("Security"), held.security.key),
            (_("Price"), price_text(held.price)),
            (_("Mark now"), price_text(held.mark_now) if held.mark_now else "—"),
        ]


class AcceptPrice(Decision):
    name = "accept-price"
    path = "marks/held/<int:number>/accept/"
    title = _("Accept it as the mark")
    lede = _("It is the mark from now on, and the next determination calls whatever it leaves short.")
    button_style = "primary"

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        decisions.accept_price(stamp, self.object, data["note"])
        return Done(_("The price is now the mark."), url("mark", key=self.object.security.key))


class DismissPrice(Decision):
    name = "dismiss-price"
    path = "marks/held/<int:number>/dismiss/"
    title = _("Dismiss the price")
    lede = _("The mark stays as it is, and the trade still clears.")

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        decisions.dismiss_price(stamp, self.object, data["note"])
        return Done(_("The price was dismissed."), url("held-prices"))


class MarketAlerts(Card):
    name = "marks"
    place = Place.CONSOLE_ALERTS
    roles = DESK
    template = "marks/console.html"
    order = 25

    def context(self) -> dict[str, Any] | None:
        now = clock.now()
        unusual = queries.unusual_marks(now).values()
        counts = {
            "held": len(queries.waiting_prices(now)),
            "drifted": sum(each.drifted for each in unusual),
            "overridden": sum(each.set_by_staff for each in unusual),
            "fed": waiting_figures().count(),
        }
        return counts if any(counts.values()) else None
