"""The report of each trade's registration status."""

from collections.abc import Iterator
from datetime import date
from itertools import chain

import numpy as np
from django.db.models import QuerySet

from ccvportal.common.arrays import Integers
from ccvportal.common.column_tables import Choices, ColumnTable, Numbers
from ccvportal.common.reports import Report
from settlement.models import Batch, Detour, Trade
from settlement.positions.for_margin import determined_to
from settlement.trades.columns import day_columns
from settlement.trades.exchanges import Exchange
from settlement.trades.folios import LETTERED, Folio, as_sent
from settlement.words import Status

STATUSES = [status.value for status in Status]


def lettered_folios(trades: QuerySet[Trade]) -> dict[int, Folio]:
    """Each of these trades' folios that has letters, by the trade's id."""
    rows = trades.filter(folio__gte=LETTERED).values_list("id", "label")
    return {pk: as_sent(LETTERED, label) for pk, label in rows}


def _statuses(ids: Integers, determined: int) -> Choices:
    """A pending trade is "without guarantee" here if either of its sides is."""
    places = np.where(ids <= determined, STATUSES.index(Status.REGISTERED), STATUSES.index(Status.ASSIGNED))
    detours = Detour.objects.filter(pk__gte=ids[0], pk__lte=ids[-1]) if len(ids) else Detour.objects.none()
    detours = detours.exclude(status=Status.REGISTERED, pk__lte=determined)
    for trade, status, *short in detours.values_list("pk", "status", "seller_short", "buyer_short"):
        # A late trade of another day can lie among these.
        if ids[place := ids.searchsorted(trade)] == trade:
            covered = status == Status.PENDING_WITHOUT_GUARANTEE and not any(short)
            places[place] = STATUSES.index(Status.PENDING_WITH_GUARANTEE if covered else status)
    return Choices(STATUSES, places)


def _tables(day: date | None) -> Iterator[ColumnTable]:
    determined = determined_to()
    days = Batch.objects.order_by("trade_date").values_list("trade_date", flat=True).distinct()
    for made in [day] if day else days:
        ids, folios, exchange = day_columns(made, "folio", "exchange")
        sent = Numbers(folios)
        if folios.max(initial=0) >= LETTERED:
            lettered = lettered_folios(Trade.objects.made_on(made))
            sent = Choices(list(map(lettered.get, ids.tolist(), folios.tolist())), np.arange(len(ids)))
        dates = Choices([made.isoformat()], np.zeros_like(ids))
        exchanges = Choices([each.label for each in Exchange], exchange)
        yield ColumnTable(sent, _statuses(ids, determined), dates, exchanges)


def trades(day: date | None) -> Iterator[tuple[object, ...]]:
    """Each trade's status."""
    return chain.from_iterable(_tables(day))


REPORTS = [Report("trades", ("folio", "status", "trade_date", "exchange"), trades, tables=_tables)]
