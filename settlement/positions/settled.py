"""What settled on a day: shares against payment, and the cash balances of price differences."""

from datetime import date

from django.db.models import QuerySet, Sum
from django.db.models.functions import Abs

from settlement.models import Movement
from settlement.positions.scope import Accounts, of_accounts, on_day
from settlement.words import Outcome


def settled_movements(
    day: date | None,
    accounts: Accounts = None,
    *,
    last_movement: int | None = None,
    with_cash_settlements: bool = False,
) -> QuerySet[Movement]:
    """The settlements of one day, or of all. ``last_movement`` is where a closed day's record ends."""
    kinds = [Outcome.SETTLED, Outcome.CASH_SETTLED] if with_cash_settlements else [Outcome.SETTLED]
    rows = of_accounts(on_day(Movement.objects.filter(kind__in=kinds), day), accounts)
    return rows if last_movement is None else rows.filter(id__lte=last_movement)


def settled_amount(day: date, accounts: Accounts = None, *, last_movement: int | None = None) -> int:
    """The centavos that these accounts paid and collected that day, added together."""
    rows = settled_movements(day, accounts, last_movement=last_movement)
    return rows.aggregate(total=Sum(Abs("amount"), default=0))["total"]
