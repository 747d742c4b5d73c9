"""Announcing splits and dividends, and what each did to an agent's shares."""

from typing import Any

from django import forms
from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from ccvportal.common import clock
from ccvportal.ledger.accounts import Kind as AccountKind
from ccvportal.portal.corporate_actions import commands, previews
from ccvportal.web.actions import Action
from ccvportal.web.columns import (
    Choice,
    Code,
    Column,
    Day,
    Instant,
    LongText,
    Money,
    Price,
    Serial,
    Shares,
    Status,
    Text,
)
from ccvportal.web.commands import Facts
from ccvportal.web.fields import PriceField, ReasonField, SecurityField
from ccvportal.web.filters import choice_filter, security_filter
from ccvportal.web.listings import SHARED, Listing
from ccvportal.web.pages import Page
from ccvportal.web.routes import Nav, Route, Section, url
from ccvportal.web.screens import show_all
from ccvportal.web.viewer import DESK, READERS
from settlement.corporate_actions import reversal, schedule
from settlement.corporate_actions.effects import summed
from settlement.models import CorporateAction, Entitlement
from settlement.words import Side

State = CorporateAction.State
FOLIO = Serial("folio", _("Folio"))
TERMS: list[Column] = [
    Code("security", _("Security"), "security__key"),
    Choice("kind", _("Kind"), choices=CorporateAction.Kind.choices),
    Code("ratio", _("New for old"), lambda row: f"{row.new}:{row.old}" if row.new else None),
    Price("per_share", _("Per share")),
    Day("record_date", _("Record date")),
    Day("effective_on", _("Applied or paid on")),
    Status(
        "state",
        _("State"),
        choices=State.choices,
        tones={
            State.ANNOUNCED: "info",
            State.RECORDED: "info",
            State.APPLIED: "good",
            State.REVERSED: "warn",
        },
    ),
]


class CorporateActions(Listing[CorporateAction]):
    name = "corporate-actions"
    path = "corporate-actions/"
    title = _("Corporate actions")
    lede = _("A split restates shares and leaves amounts alone. A late seller owes its buyer the dividend.")
    roles = READERS
    nav = Nav(Section.MARKET, 42)
    owner = SHARED
    empty = _("No split or dividend has been announced.")
    buttons = ["announce-split", "announce-dividend"]
    filters = {"security": security_filter(), "state": choice_filter("state", _("State"), State.choices)}
    order = ["-folio"]
    api_fields = [FOLIO, *TERMS]
    columns = show_all(links={"folio": lambda row: url("corporate-action", folio=row.folio)})

    def rows(self) -> QuerySet[CorporateAction]:
        return CorporateAction.objects.select_related("security")


class OfAction(Route[CorporateAction]):
    def load(self) -> CorporateAction:
        return get_object_or_404(
            CorporateAction.objects.select_related("security"), folio=self.kwargs["folio"]
        )

    def heading(self) -> str:
        return f"{self.title} · {self.object.security}"

    def obstacles(self) -> list[str]:
        applied = self.object.state == State.APPLIED
        return reversal.obstacles(clock.today(), self.object) if applied else []


class OneAction(OfAction, Page[CorporateAction]):
    name = "corporate-action"
    path = "corporate-actions/<int:folio>/"
    title = _("Corporate action")
    roles = READERS
    parent = "corporate-actions"
    buttons = ["price-fractions", "cancel-corporate-action", "reverse-corporate-action"]
    template = "corporate_actions/action.html"
    api_fields = [
        Serial("folio", _("Folio")),
        *TERMS,
        Text("source", _("Source")),
        Instant("announced_at", _("Entered")),
        Price("fraction_price", _("Price for fractions")),
        Instant("applied_at", _("Applied at")),
        Instant("undone_at", _("Cancelled or reversed at")),
        LongText("reason", _("Reason"), "undone_because"),
    ]
    listings = ["entitlements"]

    def context(self) -> dict[str, Any]:
        return {"obstacles": self.obstacles() if self.viewer.has(DESK) else []}


class Entitlements(OfAction, Listing[Entitlement, CorporateAction]):
    name = "entitlements"
    path = "corporate-actions/<int:folio>/entitlements/"
    title = _("Effect on positions and holdings")
    roles = READERS
    parent = "corporate-action"
    owner = "agent"
    empty = _("It has not affected any shares.")
    api_fields = [
        Choice("place", _("Position or account"), choices=[*Side.choices, *AccountKind.choices]),
        Shares("shares", _("Shares")),
        Shares("shares_after", _("After the split")),
        Money("amount", _("Dividend, or cash for fractions"), note=_("Negative where the agent pays.")),
    ]

    def rows(self) -> list[Entitlement]:
        return summed(self.object.entitlements.all())


