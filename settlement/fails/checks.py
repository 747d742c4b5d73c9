"""Checks that the money of penalties, loans and cash settlements is where their records say."""

from collections import Counter
from collections.abc import Iterator

from django.db.models import F, Q, Sum

from ccvportal.common.money import CASH, pesos
from ccvportal.ledger.accounts import POOL, Kind
from ccvportal.ledger.balances import balance, balances_of
from ccvportal.ledger.models import Transfer
from guarantees.calls.restating import returns
from guarantees.models import Charge, Debt
from settlement.fails.cash_settlement.figures import COLLECTED, with_parties
from settlement.fails.loans.pool import owed_to_capital
from settlement.models import CashSettlement, Movement, Penalty, Run
from settlement.words import Blame, Outcome


def penalty_faults() -> Iterator[str]:
    """Check that each applied penalty has a charge, or a debt, of the same amount."""
    rows = Penalty.objects.filter(state=Penalty.State.APPLIED, amount__gt=0).only("role", "amount")
    booked = {
        role: dict(model.objects.filter(key__startswith="penalty/").values_list("key", "amount"))
        for role, model in ((Blame.LATE, Charge), (Blame.AFFECTED, Debt))
    }
    returned = returns("penalty/")
    for penalty in rows.iterator():
        if booked[penalty.role].get(penalty.key, 0) - returned[penalty.key] != penalty.amount:
            yield f"penalty {penalty.folio} differs from what was booked for it"


def cash_settlement_faults() -> Iterator[str]:
    """Check that both sides lost the same shares, and that the total is charged and owed in full."""
    charged, owed = (
        dict(model.objects.exclude(group="").values_list("group").annotate(Sum("amount")))
        for model in (Charge, Debt)
    )
    returned = returns("cash_settlement/")
    gap = Movement.objects.filter(kind=Outcome.CASH_SETTLED).aggregate(sum=Sum("amount", default=0))["sum"]
    for row in with_parties(CashSettlement.objects.all()).iterator(chunk_size=500):
        gap += row.purchases - row.sales
        for role in Blame:
            if sum(party.quantity for party in row.parties.all() if party.role == role) != row.quantity:
                yield f"the {role.value} shares of cash settlement {row.folio} do not add up to its quantity"
        # What a correction sends back is both charged and owed, beyond the total.
        booked = (row.total or 0) + sum(returned[party.key] for party in row.parties.all())
        if charged.get(row.key, 0) != booked:
            yield f"the charges of cash settlement {row.folio} do not add up to its total"
        if row.state == CashSettlement.State.FINAL and owed.get(row.key, 0) != booked:
            yield f"the payments of cash settlement {row.folio} do not add up to its total"
    if gap:
        yield f"cash settlements differ by {pesos(gap)} from what was struck from the book"
    came = Charge.objects.filter(target_kind=COLLECTED.kind).aggregate(sum=Sum("paid", default=0))["sum"]
    went = Debt.objects.filter(source_kind=COLLECTED.kind).aggregate(sum=Sum("paid", default=0))["sum"]
    if balance(COLLECTED) != came - went:
        yield "the cash held for cash settlements is not what was collected less what was paid"


def loan_faults() -> Iterator[str]:
    """Check each lender's collateral against its shares still out, and the pool's debt against the books."""
    runs = Run.objects.open().filter(loan=True).values_list("account__clearing_agent__code")
    out = Counter(dict(runs.annotate(sum=Sum(F("amount") - F("used_amount")))))
    held = Counter({owner: amount for (owner, _asset), amount in balances_of(Kind.LOAN_COLLATERAL).items()})
    for owner in sorted(out | held):
        if out[owner] != held[owner]:
            yield f"{owner} has {pesos(held[owner])} of collateral for loans of {pesos(out[owner])}"
    flows = Transfer.objects.filter(posting__concept="pool_loan", asset=CASH).aggregate(
        lent=Sum("amount", filter=Q(target_kind=POOL.kind), default=0),
        repaid=Sum("amount", filter=Q(source_kind=POOL.kind), default=0),
    )
    if flows["lent"] - flows["repaid"] != owed_to_capital():
        yield "the pool's debt to the capital differs from the books"
