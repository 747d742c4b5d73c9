"""The folios that an exchange's feed has passed over."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from ccvportal.common import bulk
from ccvportal.common.arrays import Integers
from ccvportal.interchange.models import KeptReport
from ccvportal.market.identifiers import SecurityIndex
from ccvportal.market.securities import security_keys
from settlement.models import Trade
from settlement.trades.exchanges import Exchange
from settlement.trades.folios import LETTERED, is_folio
from settlement.trades.numbering import Numbering

# A leap of more folios than this, and of a hundred for each that came, leads to another range of numbers.
LONGEST_GAP, MISSING_FOR_EACH = 100_000, 100


@dataclass(frozen=True)
class Gap:
    exchange: str
    day: date
    security: str
    first: int
    last: int

    @property
    def count(self) -> int:
        return self.last - self.first + 1


def missing_runs(series: Integers, folios: Integers) -> Integers:
    """The series, first folio and last folio of each run that is missing between two that came.

    There are none unless folios are consecutive: half of them follow another, or fewer are missing than came.
    """
    order = np.lexsort((folios, series))
    series, folios = series[order], folios[order]
    steps = np.where(np.diff(series) == 0, np.diff(folios), 0)
    places, following = np.flatnonzero(steps > 1), np.count_nonzero(steps == 1)
    if following < len(places) and sum((steps[places] - 1).tolist()) > np.count_nonzero(steps) + 1:
        places = places[:0]
    places = places[steps[places] <= max(LONGEST_GAP, MISSING_FOR_EACH * len(folios))]
    return np.stack([series[places], folios[places] + 1, folios[places + 1] - 1])


def _kept_folios(exchange: str, day: date, by_security: bool) -> list[tuple[int, int]]:
    """The folios that came and were not booked. Staff see those among the reports set aside."""
    rows = KeptReport.objects.filter(
        exchange=exchange, at__date__gte=day, content__trade_date=day.isoformat()
    )
    came = [(each["security"], each["folio"]) for each in rows.values_list("content", flat=True)]
    came = [(name, folio) for name, folio in came if isinstance(folio, int) and is_folio(folio)]
    if not by_security:
        return [(0, folio) for _name, folio in came]
    index = SecurityIndex({name for name, _folio in came})
    return [(pk, folio) for name, folio in came if (pk := index.id_of(name))]


def folio_gaps(exchange: str, day: date) -> list[Gap]:
    by_security = Numbering().by_security(day.toordinal(), Exchange[exchange])
    numbered = Trade.objects.made_on(day).filter(exchange=Exchange[exchange], folio__lt=LETTERED)
    stored = bulk.fetch_integers(numbered, "security", "folio")
    stored[0] *= by_security
    kept = np.array(_kept_folios(exchange, day, by_security), np.int64).reshape(-1, 2).T
    runs = missing_runs(*np.hstack([stored, kept])).T.tolist()
    keys = security_keys() if by_security and runs else {}
    return [Gap(exchange, day, keys.get(security, ""), first, last) for security, first, last in runs]
