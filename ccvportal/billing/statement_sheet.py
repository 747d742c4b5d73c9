"""Everything that a statement shows (article 806), as things stood when it was issued."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from ccvportal.billing.arrears import net_totals
from ccvportal.billing.bank_account import current_account
from ccvportal.billing.models import BankAccount, Payment, Statement
from ccvportal.billing.rules import covered_by, unpaid_parts
from ccvportal.billing.statement_lines import rate_text
from ccvportal.common.articles import article
from ccvportal.common.clock import local
from ccvportal.common.money import money_text


class Received(NamedTuple):
    payment: Payment
    applied_to: list[str]


class Overdue(NamedTuple):
    statement: Statement
    unpaid: int


@dataclass(frozen=True)
class Sheet:
    """A statement with the payments and arrears that it shows.

    ``earlier_balance`` is what the agent owed on earlier statements, and is negative if it had paid in
    advance. ``pay_into`` is today's account, since an earlier one may have been closed.
    """

    statement: Statement
    received: list[Received]
    overdue: list[Overdue]
    earlier_balance: int
    pay_into: BankAccount | None = None

    @property
    def to_pay(self) -> int:
        return max(self.earlier_balance + self.statement.total, 0)

    @property
    def vat_percent(self) -> str:
        return f"{rate_text(Fraction(self.statement.vat_rate) * 100)}%"


@article("806")
def sheet_of(statement: Statement) -> Sheet:
    so_far = list(statement.agent.statements.filter(pk__lte=statement.pk).order_by("id"))
    earlier, totals = so_far[:-1], net_totals(so_far)
    last = next((row for row in reversed(earlier) if not row.corrects_id), None)
    paid, received = 0, []
    for payment in statement.agent.fee_payments.filter(recorded_at__lte=statement.issued_at).order_by("id"):
        if last is None or payment.recorded_at > last.issued_at:
            parts = zip(so_far, covered_by(totals, paid, payment.amount), strict=True)
            received.append(Received(payment, [f"{row} ({money_text(part)})" for row, part in parts if part]))
        paid += payment.amount
    unpaid = zip(earlier, unpaid_parts(totals[:-1], paid), strict=True)
    day = local(statement.issued_at).date()
    overdue = [Overdue(row, left) for row, left in unpaid if left and row.due_on < day]
    return Sheet(statement, received, overdue, sum(row.total for row in earlier) - paid, current_account())
