"""What was waiting for a figure, for shares or for cash is taken up again after each cycle."""

from datetime import date

from django.db.models import Exists, QuerySet

from ccvportal.common.clock import Stamp
from ccvportal.common.compiled import compiled
from ccvportal.common.models import Installation
from ccvportal.ledger.accounts import POOL
from guarantees.calls.debts import pay_debts, unpaid_debts
from settlement.fails.cash_settlement import figures
from settlement.fails.loans import pool, servicing
from settlement.fails.penalties import accrual
from settlement.models import Penalty


@compiled
def _what_waits(day: date) -> QuerySet[Installation, tuple[bool, ...]]:
    work = (
        Penalty.objects.filter(state=Penalty.State.WAITING),
        figures.unfinished().filter(date__lt=day),
        servicing.outstanding_loans(),
        unpaid_debts().filter(source_kind=POOL.kind),
        pool.unrepaid(),
    )
    return Installation.objects.values_list(*map(Exists, work))


def anything_waits(day: date) -> bool:
    return any(_what_waits(day)[0])


def follow_up(stamp: Stamp) -> dict[str, int]:
    """Retry waiting penalties and cash settlements, follow up loans, and pay what the pool owes.

    With nothing waiting, this costs one query.
    """
    ((penalties, settlements, loans, debts, lent),) = _what_waits(stamp.day)
    result: dict[str, int] = {}
    if penalties:
        result["penalties"] = accrual.work_out_penalties(stamp, closing=False)["worked_out"]
    if settlements:
        result |= figures.give_first_figures(stamp, closing=False) | figures.finish_and_collect(stamp)
    if loans:
        servicing.follow_loans(stamp)
    if debts:
        # Cash that reaches the pool sets off no reaction, because it is for the cycle first.
        pay_debts(stamp)
    if lent:
        pool.repay_capital(stamp)
    return result
