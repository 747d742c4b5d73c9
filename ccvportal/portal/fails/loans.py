"""Offers to lend shares, and the loans that the CCV took."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.common import clock
from ccvportal.portal.fails import commands, vocabulary
from ccvportal.web.actions import Action
from ccvportal.web.columns import Code, Day, Instant, Integer, Money, Serial, Shares, Status
from ccvportal.web.commands import Facts
from ccvportal.web.fields import PriceField, SecurityField, SharesField
from ccvportal.web.filters import choice_filter, period_filters, security_filter
from ccvportal.web.listings import Listing
from ccvportal.web.routes import Link, Nav, Section
from ccvportal.web.screens import show_all
from ccvportal.web.viewer import OPERATORS, READERS
from settlement.fails.loans.pool import owed_to_capital
from settlement.models import Loan, LoanOffer

TABS = ["loans", "loan-offers"]
YEARLY_PREMIUM = _("Yearly premium")
GOOD_UNTIL = _("Good until")
OFFER_STATES = {
    "standing": pgettext_lazy("offer", "Standing"),
    "taken": pgettext_lazy("offer", "Taken"),
    "lapsed": pgettext_lazy("offer", "Lapsed"),
    "withdrawn": pgettext_lazy("offer", "Withdrawn"),
}
OFFER_STATE = Status(
    "state", _("Status"), choices=OFFER_STATES, tones={"standing": "info", "taken": "good"}, sort=False
)


class Loans(Listing):
    name = "loans"
    path = "fails/loans/"
    title = _("Securities loans")
    lede = _(
        "The CCV borrows what a late seller lacks and delivers it to the affected buyers. "
        "Their cash is the lender's collateral."
    )
    roles = READERS
    nav = Nav(Section.FAILS, 40)
    tabs = TABS
    buttons = ["loan-offer"]
    owner = vocabulary.OWNERS
    template = "fails/loans.html"
    empty = _("The CCV has borrowed nothing yet.")
    order = ["-folio"]
    filters = {
        "security": security_filter("offer__security"),
        "state": choice_filter("state", _("Status"), Loan.State),
        **period_filters("date"),
    }
    api_fields = [
        Serial("folio", _("Folio")),
        Day("date", _("Date")),
        Code("security", _("Security"), "offer__security__key"),
        Shares("quantity", vocabulary.SHARES_LABEL),
        Money("collateral", pgettext_lazy("loan", "Collateral")),
        Money("outstanding", _("Collateral still held")),
        vocabulary.YearlyRate("rate", YEARLY_PREMIUM, "offer__premium"),
        Integer("days", _("Days lent")),
        Money("premium", _("Premium earned")),
        Status(
            "state",
            _("Status"),
            choices=Loan.State,
            tones={"out": "info", "returned": "good", "cash_settled": "warn"},
        ),
        Day("ended_on", pgettext_lazy("loan", "Ended")),
    ]
    columns = show_all(totals=["premium"])

    def rows(self) -> Any:
        return vocabulary.in_view(self.viewer, Loan.objects.all())

    def context(self) -> dict[str, Any]:
        return {"pool_owes": owed_to_capital() if self.viewer.sees_all else 0}


class LoanOffers(Listing):
    name = "loan-offers"
    path = "fails/loans/offers/"
    title = _("Offers to lend")
    lede = _("An offer stands until it is taken, withdrawn or lapses. The cheapest is taken first.")
    roles = READERS
    parent = "loans"
    tabs = TABS
    buttons = ["loan-offer"]
    owner = "agent"
    own_only = True
    empty = _("No shares have been offered.")
    order = ["-folio"]
    filters = {"security": security_filter()}
    api_fields = [
        Serial("folio", _("Folio")),
        Instant("offered_at", _("Date")),
        vocabulary.SECURITY,
        Shares("quantity", vocabulary.SHARES_LABEL),
        Shares("taken", _("Shares taken")),
        vocabulary.YearlyRate("premium", YEARLY_PREMIUM),
        Day("good_until", GOOD_UNTIL),
        OFFER_STATE,
    ]

    def rows(self) -> Any:
        return LoanOffer.objects.all()

    def enrich(self, rows: list[Any]) -> None:
        today = clock.today()
        for offer in rows:
            ends = {
                "taken": not offer.left,
                "withdrawn": offer.withdrawn_at,
                "lapsed": (offer.good_until or today) < today,
            }
            offer.state = next((state for state, holds in ends.items() if holds), "standing")

    def row_buttons(self, row: Any) -> list[Link]:
        return (
            [Link("loan-offer-withdraw", {"folio": row.folio})]
            if row.state == "standing" and self.viewer.agent
            else []
        )


class OfferForm(forms.Form):
    security = SecurityField()
    quantity = SharesField(label=vocabulary.SHARES_LABEL)
    premium = PriceField(
        label=YEARLY_PREMIUM, zero=True, help_text=_("Per cent of the collateral, over 360 days.")
    )
    good_until = forms.DateField(label=GOOD_UNTIL, required=False)


class OfferLoan(Action):
    name = "loan-offer"
    path = "fails/loans/offers/new/"
    title = _("Offer to lend shares")
    lede = _(
        "They come from your own account at the depository, and go back to it when the seller delivers. "
        "If they are still out on the last day, you keep the collateral and are paid the cash settlement."
    )
    roles = OPERATORS
    parent = "loan-offers"
    form_class = OfferForm
    button_style = "primary"
    on_behalf = True
    api_fields = [Serial("folio", _("Folio"))]

    def command(self, data: dict[str, Any]) -> commands.OfferLoan:
        return commands.OfferLoan(
            self.agent, data["security"], data["quantity"], data["premium"], data["good_until"]
        )


class WithdrawLoanOffer(Action[LoanOffer]):
    name = "loan-offer-withdraw"
    path = "fails/loans/offers/<int:folio>/withdraw/"
    title = _("Withdraw the offer")
    lede = _("Shares that are already lent stay lent.")
    roles = OPERATORS
    parent = "loan-offers"
    on_behalf = True

    def load(self) -> LoanOffer:
        return self.viewer.find(LoanOffer.objects, "agent", own_only=True, folio=self.kwargs["folio"])

    def facts(self) -> Facts:
        return commands.offer_facts(self.object)

    def command(self, data: dict[str, Any]) -> commands.WithdrawLoanOffer:
        return commands.WithdrawLoanOffer(self.object)
