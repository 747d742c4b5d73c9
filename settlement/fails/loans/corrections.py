"""Correcting a mistyped premium, once shares have been lent at it."""

from fractions import Fraction

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents.roster import Roster
from ccvportal.common import audit, links
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import money_text, price_text, rounded
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.refusals import Refusal
from guarantees.calls.restating import restate_debt, returns
from guarantees.models import Debt
from guarantees.words import Concept
from settlement.fails import recovery
from settlement.fails.loans.offers import check_premium
from settlement.fails.loans.servicing import premium_debt
from settlement.fails.penalties.rules import daily
from settlement.models import Loan, LoanOffer


def daily_premiums(loan: Loan, premium: int) -> dict[str, int]:
    """What each day of a loan earns at this yearly premium.

    Version 1.0.0 did not keep each day's collateral, so for its days that is taken from what the day earned.
    """
    collateral: dict[str, Fraction | int] = {}
    prefix = f"loan/{loan.folio}/"
    if old := daily(loan.offer.premium):
        returned = returns(prefix)
        for key, amount in Debt.objects.filter(key__startswith=prefix).values_list("key", "amount"):
            collateral[key.removeprefix(prefix)] = (amount - returned[key]) / old
    collateral |= loan.daily_collateral
    return {day: rounded(amount * daily(premium)) for day, amount in collateral.items()}


def earned_at(offer: LoanOffer, premium: int) -> int:
    """What an offer's loans would have earned so far at this yearly premium."""
    return sum(sum(daily_premiums(loan, premium).values()) for loan in offer.loans.all())


@locked
def correct_premium(stamp: Stamp, folio: int, premium: int, reason: str, *, confirmed: bool = False) -> None:
    """Give an offer and its loans another premium from their first day, and pay or recover the difference."""
    offer, roster = LoanOffer.objects.get(folio=folio), Roster(stamp.day)
    if not reason.strip():
        raise Refusal("reason_required", _("Write the reasons."))
    if premium == offer.premium:
        raise Refusal("nothing_to_correct", _("That changes none of its figures."))
    check_premium(stamp.day, premium, confirmed=confirmed)
    keys, told, earned = [], [offer.agent.code], 0
    for loan in offer.loans.order_by("folio"):
        days = daily_premiums(loan, premium)
        for day, amount in days.items():
            debt = premium_debt(roster, loan, day, amount)
            # The reserve collects only as it does penalties, so an overpaid premium is called as one.
            restate_debt(stamp, debt, roster.settler(loan.account_id), Concept.PENALTY)
            keys.append(debt.key)
        loan.premium = sum(days.values())
        loan.save(update_fields=["premium"])
        earned += loan.premium
        told += roster.codes(loan.account_id)
    audit.record(stamp, "loan.correct_premium", folio, before=offer.premium, after=premium, reason=reason)
    notify(
        stamp,
        Topic.FAILS,
        "loan.corrected",
        told,
        gettext_noop(
            "The premium of offer %(folio)s is corrected from %(before)s to %(after)s per cent. "
            "Its loans have now earned %(earned)s. %(reason)s"
        ),
        link=links.LOANS,
        folio=folio,
        before=price_text(offer.premium),
        after=price_text(premium),
        earned=money_text(earned),
        reason=reason,
    )
    offer.premium = premium
    offer.save(update_fields=["premium"])
    recovery.recover_from_settlement_accounts(stamp, keys)
    recovery.settle_corrected(stamp, Concept.PENALTY, keys)
