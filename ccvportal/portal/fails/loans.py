"""Offers to lend shares, and the loans that the CCV took."""

from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.common.money import price_text
from ccvportal.portal.fails import commands, vocabulary
from ccvportal.portal.fails.commands import YEARLY_PREMIUM
from ccvportal.web.actions import Action
from ccvportal.web.columns import Choice, Code, Day, Instant, Integer, Money, Serial, Shares, Status, Text
from ccvportal.web.commands import Facts
from ccvportal.web.fields import AgentField, PriceField, ReasonField, SecurityField, SharesField
from ccvportal.web.filters import choice_filter, period_filters, security_filter
from ccvportal.web.listings import Listing
from ccvportal.web.routes import Link, Nav, Section
from ccvportal.web.screens import show_all
from ccvportal.web.viewer import DESK, OPERATORS, READERS
from settlement.fails.loans.offers import late_in_security, premium_cap
from settlement.fails.loans.pool import owed_to_capital
from settlement.fails.loans.valpre import wanted_today
from settlement.models import Loan, LoanOffer

TABS = ["loans", "loan-offers"]
GOOD_UNTIL = _("Good until")
VALPRE_FOLIO = _("Folio in VALPRE")
VALPRE_LENDER = _("Lender, if it is not the agent")
PASSED_OVER = {"late": _("The lender is late in this security"), "cap": _("The premium is above the cap")}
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
    buttons = ["loan-offer", "loan-valpre"]
    owner = vocabulary.OWNERS
    template = "fails/loans.html"
    empty = _("There is no loan to show.")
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
        Code("valpre_folio", VALPRE_FOLIO, "offer__valpre_folio"),
        Text("valpre_lender", VALPRE_LENDER, "offer__valpre_lender"),
    ]
    columns = show_all(without=["valpre_lender"], totals=["premium"])

    def waiting(self) -> list[QuerySet[Any, Any]]:
        out = Loan.objects.filter(state=Loan.State.OUT)
        return [vocabulary.in_view(self.viewer, out)] if self.viewer.agent else []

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
        Choice("passed_over", _("Why it is not taken"), choices=PASSED_OVER, sort=False),
    ]

    def rows(self) -> Any:
        return LoanOffer.objects.all()

    def enrich(self, rows: list[Any]) -> None:
        today = clock.today()
        late, cap = late_in_security(), premium_cap(today)
        for offer in rows:
            ends = {
                "taken": not offer.left,
                "withdrawn": offer.withdrawn_at,
                "lapsed": (offer.good_until or today) < today,
            }
            offer.state = next((state for state, holds in ends.items() if holds), "standing")
            bars = {
                "late": (offer.agent_id, offer.security_id) in late,
                "cap": cap is not None and offer.premium > cap,
            }
            standing = offer.state == "standing"
            offer.passed_over = next((why for why, holds in bars.items() if holds and standing), None)

    def row_buttons(self, row: Any) -> list[Link]:
        offered = {
            "loan-offer-withdraw": row.state == "standing" and self.viewer.agent,
            "loan-correct-premium": row.taken and self.viewer.has(DESK),
        }
        return [Link(name, {"folio": row.folio}) for name, applies in offered.items() if applies]


def _cap_facts() -> Facts:
    cap = premium_cap(clock.today())
    return [] if cap is None else [(_("Highest premium that the CCV pays"), f"{price_text(cap)}%")]


class LoanTermsForm(forms.Form):
    security = SecurityField()
    quantity = SharesField(label=vocabulary.SHARES_LABEL)
    premium = PriceField(
        label=YEARLY_PREMIUM, zero=True, help_text=_("Per cent of the collateral, over 360 days.")
    )


class OfferForm(LoanTermsForm):
    good_until = forms.DateField(label=GOOD_UNTIL, required=False)
    accept_jump = vocabulary.confirmation_field()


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
    api_defaults = {"accept_jump": True}
    button_style = "primary"
    on_behalf = True
    api_fields = [Serial("folio", _("Folio"))]

    def facts(self) -> Facts:
        return _cap_facts()

    def command(self, data: dict[str, Any]) -> commands.OfferLoan:
        return commands.OfferLoan(
            self.agent,
            data["security"],
            data["quantity"],
            data["premium"],
            data["good_until"],
            data["accept_jump"],
        )


class ValpreForm(LoanTermsForm):
    agent = AgentField(help_text=_("The lender, or the member that holds the collateral for it."))
    lender = forms.CharField(label=VALPRE_LENDER, max_length=200, required=False)
    folio = forms.CharField(label=VALPRE_FOLIO, max_length=40)
    accept_jump = vocabulary.confirmation_field()


class RecordValpreLoan(Action[dict[str, int]]):
    name = "loan-valpre"
    path = "fails/loans/valpre/"
    title = _("Record a VALPRE loan")
    lede = _("Taken in Indeval's lending system (article 358). The buyers get the shares and pay at once.")
    roles = DESK
    parent = "loans"
    form_class = ValpreForm
    second_person = True
    api_fields = [Serial("folio", _("Folio"))]

    def load(self) -> dict[str, int]:
        return wanted_today(Stamp(clock.now(), ""))

    def available(self) -> bool:
        return bool(self.object)

    def facts(self) -> Facts:
        wanted = "; ".join(f"{shares:,} {key}" for key, shares in self.object.items())
        return [(commands.WANTED, wanted), *_cap_facts()]

    def command(self, data: dict[str, Any]) -> commands.RecordValpreLoan:
        names = ("agent", "security", "quantity", "premium", "folio", "lender", "accept_jump")
        return commands.RecordValpreLoan(*(data[name] for name in names))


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


class PremiumForm(forms.Form):
    premium = PriceField(label=YEARLY_PREMIUM, zero=True)
    reason = ReasonField(help_text=_("The agent will see it."))
    accept_jump = vocabulary.confirmation_field()


class CorrectPremium(Action[LoanOffer]):
    name = "loan-correct-premium"
    path = "fails/loans/offers/<int:folio>/premium/"
    title = _("Correct the premium")
    lede = _("It holds from the first day of each loan. The reserve pays or recovers the difference.")
    roles = DESK
    parent = "loan-offers"
    form_class = PremiumForm
    second_person = True

    def load(self) -> LoanOffer:
        return self.viewer.find(LoanOffer.objects, "agent", folio=self.kwargs["folio"])

    def available(self) -> bool:
        return self.object.taken > 0

    def facts(self) -> Facts:
        offer = self.object
        premium = f"{price_text(offer.premium)}%"
        return [(_("Agent"), offer.agent), (_("Security"), offer.security), (YEARLY_PREMIUM, premium)]

    def command(self, data: dict[str, Any]) -> commands.CorrectPremium:
        return commands.CorrectPremium(self.object, data["premium"], data["reason"], data["accept_jump"])
