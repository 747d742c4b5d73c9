"""The report of each trade's registration status."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from ccvportal.common import bulk
from ccvportal.common.arrays import Integers
from ccvportal.common.reports import Report
from settlement.models import Batch, Detour, Trade
from settlement.positions.for_margin import determined_to
from settlement.trades.exchanges import Exchange
from settlement.trades.folios import LETTERED, Folio, as_sent
from settlement.words import Status


def folios_as_sent(ids: Integers, numbers: Integers) -> list[Folio]:
    """The folios of the trades with these ids and stored numbers. Only those with letters are looked up."""
    folios: list[Folio] = numbers.tolist()
    if len(places := np.flatnonzero(numbers >= LETTERED)):
        lettered = Trade.objects.filter(id__in=bulk.among(ids[places].tolist()))
        labels = dict(lettered.values_list("id", "label"))
        for place, pk in zip(places.tolist(), ids[places].tolist(), strict=True):
            folios[place] = as_sent(LETTERED, labels[pk])
    return folios


def trades(day: date | None) -> Iterator[tuple[object, ...]]:
    """Each trade's status. A pending trade is "without guarantee" here if either of its sides is."""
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
        yield from zip(
            folios_as_sent(ids, folios), statuses.tolist(), dates, exchanges[exchange].tolist(), strict=True
        )


REPORTS = [Report("trades", ("folio", "status", "trade_date", "exchange"), trades)]
