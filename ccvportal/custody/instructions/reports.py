"""The report of everything that leaves the CCV."""

from collections.abc import Iterator
from datetime import date

from ccvportal.common.money import CASH, pesos
from ccvportal.common.reports import Report
from ccvportal.custody.instructions.words import OWN_KINDS, Kind
from ccvportal.custody.models import Instruction

COLUMNS = ("reference", "date", "kind", "agent", "asset", "amount", "state")


def leaving(day: date | None) -> Iterator[tuple[object, ...]]:
    """All staff read a day's report, so it does not say whose fine was refunded (article 625)."""
    rows = Instruction.objects.exclude(kind__in=OWN_KINDS).order_by("id")
    cells = (rows.filter(date=day) if day else rows).values_list(*COLUMNS[:3], "agent__code", *COLUMNS[4:])
    for reference, written_on, kind, agent, asset, amount, state in cells.iterator(chunk_size=20_000):
        yield (
            reference,
            written_on,
            kind,
            "" if day and kind == Kind.REFUND else agent or "",
            asset,
            pesos(amount) if asset == CASH else amount,
            state,
        )


REPORTS = [Report("instructions", COLUMNS, leaving)]
