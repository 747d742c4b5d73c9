"""Recording a loan that staff took in VALPRE, Indeval's lending system, to which there is no link."""

from django.utils.translation import gettext as _

from ccvportal.agents.models import Agent
from ccvportal.common import audit
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.refusals import Refusal
from ccvportal.market.models import Security
from settlement.fails.loans.borrowing import shares_wanted, take_offers
from settlement.fails.loans.offers import late_in_security, offer_loan
from settlement.fails.loans.servicing import renew_loans
from settlement.models import Fail, LoanOffer


def wanted_today(stamp: Stamp) -> dict[str, int]:
    """The shares that may be borrowed now, by key: none until the day's fails are declared (article 357)."""
    return shares_wanted(stamp) if Fail.objects.filter(date=stamp.day).exists() else {}


@article("358", "370")
@locked
def record_valpre_loan(
    stamp: Stamp,
    agent: Agent,
    security: Security,
    quantity: int,
    premium: int,
    folio: str,
    lender: str = "",
    *,
    confirmed: bool = False,
) -> LoanOffer:
    """Deliver the borrowed shares to the affected buyers at once. From then on it is a loan like any other.

    ``agent`` is the lender or, for a ``lender`` that is no member, the one that holds its collateral.
    """
    if not folio.strip() or LoanOffer.objects.filter(valpre_folio=folio).exists():
        raise Refusal("bad_folio", _("Give the loan's folio in VALPRE. Each is recorded once."))
    if (agent.pk, security.pk) in late_in_security():
        message = _("%(agent)s is late in %(security)s, so it cannot lend it.")
        raise Refusal("lender_is_late", message % {"agent": agent, "security": security})
    offer = offer_loan(stamp, agent, security, quantity, premium, stamp.day, confirmed=confirmed)
    offer.valpre_folio, offer.valpre_lender = folio, lender
    offer.save(update_fields=["valpre_folio", "valpre_lender"])
    if security.key in wanted_today(stamp):
        take_offers(stamp, [offer])
    if offer.left:
        message = _("The affected buyers can take and pay for only %(shares)s %(security)s now.")
        raise Refusal("too_many_shares", message % {"shares": f"{offer.taken:,}", "security": security})
    renew_loans(stamp)
    audit.record(stamp, "loan.valpre", offer.folio, valpre_folio=folio, lender=lender)
    return offer
