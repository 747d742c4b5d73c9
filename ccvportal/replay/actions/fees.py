"""Paying the monthly statements."""

from ccvportal.billing.payments import record_payment
from ccvportal.replay.actions import Event


def pay_fees(event: Event) -> None:
    record_payment(event.stamp, event.agent, event.centavos)


ACTIONS = {"pay_fees": pay_fees}
