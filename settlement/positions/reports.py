"""The reports of what settled each day, and of what was left open at each close."""

from collections.abc import Iterator
from datetime import date

from django.db.models import Q, Sum

from ccvportal.agents.models import PositionAccount
from ccvportal.common.money import pesos
from ccvportal.common.reports import Report
from ccvportal.market.securities import security_keys
from settlement.models import OpenPosition
from settlement.positions.scope import ALL, on_day
from settlement.positions.settled import settled_movements


def settled(day: date | None, only: Q = ALL) -> Iterator[tuple[object, ...]]:
    accounts, keys = PositionAccount.objects.owners(), security_keys()
    rows = settled_movements(day).filter(only).values_list("date", "account", "security")
    sums = rows.annotate(shares=Sum("quantity"), cash=Sum("amount"))
    for settled_on, account, security, shares, cash in sorted(sums, key=lambda row: (*row[:2], row[2] or 0)):
        yield (
            settled_on,
            accounts[account][0],
            keys.get(security, ""),
            shares,
            pesos(cash),
            accounts[account][1],
        )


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
    Report("settled", ("date", "agent", "security", "quantity", "amount", "clearing_agent"), settled),
    Report(
        "open",
        ("date", "agent", "security", "due", "side", "quantity", "amount", "held", "clearing_agent", "role"),
        open_positions,
    ),
]
