"""Announcing splits and dividends, and what each did to an agent's shares."""

from typing import Any

from django import forms
from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from ccvportal.ledger.accounts import Kind as AccountKind
from ccvportal.portal.corporate_actions import commands
from ccvportal.web.actions import Action
from ccvportal.web.columns import (
    Choice,
    Code,
    Column,
    Day,
    Instant,
    Money,
    Price,
    Serial,
    Shares,
    Status,
    Text,
)
from ccvportal.web.fields import PriceField, ReasonField, SecurityField
from ccvportal.web.filters import choice_filter, security_filter
from ccvportal.web.listings import SHARED, Listing
from ccvportal.web.pages import Page
from ccvportal.web.routes import Nav, Route, Section, url
from ccvportal.web.screens import show_all
from ccvportal.web.viewer import DESK, READERS
from settlement.corporate_actions import schedule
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
        tones={State.ANNOUNCED: "info", State.RECORDED: "info", State.APPLIED: "good"},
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


class OneAction(OfAction, Page[CorporateAction]):
    name = "corporate-action"
    path = "corporate-actions/<int:folio>/"
    title = _("Corporate action")
    roles = READERS
    parent = "corporate-actions"
    buttons = ["cancel-corporate-action"]
    api_fields = [
        Serial("folio", _("Folio")),
        *TERMS,
        Text("source", _("Source")),
        Instant("announced_at", _("Entered")),
    ]
    listings = ["entitlements"]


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


class DividendForm(forms.Form):
    security = SecurityField()
    per_share = PriceField(label=_("Per share"))
    record_date = forms.DateField(label=_("Record date"))
    paid_on = forms.DateField(label=_("Payment date"))
    source = source_field()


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
            data["security"], data["effective_on"], data["new"], data["old"], data["source"]
        )


class AnnounceDividend(Announcement):
    name = "announce-dividend"
    path = "corporate-actions/dividends/"
    title = _("Announce a dividend")
    form_class = DividendForm

    def command(self, data: dict[str, Any]) -> commands.AnnounceDividend:
        return commands.AnnounceDividend(
            data["security"], data["record_date"], data["paid_on"], data["per_share"], data["source"]
        )


class CancelForm(forms.Form):
    reason = ReasonField()


class CancelAction(OfAction, Action[CorporateAction]):
    name = "cancel-corporate-action"
    path = "corporate-actions/<int:folio>/cancel/"
    title = _("Cancel the corporate action")
    roles = DESK
    parent = "corporate-action"
    form_class = CancelForm
    second_person = True
    button_style = "danger"

    def offered(self) -> bool:
        return self.object.state in (State.ANNOUNCED, State.RECORDED)

    def command(self, data: dict[str, Any]) -> commands.Cancel:
        return commands.Cancel(self.object, data["reason"])
