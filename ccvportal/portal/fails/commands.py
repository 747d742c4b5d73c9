"""Commands on offers to lend shares, and on penalties."""

from collections import defaultdict
from datetime import date
from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from ccvportal.agents.models import Agent
from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH, cost, money_text, price_text, rounded
from ccvportal.market.models import Security
from ccvportal.market.prices import marks
from ccvportal.portal.fails import vocabulary
from ccvportal.web.columns import Money
from ccvportal.web.commands import Command, Done, Facts, Holding, change
from ccvportal.web.routes import Words, url
from ccvportal.web.viewer import Viewer
from guarantees.calls.restating import returns
from guarantees.models import Charge
from settlement.fails.loans import offers, valpre
from settlement.fails.loans.corrections import correct_premium, earned_at
from settlement.fails.penalties import repricing
from settlement.fails.penalties.collection import waive_penalty
from settlement.fails.penalties.rates import penalty_rate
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
    confirmed: bool = False

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        return loan_facts(stamp, self.agent, self.security, self.quantity, self.premium)

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        offer = offers.offer_loan(
            stamp,
            self.agent,
            self.security,
            self.quantity,
            self.premium,
            self.good_until,
            confirmed=self.confirmed,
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
    confirmed: bool = False

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        lacking = valpre.wanted_today(stamp).get(self.security.key, 0)
        return [
            *loan_facts(stamp, self.agent, self.security, self.quantity, self.premium),
            (WANTED, change(f"{lacking:,}", f"{max(lacking - self.quantity, 0):,}")),
        ]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        terms = self.agent, self.security, self.quantity, self.premium
        offer = valpre.record_valpre_loan(stamp, *terms, self.folio, self.lender, confirmed=self.confirmed)
        return Done(_("The loan is recorded, and the buyers have the shares."), url("loans"), offer)


def offer_facts(offer: LoanOffer) -> Facts:
    return [(_("Security"), offer.security), (vocabulary.SHARES_LABEL, f"{offer.left:,}")]


class WithdrawLoanOffer(Command):
    name = "fails.withdraw_loan_offer"

    offer: LoanOffer

    def in_view(self, viewer: Viewer) -> bool:
        return viewer.sees(self.offer.agent, own_only=True)

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        left = change(f"{self.offer.left:,}", 0)
        return [
            (_("Agent"), self.offer.agent),
            (_("Security"), self.offer.security),
            (_("Shares on offer"), left),
        ]

    def run(self, stamp: Stamp, viewer: Viewer) -> str:
        offers.withdraw_offer(stamp, self.offer)
        return _("The offer has been withdrawn.")


class CorrectPremium(Command):
    name = "fails.correct_premium"

    offer: LoanOffer
    premium: int
    reason: str
    confirmed: bool

    def _earned(self) -> tuple[int, int]:
        return sum(loan.premium for loan in self.offer.loans.all()), earned_at(self.offer, self.premium)

    def at_stake(self, viewer: Viewer) -> Holding:
        before, after = self._earned()
        return CASH, abs(after - before)

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        return [
            (_("Agent"), self.offer.agent),
            (_("Security"), self.offer.security),
            (
                YEARLY_PREMIUM,
                change(*(f"{price_text(each)}%" for each in (self.offer.premium, self.premium))),
            ),
            (_("Premium earned"), change(*map(money_text, self._earned()))),
        ]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        correct_premium(stamp, self.offer.folio, self.premium, self.reason, confirmed=self.confirmed)
        return Done(_("The premium has been corrected."), url("loans"))


def repricing_facts(day: date) -> Facts:
    if not (found := repricing.work_out_again(day)) or not (rate := penalty_rate(day)):
        return ()
    used = ", ".join(f"{price_text(each)}%" for each in sorted({each.old_rate for each in found}))
    facts: list[tuple[Words, Any]] = [(f"TIIE28 · {day}", change(used, f"{price_text(rate.value)}%"))]
    sums: dict[str, list[int]] = defaultdict(lambda: [0, 0])
    for penalty, _rate, before in found:
        figures = sums[f"{penalty.account.agent} · {penalty.role.label}"]
        figures[0] += before
        figures[1] += penalty.amount or 0
    return facts + [(who, change(*map(money_text, figures))) for who, figures in sorted(sums.items())]


class RepricePenalties(Command):
    name = "fails.reprice_penalties"

    day: date
    reason: str

    def at_stake(self, viewer: Viewer) -> Holding:
        late = (each for each in repricing.work_out_again(self.day) if each.penalty.role == Blame.LATE)
        return CASH, sum(abs((each.penalty.amount or 0) - each.old_amount) for each in late)

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        return repricing_facts(self.day)

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        found = repricing.reprice_penalties(stamp, self.day, self.reason)
        return Done(_("Penalties corrected: %(count)s.") % {"count": len(found)}, url("penalties"))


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
        paid = Charge.objects.filter(key=self.penalty.key).values_list("paid", flat=True).first() or 0
        refunded = returns(f"{self.penalty.key}/")[self.penalty.key]
        before = _("Not worked out yet") if self.penalty.amount is None else money_text(self.penalty.amount)
        return [
            (_("Agent"), self.penalty.account.agent),
            (_("Date"), str(self.penalty.date)),
            (AMOUNT.label, change(before, money_text(0))),
            (_("To be refunded from the reserve"), money_text(paid - refunded)),
        ]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        waive_penalty(stamp, self.penalty.folio, self.reason)
        return Done(_("The penalty has been waived."), url("penalty", folio=self.penalty.folio))