def source_field() -> forms.CharField:
    return forms.CharField(
        label=_("Source"), max_length=200, help_text=_("The issuer's or Indeval's notice.")
    )


def confirmed_field() -> forms.BooleanField:
    return forms.BooleanField(
        label=_("The terms are unusual, and I have checked them"),
        required=False,
        help_text=_("Tick it only if the portal has questioned them."),
    )


class SplitForm(forms.Form):
    security = SecurityField()
    new = forms.IntegerField(label=_("New shares"), min_value=1, max_value=schedule.LARGEST_TERM)
    old = forms.IntegerField(
        label=_("For every so many old shares"), min_value=1, max_value=schedule.LARGEST_TERM
    )
    effective_on = forms.DateField(
        label=_("First day of trading in new shares"),
        help_text=_("A day no later than the portal's first adjusts the price history alone."),
    )
    source = source_field()
    fraction_price = PriceField(
        label=_("Price for fractions"),
        required=False,
        help_text=_("What the issuer pays for fractions, for a whole new share. It can be recorded later."),
    )
    confirmed = confirmed_field()


class DividendForm(forms.Form):
    security = SecurityField()
    per_share = PriceField(label=_("Per share"))
    record_date = forms.DateField(label=_("Record date"))
    paid_on = forms.DateField(label=_("Payment date"))
    source = source_field()
    confirmed = confirmed_field()


class Announcement(Action):
    roles = DESK
    parent = "corporate-actions"
    second_person = True
    api_fields = [FOLIO]


class AnnounceSplit(Announcement):
    name = "announce-split"
    path = "corporate-actions/splits/"
    title = _("Announce a split")
    form_class = SplitForm

    def command(self, data: dict[str, Any]) -> commands.AnnounceSplit:
        return commands.AnnounceSplit(
            data["security"],
            data["effective_on"],
            data["new"],
            data["old"],
            data["source"],
            data["fraction_price"],
            data["confirmed"],
        )


class AnnounceDividend(Announcement):
    name = "announce-dividend"
    path = "corporate-actions/dividends/"
    title = _("Announce a dividend")
    form_class = DividendForm
    api_defaults = {"confirmed": True}

    def command(self, data: dict[str, Any]) -> commands.AnnounceDividend:
        return commands.AnnounceDividend(
            data["security"],
            data["record_date"],
            data["paid_on"],
            data["per_share"],
            data["source"],
            data["confirmed"],
        )


class CancelForm(forms.Form):
    reason = ReasonField()


class OnAction(OfAction, Action[CorporateAction]):
    roles = DESK
    parent = "corporate-action"
    second_person = True

    def facts(self) -> Facts:
        return list(previews.terms(self.object))


class CancelAction(OnAction):
    name = "cancel-corporate-action"
    path = "corporate-actions/<int:folio>/cancel/"
    title = _("Cancel the corporate action")
    form_class = CancelForm
    button_style = "danger"

    def offered(self) -> bool:
        return self.object.state in schedule.TO_APPLY

    def command(self, data: dict[str, Any]) -> commands.Cancel:
        return commands.Cancel(self.object, data["reason"])


class ReverseAction(OnAction):
    name = "reverse-corporate-action"
    path = "corporate-actions/<int:folio>/reverse/"
    title = _("Reverse the corporate action")
    lede = _("Shares, prices and cash go back by new postings, and guarantees are determined again.")
    form_class = CancelForm
    button_style = "danger"

    def offered(self) -> bool:
        return self.object.state == State.APPLIED and not self.obstacles()

    def command(self, data: dict[str, Any]) -> commands.Reverse:
        return commands.Reverse(self.object, data["reason"])


class FractionsForm(forms.Form):
    price = PriceField(label=_("Price for fractions"), help_text=_("For a whole new share."))
    confirmed = confirmed_field()


class PriceFractions(OnAction):
    name = "price-fractions"
    path = "corporate-actions/<int:folio>/fractions/"
    title = _("Record the price for fractions")
    lede = _(
        "Once the split is applied, it is paid at once. A corrected price pays or takes back the difference."
    )
    form_class = FractionsForm

    def offered(self) -> bool:
        return schedule.takes_fraction_price(self.object)

    def command(self, data: dict[str, Any]) -> commands.PriceFractions:
        return commands.PriceFractions(self.object, data["price"], data["confirmed"])
