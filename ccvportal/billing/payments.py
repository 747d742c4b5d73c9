"""Fees are paid by transfer (article 807), so no payment touches the funds or the ledger."""

from datetime import date

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents.models import Agent
from ccvportal.billing.arrears import account_of
from ccvportal.billing.models import Payment
from ccvportal.common import audit, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import MAX_TRADE_AMOUNT, money_text
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.refusals import Refusal, require_reason

MAX_REFERENCE = 60


def _unreversed(agent: Agent, reference: str) -> Payment | None:
    return agent.fee_payments.filter(reference=reference, reverses=None, reversal=None).first()


def _tell(stamp: Stamp, kind: str, agent: Agent, message: str, amount: int) -> None:
    balance = account_of(agent, stamp.day).balance
    values = {"amount": money_text(amount), "balance": money_text(balance)}
    notify(stamp, Topic.FEES, kind, agent.code, message, link=links.FEES, **values)


@article("807")
@locked
def record_payment(
    stamp: Stamp, agent: Agent, amount: int, paid_on: date | None = None, reference: str = ""
) -> Payment:
    """Record a transfer of fees. It pays the oldest statements first, and the rest is a credit."""
    paid_on = paid_on or stamp.day
    if not 0 < amount <= MAX_TRADE_AMOUNT:
        message = _("A payment is more than zero and at most %(most)s.")
        raise Refusal("bad_amount", message % {"most": money_text(MAX_TRADE_AMOUNT)})
    if paid_on > stamp.day:
        raise Refusal("future_date", _("Record a payment once it has arrived, with the day of the transfer."))
    if len(reference) > MAX_REFERENCE:
        raise Refusal("bad_reference", _("A transfer's reference has at most 60 characters."))
    if reference and _unreversed(agent, reference):
        message = _("The transfer %(reference)s is already recorded for %(agent)s.")
        raise Refusal("payment_exists", message % {"reference": reference, "agent": agent})
    owed = account_of(agent, stamp.day).unpaid
    payment = agent.fee_payments.create(
        paid_on=paid_on, amount=amount, reference=reference, recorded_at=stamp.at, recorded_by=stamp.actor
    )
    audit.record(stamp, "fees.pay", reference, agent=agent.code, amount=amount, paid_on=paid_on)
    message = gettext_noop("Your payment of %(amount)s was received. Your fee balance is %(balance)s.")
    _tell(stamp, "fees.paid", agent, message, amount)
    for statement, left in account_of(agent, stamp.day).unpaid.items():
        if owed[statement] and not left:
            message = gettext_noop("The statement %(number)s is paid.")
            subject = f"statement/{statement}"
            notify(
                stamp, Topic.FEES, "statement.paid", agent.code, message, subject=subject, number=statement
            )
    return payment


@locked
def reverse_payment(stamp: Stamp, agent: Agent, reference: str, reason: str) -> Payment:
    if (payment := _unreversed(agent, reference)) is None:
        message = _("%(agent)s has no standing payment with the reference %(reference)s.")
        raise Refusal("unknown_payment", message % {"reference": reference, "agent": agent})
    require_reason(reason)
    reversal = agent.fee_payments.create(
        paid_on=payment.paid_on,
        amount=-payment.amount,
        reference=reference,
        reverses=payment,
        reason=reason,
        recorded_at=stamp.at,
        recorded_by=stamp.actor,
    )
    audit.record(stamp, "fees.reverse", reference, agent=agent.code, amount=payment.amount, reason=reason)
    message = gettext_noop("A payment of %(amount)s was reversed. Your fee balance is %(balance)s.")
    _tell(stamp, "fees.reversed", agent, message, payment.amount)
    return reversal
