"""Narrowing a query to some position accounts, to a day, or to the trades of one batch."""

from collections.abc import Sequence
from datetime import date
from typing import TypeVar

from django.db.models import Model, Q, QuerySet

from settlement.models import Batch, Trade
from settlement.words import Side

# The ids of some position accounts, or None for all of them.
Accounts = list[int] | None
Row = TypeVar("Row", bound=Model)
ALL = Q()


def of_accounts(rows: QuerySet[Row], accounts: Sequence[int] | None) -> QuerySet[Row]:
    return rows if accounts is None else rows.filter(account__in=accounts)


def on_day(rows: QuerySet[Row], day: date | None) -> QuerySet[Row]:
    """The rows of that date, or with None all of them."""
    return rows.filter(date=day) if day else rows


def has_side(side: Side, accounts: Accounts) -> Q:
    """Trades whose sale, or purchase, is now in one of these accounts."""
    field = "seller" if side == Side.SELL else "buyer"
    if accounts is None:
        return Q(pk__isnull=False)
    return Q((f"{field}__in", accounts), detour=None) | Q((f"detour__{field}__in", accounts))


def trades_of(batch: Batch) -> QuerySet[Trade]:
    return Trade.objects.filter(id__range=(batch.first_trade, batch.last_trade), batch=batch)
