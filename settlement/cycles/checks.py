"""The invariants of settlement, which hold after every step."""

from collections import Counter
from collections.abc import Iterator

from django.db.models import F, Q, Sum
from django.db.models.functions import Abs

from ccvportal.common.money import CASH, pesos
from ccvportal.ledger.accounts import POOL
from ccvportal.ledger.balances import holdings
from ccvportal.ledger.models import Transfer
from settlement.cycles.rules.lots import unpack
from settlement.cycles.settling import CONCEPT
from settlement.models import Batch, CashBalance, Movement, Run, Trade
from settlement.words import Outcome, Side


def share_faults() -> Iterator[str]:
    """Shares owed equal shares awaited in each security, and the pool keeps none."""
    left = F("quantity") - F("used")
    sides = {side: Sum(left, filter=Q(side=side), default=0) for side in (Side.SELL, Side.BUY)}
    for key, owed, awaited in Run.objects.open().values_list("security__key").annotate(**sides):
        if owed != awaited:
            yield f"{owed} shares of {key} are owed but {awaited} are awaited"
    yield from (f"the pool holds {shares} {key}" for key, shares in holdings(POOL).items() if key != CASH)


def pool_faults() -> Iterator[str]:
    """What cycles have put in the pool, plus what it is owed, less what it owes, is nothing.

    Shares that a cash settlement (LEE) extinguished still count as open here, because no cycle moved their
    money. The checks of fails follow it.
    """
    cycles = Transfer.objects.filter(posting__concept=CONCEPT, asset=CASH)
    flows = cycles.aggregate(
        into=Sum("amount", filter=Q(target_kind=POOL.kind), default=0),
        out=Sum("amount", filter=Q(source_kind=POOL.kind), default=0),
    )
    still_open = dict(
        Run.objects.open().values_list("side").annotate(sum=Sum(F("amount") - F("used_amount")))
    )
    balances = CashBalance.objects.aggregate(sum=Sum("amount", default=0))["sum"]
    cash_settled = Movement.objects.filter(kind=Outcome.CASH_SETTLED).aggregate(sum=Sum("amount", default=0))[
        "sum"
    ]
    gap = (
        flows["into"]
        - flows["out"]
        + still_open.get(Side.BUY, 0)
        - still_open.get(Side.SELL, 0)
        - balances
        - cash_settled
    )
    if gap:
        yield f"the pool, with what it is owed and less what it owes, is off by {pesos(gap)}"


def run_faults() -> Iterator[str]:
    """Each run adds up to its lots, and the shares that have left it to its movements."""
    moved = Counter(
        dict(Movement.objects.exclude(run=None).values_list("run").annotate(sum=Abs(Sum("quantity"))))
    )
    for run, used, quantity, amount, data in Run.objects.values_list(
        "id", "used", "quantity", "amount", "lots"
    ).iterator():
        lots = unpack(data)
        if (lots["quantity"].sum(), lots["amount"].sum()) != (quantity, amount):
            yield f"run {run} differs from its lots"
        if moved[run] != used:
            yield f"run {run} has used {used} shares but its movements add up to {moved[run]}"


def batch_faults() -> Iterator[str]:
    """No trade has gone missing or been changed."""
    stored = {
        row[0]: row[1:] for row in Trade.objects.values_list("batch").annotate(Sum("quantity"), Sum("amount"))
    }
    for batch in Batch.objects.defer("exposure"):
        if stored.get(batch.pk) != (batch.quantity, batch.amount):
            yield f"the trades of {batch.trade_date} no longer add up to what was received"
