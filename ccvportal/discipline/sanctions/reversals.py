"""Reversing a payment that was recorded by mistake. The entry stays, and a new one undoes it."""

from django.utils.translation import gettext as _

from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.models import User
from ccvportal.common.refusals import Refusal
from ccvportal.custody.expectations.expecting import Cause, expect
from ccvportal.discipline.cases.case_file import write_entry
from ccvportal.discipline.cases.confidentiality import Reader
from ccvportal.discipline.cases.seats import name_of
from ccvportal.discipline.cases.stages import Part
from ccvportal.discipline.models import Case, Entry
from ccvportal.discipline.sanctions import payments
from ccvportal.discipline.sanctions.payments import COSTS, DISBURSEMENT, FINE, REVERSAL, Payment
from ccvportal.discipline.texts import required_text
from ccvportal.ledger.accounts import CAPITAL, OUTSIDE, RESERVE, Account
from ccvportal.ledger.posting import Move, post


def reversible(case: Case, step: int) -> Payment | None:
    """The payment of this step, unless it is already reversed or a refund has been worked out from it."""
    entries = list(case.entries.all())
    found = next((each for each in payments.payments_in(entries) if each.entry.number == step), None)
    refunded = any(entry.action == "refund" for entry in entries)
    return found if found and not found.reversal and not refunded else None


def booked(payment: Payment) -> tuple[Account, int]:
    """The CCV's account that a payment went through, and by how much it raised that account."""
    if payment.entry.action == FINE:
        return RESERVE, payment.amount
    if payment.entry.action == DISBURSEMENT:
        return CAPITAL, -payment.amount
    # Version 1.0.0, whose payments have no date, did not post the costs.
    return CAPITAL, payment.amount if "paid_on" in payment.entry.details else 0


def _owe_again(case: Case, payment: Payment) -> None:
    if payment.entry.action == COSTS:
        case.costs_paid = False
    elif payment.entry.action == DISBURSEMENT:
        case.costs_disbursed = False
    else:
        case.measure.paid -= payment.amount
        case.measure.save()
        if case.state == "refund_due" and case.measure.outstanding >= 0:
            case.state, case.due_at = "final", None
    case.save()


@article("611", "646")
@locked
def reverse_payment(stamp: Stamp, user: User, number: str, step: int, reason: str) -> Entry:
    reader = Reader(user)
    case = reader.find(number)
    parts = sorted(reader.parts(case) & {Part.DIRECTOR, Part.OFFICER}) if case else []
    if not (case and parts and (payment := reversible(case, step))):
        raise Refusal("not_reversible", _("There is no such payment, or it can no longer be reversed."))
    reason, source = required_text(reason, payment.entry.article), case.state
    account, amount = booked(payment)
    concept, cause = ("fine_reversal", Cause.FINE) if account == RESERVE else ("costs_reversal", Cause.COSTS)
    expect(
        stamp, post(stamp, concept, [Move(account, OUTSIDE, amount)]), cause, sender=case.agent, undoes=True
    )
    _owe_again(case, payment)
    if payment.entry.to_agent:
        payments.tell_agent(stamp, case, REVERSAL, payment.amount)
    return write_entry(
        stamp,
        case,
        actor_name=name_of(user),
        part=parts[0],
        action=REVERSAL,
        article=payment.entry.article,
        source=source,
        target=case.state,
        text=reason,
        details={"amount": payment.amount, "reverses": step},
        to_agent=payment.entry.to_agent,
    )
