"""Tender offers, which put a floor under a cash settlement."""

from typing import Any

from django import forms
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.common.money import price_text, rounded
from ccvportal.market.prices import split_factor, splits_until
from ccvportal.portal.fails.cash_settlement.workings import TENDER
from ccvportal.portal.fails.loans import GOOD_UNTIL, OFFER_STATE
from ccvportal.portal.fails.vocabulary import SECURITY, confirmation_field
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import Day, Instant, LongText, Price, Serial
from ccvportal.web.fields import PriceField, ReasonField, SecurityField
from ccvportal.web.filters import security_filter
from ccvportal.web.listings import SHARED, Listing
from ccvportal.web.routes import Link, Nav, Section, Words
from ccvportal.web.viewer import DESK, READERS
from settlement.fails.cash_settlement.tenders import counted_by, record_tender_offer, withdraw_tender_offer
from settlement.models import TenderOffer


class TenderOffers(Listing):
    name = "tender-offers"
    path = "fails/tender-offers/"
    title = _("Tender offers")
    lede = _("While one stands, a cash settlement pays the affected at least the difference to its price.")
    roles = READERS
    nav = Nav(Section.MARKET, 45)
    buttons = ["tender-offer-record"]
    owner = SHARED
    empty = _("No tender offer has been recorded.")
    order = ["-folio"]
    filters = {"security": security_filter()}
    api_fields = [
        Serial("folio", _("Folio")),
        SECURITY,
        Price("price", _("Price")),
        Instant("recorded_at", _("Date")),
        Day("ends_on", GOOD_UNTIL),
        LongText("source", _("Source")),
        OFFER_STATE,
        Price("price_now", _("Price after splits")),
    ]

    def rows(self) -> Any:
        return TenderOffer.objects.all()

    def enrich(self, rows: list[Any]) -> None:
        today = clock.today()
        splits = splits_until(today)
        for offer in rows:
            factor = split_factor(splits.get(offer.security_id, ()), clock.local(offer.recorded_at).date())
            offer.price_now = None if factor == 1 else rounded(offer.price * factor)
            lapsed = (offer.ends_on or today) < today
            offer.state = "withdrawn" if offer.withdrawn_at else "lapsed" if lapsed else "standing"

    def row_buttons(self, row: Any) -> list[Link]:
        return [Link("tender-offer-withdraw", {"folio": row.folio})] if row.state == "standing" else []


class TenderForm(forms.Form):
    security = SecurityField()
    price = PriceField(label=TENDER)
    ends_on = forms.DateField(label=GOOD_UNTIL, required=False)
    source = ReasonField(label=_("Source"), required=False)
    accept_jump = confirmation_field()


class RecordTenderOffer(Action):
    name = "tender-offer-record"
    path = "fails/tender-offers/new/"
    title = _("Record a tender offer")
    lede = _(
        "It replaces any earlier offer for the security, and counts from today's close. Every agent is told."
    )
    roles = DESK
    parent = "tender-offers"
    form_class = TenderForm
    button_style = "primary"
    api_fields = [Serial("folio", _("Folio"))]

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        offer = record_tender_offer(
            stamp,
            data["security"],
            data["price"],
            data["ends_on"],
            data["source"],
            confirmed=data["accept_jump"],
        )
        values = {"security": offer.security, "price": price_text(offer.price)}
        return Done(_("The tender offer for %(security)s is recorded at %(price)s.") % values, result=offer)


class WithdrawTenderOffer(Action[TenderOffer]):
    name = "tender-offer-withdraw"
    path = "fails/tender-offers/<int:folio>/withdraw/"
    title = _("Withdraw the tender offer")
    roles = DESK
    parent = "tender-offers"

    def load(self) -> TenderOffer:
        return get_object_or_404(TenderOffer, folio=self.kwargs["folio"])

    def facts(self) -> list[tuple[Words, Any]]:
        return [(_("Security"), self.object.security), (TENDER, price_text(self.object.price))]

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Words:
        withdraw_tender_offer(stamp, self.object)
        if folios := counted_by(self.object):
            message = _(
                "The offer has been withdrawn. "
                "These cash settlements count it until they are corrected: %(folios)s."
            )
            return message % {"folios": ", ".join(map(str, folios))}
        return _("The offer has been withdrawn.")
