"""Agents' offers to lend shares to the CCV."""

from datetime import date, datetime

from django.db.models import F, Q, QuerySet
from django.utils.translation import gettext as _

from ccvportal.agents.models import Agent
from ccvportal.agents.roster import Roster
from ccvportal.common import audit
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp, local
from ccvportal.common.lock import locked
from ccvportal.common.money import MAX_QUANTITY, MILLION, price_text
from ccvportal.common.refusals import Refusal
from ccvportal.market.models import Rate, Security
from ccvportal.market.rates import recent_rate
from ccvportal.rulebook.definitions.fails import NO_CAP, PENALTY_RATE
from ccvportal.rulebook.parameters import parameters_on
from settlement.fails.plausibility import Plausible
from settlement.models import LoanOffer, Run
from settlement.words import Blame

MAX_PREMIUM = 1000


def standing_offers(at: datetime) -> QuerySet[LoanOffer]:
    """The offers that still have shares to lend at that moment: cheapest first, then oldest."""
    in_time = Q(good_until=None) | Q(good_until__gte=local(at).date())
    rows = LoanOffer.objects.filter(in_time, withdrawn_at=None, taken__lt=F("quantity"), offered_at__lte=at)
    return rows.order_by("premium", "folio")


@article("358")
def late_in_security() -> set[tuple[int, int]]:
    """The ids of each agent and security in which it is late. No agent lends to its own fail."""
    return set(Run.objects.open().filter(role=Blame.LATE).values_list("account__agent", "security"))


def _penalty_rate(day: date) -> int | None:
    """The yearly rate that a late seller pays, in millionths of one per cent, if a recent TIIE28 gives it."""
    rate = recent_rate(Rate.Name.TIIE28, day)
    return int(parameters_on(day).ratio("penalty_factor_late") * rate.value) if rate else None


def premium_cap(day: date) -> int | None:
    """The highest yearly premium that the CCV pays that day, in millionths of one per cent, if it has one.

    At the penalty's rate, a loan costs the reserve what the late seller pays into it on the same amount. With
    no recent TIIE28 that is not known, and only free loans are taken.
    """
    if (cap := parameters_on(day).value("loan_premium_cap")) == NO_CAP:
        return None
    return (_penalty_rate(day) or 0) if cap == PENALTY_RATE else int(cap * MILLION)


def check_premium(day: date, premium: int, *, confirmed: bool) -> None:
    """Refuse a premium above the cap, and one above the penalty's rate unless it is ``confirmed``."""
    if not 0 <= premium <= MAX_PREMIUM * MILLION:
        message = _("The premium is a yearly rate from 0 to %(most)s per cent.")
        raise Refusal("bad_premium", message % {"most": MAX_PREMIUM})
    if (cap := premium_cap(day)) is not None and premium > cap:
        message = _("The CCV pays a premium of at most %(most)s per cent a year.")
        raise Refusal("premium_above_cap", message % {"most": price_text(cap)})
    Plausible(day, confirmed=confirmed).require_premium(premium, _penalty_rate(day))


@locked
def offer_loan(
    stamp: Stamp,
    agent: Agent,
    security: Security,
    quantity: int,
    premium: int,
    good_until: date | None = None,
    *,
    confirmed: bool = True,
) -> LoanOffer:
    """Record an agent's offer to lend shares. ``premium`` is in millionths of one per cent a year."""
    if not 0 < quantity <= MAX_QUANTITY:
        raise Refusal("bad_quantity", _("Offer from 1 to %(most)s shares.") % {"most": f"{MAX_QUANTITY:,}"})
    check_premium(stamp.day, premium, confirmed=confirmed)
    if good_until and good_until < stamp.day:
        raise Refusal("bad_date", _("The offer cannot end before today."))
    if not Roster(stamp.day).is_active(agent):
        raise Refusal("agent_not_active", _("Only an active agent may lend shares."))
    offer = LoanOffer.objects.create(
        agent=agent,
        security=security,
        quantity=quantity,
        premium=premium,
        offered_at=stamp.at,
        good_until=good_until,
    )
    terms = {"security": security.key, "quantity": quantity, "premium": premium, "good_until": good_until}
    audit.record(stamp, "loan.offer", offer.folio, agent=agent.code, **terms)
    return offer


@locked
def withdraw_offer(stamp: Stamp, offer: LoanOffer) -> None:
    """End an offer. Shares already lent under it stay lent."""
    if not standing_offers(stamp.at).filter(folio=offer.folio).update(withdrawn_at=stamp.at):
        raise Refusal("offer_ended", _("This offer no longer stands, so there is nothing to withdraw."))
    audit.record(stamp, "loan.withdraw_offer", offer.folio, agent=offer.agent.code)
