"""Trades, netting, settlement and balances."""

from collections.abc import Iterator
from datetime import date
from typing import TypeVar

import numpy as np
from django.db.models import Model, Q, QuerySet, Sum

from ccvportal.agents.models import PositionAccount
from ccvportal.common import bulk
from ccvportal.common.money import CASH, pesos
from ccvportal.common.reports import Report
from ccvportal.ledger.accounts import Kind
from ccvportal.ledger.models import Balance
from ccvportal.market.securities import security_keys
from settlement.models import Batch, Detour, Movement, OpenPosition, Trade
from settlement.positions.for_margin import determined_to
from settlement.trades.exchanges import Exchange
from settlement.words import Outcome, Status

REPORTED = (Kind.SETTLEMENT, Kind.CONTRIBUTIONS, Kind.CLEARING_FUND, Kind.POOL, Kind.RESERVE, Kind.CAPITAL)
Row = tuple[object, ...]
ALL = Q()
Dated = TypeVar("Dated", bound=Model)


def _on(rows: QuerySet[Dated], day: date | None) -> QuerySet[Dated]:
    return rows.filter(date=day) if day else rows


def trades(day: date | None) -> Iterator[Row]:
    """A pending trade is "without guarantee" here if either of its sides is."""
    determined = determined_to()
    exchanges = np.array([exchange.label for exchange in Exchange], object)
    for made in (
        [day] if day else Batch.objects.order_by("trade_date").values_list("trade_date", flat=True).distinct()
    ):
        columns = bulk.fetch_integers(Trade.objects.made_on(made), "id", "folio", "exchange")
        ids, folios, exchange = columns[:, np.argsort(columns[0])]
        statuses = np.array([Status.ASSIGNED.value, Status.REGISTERED.value], object)[
            (ids <= determined).astype(int)
        ]
        detours = Detour.objects.filter(trade__trade_date=made)
        for trade, status, *short in detours.values_list("pk", "status", "seller_short", "buyer_short"):
            covered = status == Status.PENDING_WITHOUT_GUARANTEE and not any(short)
            statuses[ids.searchsorted(trade)] = Status.PENDING_WITH_GUARANTEE.value if covered else status
        dates = [made.isoformat()] * len(ids)
        yield from zip(folios.tolist(), statuses.tolist(), dates, exchanges[exchange].tolist(), strict=True)


def netting(day: date | None, only: Q = ALL) -> Iterator[Row]:
    """Shares are counted once."""
    accounts, keys = PositionAccount.objects.owners(), security_keys()
    rows = _on(Movement.objects.filter(only, kind__in=[Outcome.CROSSED, Outcome.OFFSET]), day)
    for netted, account, security, crossed, offset, difference in (
        rows.values_list("date", "account", "security")
        .annotate(
            crossed=Sum("quantity", filter=Q(kind=Outcome.CROSSED), default=0),
            offset=Sum("quantity", filter=Q(kind=Outcome.OFFSET, quantity__gt=0), default=0),
            difference=Sum("amount"),
        )
        .order_by("date", "account_id", "security_id")
    ):
        yield (
            netted,
            accounts[account][0],
            keys[security],
            crossed,
            offset,
            pesos(difference),
            accounts[account][1],
        )


def settled(day: date | None, only: Q = ALL) -> Iterator[Row]:
    accounts, keys = PositionAccount.objects.owners(), security_keys()
    rows = _on(Movement.objects.filter(only, kind=Outcome.SETTLED), day).values_list(
        "date", "account", "security"
    )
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


def open_positions(day: date | None, only: Q = ALL) -> Iterator[Row]:
    accounts, keys = PositionAccount.objects.owners(), security_keys()
    for row in _on(OpenPosition.objects.filter(only).order_by("id"), day).iterator():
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


def balances(_day: date | None) -> Iterator[Row]:
    rows = Balance.objects.filter(kind__in=REPORTED, amount__gt=0).values_list(
        "owner", "kind", "asset", "amount"
    )
    for owner, kind, asset, amount in sorted(rows):
        yield owner, kind, asset, pesos(amount) if asset == CASH else amount


REPORTS = [
    Report("trades", ("folio", "status", "trade_date", "exchange"), trades),
    Report(
        "netting", ("date", "agent", "security", "crossed", "offset", "difference", "clearing_agent"), netting
    ),
    Report("settled", ("date", "agent", "security", "quantity", "amount", "clearing_agent"), settled),
    Report(
        "open",
        ("date", "agent", "security", "due", "side", "quantity", "amount", "held", "clearing_agent", "role"),
        open_positions,
    ),
    Report("balances", ("owner", "account", "asset", "balance"), balances),
]
