"""Commands on offers to lend shares, and on penalties."""

from datetime import date
from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from ccvportal.agents.models import Agent
from ccvportal.common.clock import Stamp
from ccvportal.common.money import cost, money_text, price_text, rounded
from ccvportal.market.models import Security
from ccvportal.market.prices import marks
from ccvportal.portal.fails import vocabulary
from ccvportal.portal.fails.vocabulary import change
from ccvportal.web.columns import Money
from ccvportal.web.commands import Command, Done, Facts
from ccvportal.web.routes import Words, url
from ccvportal.web.viewer import Viewer
from settlement.fails.loans import offers, valpre
from settlement.fails.penalties.collection import waive_penalty
from settlement.fails.penalties.rules import daily
from settlement.models import LoanOffer, Penalty
from settlement.words import Blame

AMOUNT = Money("amount", gettext_lazy("Penalty"))
WANTED = gettext_lazy("Shares that buyers lack and can pay for")
YEARLY_PREMIUM = gettext_lazy("Yearly premium")


def loan_facts(stamp: Stamp, agent: Agent, security: Security, quantity: int, premium: int) -> Facts:
    facts: list[tuple[Words, Any]] = [
        (_("Agent"), agent),
        (_("Security"), security),
        (vocabulary.SHARES_LABEL, f"{quantity:,}"),
        (YEARLY_PREMIUM, f"{price_text(premium)}%"),
    ]
    if mark := marks(stamp.at, [security.pk]).get(security.pk):
        a_day = rounded(cost(quantity, mark.price) * daily(premium))
        facts.append((_("A day's premium, at the last price"), money_text(a_day)))
    return facts


class OfferLoan(Command):
    name = "fails.offer_loan"

    agent: Agent
    security: Security
    quantity: int
    premium: int
    good_until: date | None

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        return loan_facts(stamp, self.agent, self.security, self.quantity, self.premium)

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        offer = offers.offer_loan(
            stamp, self.agent, self.security, self.quantity, self.premium, self.good_until
        )
        message = _("Offer %(folio)s stands.")
        if (self.agent.pk, self.security.pk) in offers.late_in_security():
            message = _("Offer %(folio)s stands, but is not taken while the lender is late in that security.")
        return Done(message % {"folio": offer.folio}, url("loan-offers"), offer)


class RecordValpreLoan(Command):
    name = "fails.record_valpre_loan"

    agent: Agent
    security: Security
    quantity: int
    premium: int
    folio: str
    lender: str

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        lacking = valpre.wanted_today(stamp).get(self.security.key, 0)
        return [
            *loan_facts(stamp, self.agent, self.security, self.quantity, self.premium),
            (WANTED, change(f"{lacking:,}", f"{max(lacking - self.quantity, 0):,}")),
        ]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        terms = self.agent, self.security, self.quantity, self.premium
        offer = valpre.record_valpre_loan(stamp, *terms, self.folio, self.lender)
        return Done(_("The loan is recorded, and the buyers have the shares."), url("loans"), offer)


def offer_facts(offer: LoanOffer) -> Facts:
    return [(_("Security"), offer.security), (vocabulary.SHARES_LABEL, f"{offer.left:,}")]


class WithdrawLoanOffer(Command):
    name = "fails.withdraw_loan_offer"

    offer: LoanOffer

    def in_view(self, viewer: Viewer) -> bool:
        return viewer.sees(self.offer.agent, own_only=True)

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        return offer_facts(self.offer)

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        offers.withdraw_offer(stamp, self.offer)
        return _("The offer has been withdrawn.")


def can_be_waived(penalty: Penalty) -> bool:
    return penalty.role == Blame.LATE and penalty.state != Penalty.State.WAIVED


def penalty_facts(penalty: Penalty) -> Facts:
    return [
        (_("Agent"), penalty.account.agent),
        (_("Date"), str(penalty.date)),
        (AMOUNT.label, AMOUNT.html(penalty)),
    ]


class WaivePenalty(Command):
    name = "fails.waive_penalty"

    penalty: Penalty
    reason: str

    def available(self) -> bool:
        return can_be_waived(self.penalty)

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        return penalty_facts(self.penalty)

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        waive_penalty(stamp, self.penalty.folio, self.reason)
        return Done(_("The penalty has been waived."), url("penalty", folio=self.penalty.folio))
