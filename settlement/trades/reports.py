"""The report of each trade's registration status."""

from collections.abc import Iterator
from datetime import date

import numpy as np
from django.db.models import QuerySet

from ccvportal.common.reports import Report
from settlement.models import Batch, Detour, Trade
from settlement.positions.for_margin import determined_to
from settlement.trades.columns import day_columns
from settlement.trades.exchanges import Exchange
from settlement.trades.folios import LETTERED, Folio, as_sent
from settlement.words import Status


def lettered_folios(trades: QuerySet[Trade]) -> dict[int, Folio]:
    """Each of these trades' folios that has letters, by the trade's id."""
    rows = trades.filter(folio__gte=LETTERED).values_list("id", "label")
    return {pk: as_sent(LETTERED, label) for pk, label in rows}


def trades(day: date | None) -> Iterator[tuple[object, ...]]:
    """Each trade's status. A pending trade is "without guarantee" here if either of its sides is."""
    determined = determined_to()
    exchanges = np.array([exchange.label for exchange in Exchange], object)
    for made in (
        [day] if day else Batch.objects.order_by("trade_date").values_list("trade_date", flat=True).distinct()
    ):
        ids, folios, exchange = day_columns(made, "folio", "exchange")
        statuses = np.array([Status.ASSIGNED.value, Status.REGISTERED.value], object)[
            (ids <= determined).astype(int)
        ]
        detours = (
            Detour.objects.filter(pk__gte=ids[0], pk__lte=ids[-1]) if len(ids) else Detour.objects.none()
        )
        detours = detours.exclude(status=Status.REGISTERED, pk__lte=determined)
        for trade, status, *short in detours.values_list("pk", "status", "seller_short", "buyer_short"):
            # A late trade of another day can lie among these.
            if ids[place := ids.searchsorted(trade)] == trade:
                covered = status == Status.PENDING_WITHOUT_GUARANTEE and not any(short)
                statuses[place] = Status.PENDING_WITH_GUARANTEE.value if covered else status
        sent = folios.tolist()
        if folios.max(initial=0) >= LETTERED:
            sent = list(map(lettered_folios(Trade.objects.made_on(made)).get, ids.tolist(), sent))
        dates = [made.isoformat()] * len(ids)
        yield from zip(sent, statuses.tolist(), dates, exchanges[exchange].tolist(), strict=True)


REPORTS = [Report("trades", ("folio", "status", "trade_date", "exchange"), trades)]
