"""The reports of what settled each day, and of what was left open at each close."""

from collections.abc import Iterator
from datetime import date
from itertools import chain

from django.db.models import Q
from django.db.models.functions import Coalesce

from ccvportal.agents.models import PositionAccount
from ccvportal.common import bulk
from ccvportal.common.column_tables import ColumnTable
from ccvportal.common.money import pesos
from ccvportal.common.reports import Report
from ccvportal.market.securities import security_keys
from settlement.models import OpenPosition
from settlement.positions.movement_sums import each_day, table_of_sums
from settlement.positions.scope import ALL, on_day
from settlement.positions.settled import settled_movements


def _settled(day: date | None, only: Q = ALL) -> Iterator[ColumnTable]:
    rows = settled_movements(None).filter(only).annotate(shares_of=Coalesce("security", 0))
    for each, own in each_day(rows, day):
        account, security, shares, cash = bulk.fetch_integers(
            own, "account", "shares_of", "quantity", "amount"
        )
        yield table_of_sums(each, account, security, [shares], cash)


def settled(day: date | None, only: Q = ALL) -> Iterator[tuple[object, ...]]:
    return chain.from_iterable(_settled(day, only))


def open_positions(day: date | None, only: Q = ALL) -> Iterator[tuple[object, ...]]:
    accounts, keys = PositionAccount.objects.owners(), security_keys()
    for row in on_day(OpenPosition.objects.filter(only).order_by("id"), day).iterator():
        agent, clearer = accounts[row.account_id]
        figures = (row.quantity, pesos(row.amount), row.held)
        yield (
            row.date,
            agent,
            keys.get(row.security_id or 0, ""),
            row.due,
            row.side,
            *figures,
            clearer,
            row.role,
        )


REPORTS = [
    Report(
        "settled",
        ("date", "agent", "security", "quantity", "amount", "clearing_agent"),
        settled,
        tables=_settled,
    ),
    Report(
        "open",
        ("date", "agent", "security", "due", "side", "quantity", "amount", "held", "clearing_agent", "role"),
        open_positions,
    ),
]
