"""The withdrawals under way are what the books have reserved."""

from collections.abc import Iterator

from django.db.models import Sum

from ccvportal.ledger.accounts import Kind
from ccvportal.ledger.balances import balances_of
from guarantees.models import Withdrawal


def withdrawal_faults() -> Iterator[str]:
    rows = Withdrawal.objects.filter(state__in=Withdrawal.UNDER_WAY).values_list("agent__code", "asset")
    under_way = {(code, asset): total for code, asset, total in rows.annotate(Sum("amount"))}
    booked = balances_of(Kind.OUTGOING)
    for code, asset in sorted({*under_way, *booked}):
        figures = under_way.get((code, asset), 0), booked.get((code, asset), 0)
        if figures[0] != figures[1]:
            yield f"{code} has withdrawals of {figures[0]} {asset} under way, but {figures[1]} is reserved"
