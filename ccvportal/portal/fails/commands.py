"""Commands on offers to lend shares, and on penalties."""

from datetime import date

from django.utils.translation import gettext as _

from ccvportal.agents.models import Agent
from ccvportal.common.clock import Stamp
from ccvportal.market.models import Security
from ccvportal.portal.fails import vocabulary
from ccvportal.web.columns import Money
from ccvportal.web.commands import Command, Done, Facts
from ccvportal.web.routes import url
from ccvportal.web.viewer import Viewer
from settlement.fails.loans import offers
from settlement.fails.penalties.collection import waive_penalty
from settlement.models import LoanOffer, Penalty
from settlement.words import Blame

AMOUNT = Money("amount", _("Penalty"))


class OfferLoan(Command):
    name = "fails.offer_loan"

    agent: Agent
    security: Security
    quantity: int
    premium: int
    good_until: date | None

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        offer = offers.offer_loan(
            stamp, self.agent, self.security, self.quantity, self.premium, self.good_until
        )
        return Done(_("Offer %(folio)s stands.") % {"folio": offer.folio}, url("loan-offers"), offer)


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
