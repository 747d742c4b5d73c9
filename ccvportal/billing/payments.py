"""Fees are paid by transfer (article 807), so no payment touches the funds or the ledger."""

from datetime import date

from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents.models import Agent
from ccvportal.billing.arrears import account_of
from ccvportal.billing.models import Payment
from ccvportal.billing.surcharge_corrections import correct_surcharges
from ccvportal.common import audit, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import MAX_TRADE_AMOUNT, money_text
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.refusals import Refusal, require_reason
from ccvportal.ledger.references import same_reference
from ccvportal.rulebook.date_checks import require_near

MAX_REFERENCE = 60
# A misplaced decimal point multiplies by ten, so a payment of half that many times the balance is queried.
IMPLAUSIBLE_MULTIPLE = 5


def standing_payments() -> QuerySet[Payment]:
    return Payment.objects.filter(reverses=None, reversal=None).order_by("id")


def standing_payment(agent: Agent, reference: str) -> Payment:
    """The agent's payment or refund with this reference that has not been reversed."""
    if payment := standing_payments().filter(agent=agent, reference=reference).first():
        return payment
    message = _("%(agent)s has no standing payment with the reference %(reference)s.")
    raise Refusal("unknown_payment", message % {"reference": reference, "agent": agent})


def _check_transfer(stamp: Stamp, amount: int, paid_on: date, reference: str) -> None:
    if not 0 < amount <= MAX_TRADE_AMOUNT:
        message = _("A payment is more than zero and at most %(most)s.")
        raise Refusal("bad_amount", message % {"most": money_text(MAX_TRADE_AMOUNT)})
    if paid_on > stamp.day:
        raise Refusal("future_date", _("Record a payment once it has arrived, with the day of the transfer."))
    require_near(stamp, paid_on)
    if len(reference) > MAX_REFERENCE:
        raise Refusal("bad_reference", _("A transfer's reference has at most 60 characters."))
    for code, used in standing_payments().exclude(reference="").values_list("agent__code", "reference"):
        if same_reference(used, reference):
            message = _("The transfer %(reference)s is already recorded for %(agent)s.")
            raise Refusal("payment_exists", message % {"reference": used, "agent": code})


def _book(stamp: Stamp, agent: Agent, amount: int, paid_on: date, reference: str, **more: object) -> Payment:
    payment = agent.fee_payments.create(
        paid_on=paid_on,
        amount=amount,
        reference=reference,
        recorded_at=stamp.at,
        recorded_by=stamp.actor,
        **more,
    )
    correct_surcharges(stamp, agent)
    return payment


def _tell(stamp: Stamp, kind: str, agent: Agent, message: str, amount: int) -> None:
    balance = account_of(agent, stamp.day).balance
    values = {"amount": money_text(amount), "balance": money_text(balance)}
    notify(stamp, Topic.FEES, kind, agent.code, message, link=links.FEES, **values)


@article("807")
@locked
def record_payment(
    stamp: Stamp,
    agent: Agent,
    amount: int,
    paid_on: date | None = None,
    reference: str = "",
    *,
    confirmed: bool = True,
) -> Payment:
    """Record a transfer of fees. It pays the oldest statements first, and the rest is a credit.

    An amount that is not ``confirmed`` is refused if it is far above what the agent owes, if anything.
    """
    paid_on = paid_on or stamp.day
    _check_transfer(stamp, amount, paid_on, reference)
    before = account_of(agent, stamp.day)
    if not confirmed and before.balance * IMPLAUSIBLE_MULTIPLE <= amount:
        message = _("%(agent)s owes only %(balance)s. Check the amount, and tick the box if it is right.")
        owed = money_text(max(before.balance, 0))
        raise Refusal("implausible_amount", message % {"agent": agent, "balance": owed})
    payment = _book(stamp, agent, amount, paid_on, reference)
    audit.record(stamp, "fees.pay", reference, agent=agent.code, amount=amount, paid_on=paid_on)
    message = gettext_noop("Your payment of %(amount)s was received. Your fee balance is %(balance)s.")
    _tell(stamp, "fees.paid", agent, message, amount)
    for statement, left in account_of(agent, stamp.day).unpaid.items():
        if before.unpaid.get(statement) and not left:
            message = gettext_noop("The statement %(number)s is paid.")
            subject = f"statement/{statement}"
            notify(
                stamp, Topic.FEES, "statement.paid", agent.code, message, subject=subject, number=statement
            )
    return payment


@locked
def refund_credit(stamp: Stamp, agent: Agent, amount: int, paid_on: date, reference: str) -> Payment:
    """Record the CCV's transfer back of what an agent paid beyond its statements."""
    _check_transfer(stamp, amount, paid_on, reference)
    # The credit must have been there on the day of the refund, and be there still.
    credit = max(0, min(-account_of(agent, day).balance for day in (paid_on, stamp.day)))
    if amount > credit:
        message = _("The most that can be refunded to %(agent)s with that date is %(most)s.")
        raise Refusal("above_credit", message % {"agent": agent, "most": money_text(credit)})
    refund = _book(stamp, agent, -amount, paid_on, reference)
    audit.record(stamp, "fees.refund", reference, agent=agent.code, amount=amount, paid_on=paid_on)
    message = gettext_noop("The CCV has refunded %(amount)s to you. Your fee balance is %(balance)s.")
    _tell(stamp, "fees.refunded", agent, message, amount)
    return refund


@locked
def reverse_payment(stamp: Stamp, agent: Agent, reference: str, reason: str) -> Payment:
    payment = standing_payment(agent, reference)
    require_reason(reason)
    reversal = _book(
        stamp, agent, -payment.amount, payment.paid_on, reference, reverses=payment, reason=reason
    )
    audit.record(stamp, "fees.reverse", reference, agent=agent.code, amount=payment.amount, reason=reason)
    message = gettext_noop("A payment of %(amount)s was reversed. Your fee balance is %(balance)s.")
    _tell(stamp, "fees.reversed", agent, message, abs(payment.amount))
    return reversal
