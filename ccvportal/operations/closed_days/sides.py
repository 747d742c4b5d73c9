"""The sides of a closed day's trades, with the status and the accounts that they had at the close."""

from collections.abc import Iterable, Iterator
from datetime import timedelta
from typing import NamedTuple

import numpy as np
from django.db.models import Min, Q, QuerySet

from ccvportal.agents.models import PositionAccount
from ccvportal.common import bulk
from ccvportal.common.money import millionths, pesos
from ccvportal.market.securities import security_keys
from ccvportal.operations.models import DayClose
from settlement.models import Batch, Detour, Trade
from settlement.trades.exchanges import Exchange
from settlement.trades.folios import LETTERED, Folio
from settlement.trades.reports import lettered_folios
from settlement.words import Side, Status

FIELDS = (
    "id",
    "seller",
    "buyer",
    "exchange",
    "folio",
    "millisecond",
    "security",
    "quantity",
    "price",
    "amount",
    "batch",
)
BLOCK = 20_000


class SideRow(NamedTuple):
    exchange: str
    folio: Folio
    time: str
    agent: str
    side: Side
    security: str
    quantity: int
    price: str
    amount: str
    status: str
    clearing_agent: str
    trade_date: str = ""


def _first_seen_by(close: DayClose, path: str = "") -> Q:
    """The trades that this was the first close to see: the day's own, and older ones that arrived late."""
    pk, made = f"{path}id", f"{path}trade_date"
    seen = Q((f"{pk}__lte", close.last_trade), (f"{made}__lte", close.date))
    if not (previous := DayClose.objects.filter(date__lt=close.date).order_by("date").last()):
        return seen
    # A close that ran late may have seen trades of later days, which wait for their own.
    later = Batch.objects.filter(trade_date__gt=previous.date, first_trade__lte=previous.last_trade)
    first = later.aggregate(id=Min("first_trade", default=previous.last_trade + 1))["id"]
    new = Q((f"{pk}__gt", previous.last_trade)) | Q((f"{made}__gt", previous.date))
    return seen & new & Q((f"{pk}__gte", first))


def detours_of_close(close: DayClose) -> QuerySet[Detour]:
    return Detour.objects.filter(_first_seen_by(close, "trade__"))


class ClosedSides:
    """Those in some accounts, or with None in any. Cancelled and rejected trades are included."""

    def __init__(self, close: DayClose, accounts: list[int] | None) -> None:
        self.close, self.accounts = close, accounts
        # A close of 1.0.0 kept nothing of trades that arrived late. What was decided by then still stands.
        late = detours_of_close(close).filter(trade__trade_date__lt=close.date, decided_at__lte=close.at)
        self.detours: dict[int, tuple[int, int, str]] = {
            row[0]: row[1:] for row in late.values_list("pk", "seller", "buyer", "status")
        }
        for kept in close.detours.all():
            rows = np.frombuffer(kept.content, "<i8").reshape(3, -1).T.tolist()
            self.detours |= {trade: (seller, buyer, kept.status) for trade, seller, buyer in rows}
        every = PositionAccount.objects.all()
        self.owners = (every if accounts is None else every.filter(pk__in=accounts)).owners()

    def trades(self) -> QuerySet[Trade]:
        rows = Trade.objects.filter(_first_seen_by(self.close))
        if self.accounts is None:
            return rows
        moved = {trade: not self.owners.keys().isdisjoint(to[:2]) for trade, to in self.detours.items()}
        arrived, left = ([trade for trade in moved if moved[trade] == mine] for mine in (True, False))
        first_assigned = Q(seller__in=self.accounts) | Q(buyer__in=self.accounts)
        return rows.filter(first_assigned | Q(id__in=bulk.among(arrived))).exclude(id__in=bulk.among(left))

    def not_cancelled(self) -> QuerySet[Trade]:
        cancelled = (trade for trade, (*_to, status) in self.detours.items() if status == Status.CANCELLED)
        return self.trades().exclude(id__in=bulk.among(cancelled))

    def of(self, trades: Iterable[Iterable[int]]) -> Iterator[SideRow]:
        """Each trade is given as its ``FIELDS``."""
        keys, exchanges = security_keys(), dict(Exchange.choices)
        lettered: dict[int, Folio] = {}
        days = {pk: day.isoformat() for pk, day in Batch.objects.values_list("pk", "trade_date")}
        for (
            pk,
            seller,
            buyer,
            exchange,
            folio,
            millisecond,
            security,
            quantity,
            price,
            amount,
            batch,
        ) in trades:
            plain = Status.REGISTERED if pk <= self.close.determined_to else Status.ASSIGNED
            *accounts, status = self.detours.get(pk) or (seller, buyer, plain.value)
            if folio >= LETTERED:
                lettered = lettered or lettered_folios(self.trades())
            made = (
                exchanges[exchange],
                lettered.get(pk, folio),
                str(timedelta(seconds=millisecond // 1000)).zfill(8),
            )
            terms = keys[security], quantity, millionths(price), pesos(amount), status
            for side, account in zip((Side.SELL, Side.BUY), accounts, strict=True):
                if owner := self.owners.get(account):
                    yield SideRow._make((*made, owner[0], side, *terms, owner[1], days[batch]))

    def __iter__(self) -> Iterator[SideRow]:
        columns = bulk.fetch_integers(self.trades(), *FIELDS)
        rows = columns.T[np.argsort(columns[0])]
        return self.of(
            row for start in range(0, len(rows), BLOCK) for row in rows[start : start + BLOCK].tolist()
        )
