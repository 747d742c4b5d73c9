"""What the close keeps. It runs under the lock, so it reads no trade and no movement."""

import json
import zlib

from ccvportal.common import bulk
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.models import Installation
from ccvportal.common.reports import Report
from ccvportal.operations.closed_days.sides import detours_of_close
from ccvportal.operations.models import DayClose, KeptDetours, KeptReport
from ccvportal.operations.reports import all_reports
from settlement.models import Movement
from settlement.positions.for_margin import determined_to
from settlement.trades.ids import last_trade_id

# These are large, and their rows never change, so the close only notes where they ended.
READ_LATER = ("trades", "netting", "settled", "open")


def _kept(close: DayClose, report: Report) -> KeptReport:
    content = zlib.compress(json.dumps(list(report.rows(close.date)), default=str).encode(), 1)
    return KeptReport(close=close, name=report.name, columns=report.columns, content=content)


def _keep_detours(close: DayClose) -> None:
    detours = detours_of_close(close)
    for status in detours.values_list("status", flat=True).distinct():
        columns = bulk.fetch_integers(detours.filter(status=status), "trade", "seller", "buyer")
        KeptDetours.objects.create(close=close, status=status, content=columns.astype("<i8").tobytes())


@article("364")
@locked
def record_close(stamp: Stamp) -> None:
    if Installation.current().mode == Installation.Mode.REPLAY:
        return
    if DayClose.objects.filter(date=stamp.day).exists():
        return
    close = DayClose.objects.create(
        date=stamp.day,
        at=stamp.at,
        last_trade=last_trade_id(),
        determined_to=determined_to(),
        last_movement=bulk.next_id(Movement) - 1,
    )
    kept = [each for each in all_reports() if not each.confidential and each.name not in READ_LATER]
    KeptReport.objects.bulk_create(_kept(close, report) for report in kept)
    _keep_detours(close)
