"""Offers to lend shares, and tender offers."""

from ccvportal.common.money import to_millionths
from ccvportal.replay.actions import Event
from settlement.fails.cash_settlement.tenders import record_tender_offer
from settlement.fails.loans.offers import offer_loan


def loan_offer(event: Event) -> None:
    offer_loan(event.stamp, event.agent, event.security, event.quantity, to_millionths(event.amount))


def tender_offer(event: Event) -> None:
    record_tender_offer(event.stamp, event.security, to_millionths(event.amount))


ACTIONS = {"loan_offer": loan_offer, "tender_offer": tender_offer}
