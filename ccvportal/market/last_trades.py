"""The price that each day's trading left, as it stood at any recent moment.

A step runs a little after its time, when later trades have arrived. So a price that is replaced in a later
minute than it was written in is kept for some days, and a step sees what was there at its own time.
"""

import math
from collections.abc import Collection, Iterable, Mapping
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from django.db.models import Exists, OuterRef, Subquery

from ccvportal.common import bulk, trips
from ccvportal.common.kept import is_keeping, keeping_up, kept
from ccvportal.market.models import LastTrade, ReplacedTrade, Security

KEPT_FOR = timedelta(days=5)
MINUTE = 60_000


class LastPrice(NamedTuple):
    """``setter`` is the id of the trade or of staff's decision. A price of zero is none."""

    millisecond: int = 0
    price: int = 0
    source: int = 0
    setter: int = 0


class Stored(NamedTuple):
    last: LastPrice
    written: int
    tape: str


def epoch_millisecond(moment: datetime) -> int:
    return round(moment.timestamp() * 1000)


def _by_security(rows: Iterable[tuple[Any, ...]]) -> dict[int, Stored]:
    return {row[0]: Stored(LastPrice(*row[3:]), row[1], row[2]) for row in rows}


def stored_on(day: date, security_ids: Collection[int]) -> dict[int, Stored]:
    names = ("security", "written", "tape", *LastPrice._fields)
    if not is_keeping():
        return _by_security(bulk.look_up(LastTrade, names, "security", security_ids, date=day))
    if day not in (known := kept(LastTrade)):
        known.clear()
        known[day] = _by_security(LastTrade.objects.filter(date=day).values_list(*names))
    return {pk: row for pk in security_ids if (row := known[day].get(pk))}


def store(
    at: datetime, day: date, new: Mapping[int, tuple[LastPrice, str]], old: Mapping[int, Stored]
) -> None:
    """Write each security's last price and tape over what ``stored_on`` gave. The caller holds the lock."""
    now, rows, replaced, stored = epoch_millisecond(at), [], [], {}
    for security, (last, tape) in new.items():
        before, written, _tape = old.get(security) or Stored(LastPrice(), 0, "")
        if last != before:
            if written + -written % MINUTE < now:
                replaced.append((security, day, now, *before))
            written = max(written, now)
        rows.append((security, day, *last, written, tape))
        stored[security] = Stored(last, written, tape)
    with keeping_up(LastTrade) as known:
        bulk.upsert_rows(LastTrade, ["security", "date"], [*LastPrice._fields, "written", "tape"], rows)
        known.get(day, {}).update(stored)
    bulk.insert_rows(ReplacedTrade, ["security", "date", "until", *LastPrice._fields], replaced)
    if not old:
        table = ReplacedTrade._meta.db_table
        trips.write(f'DELETE FROM {table} WHERE "until" < %s', [epoch_millisecond(at - KEPT_FOR)])


def last_prices(
    until: date, security_ids: Collection[int], as_of: datetime | None = None
) -> dict[int, tuple[date, LastPrice]]:
    """Each security's latest price on or before a day, from the inputs that had arrived by ``as_of``."""
    known, moment = kept(LastTrade).get(until, {}), epoch_millisecond(as_of) if as_of else math.inf
    found = {
        pk: (until, row.last)
        for pk in security_ids
        if (row := known.get(pk)) and row.last.price and row.written <= moment
    }
    others = [pk for pk in security_ids if pk not in found]
    return found | (_read_last_prices(until, others, as_of) if others else {})


def _read_last_prices(
    until: date, security_ids: Collection[int], as_of: datetime | None
) -> dict[int, tuple[date, LastPrice]]:
    rows = LastTrade.objects.filter(date__lte=until, price__gt=0)
    earlier: dict[tuple[int, date], LastPrice] = {}
    if as_of:
        since = ReplacedTrade.objects.filter(until__gt=epoch_millisecond(as_of), date__lte=until)
        own = since.filter(security__in=bulk.among(security_ids)).order_by("-pk")
        earlier = {
            row[:2]: LastPrice(*row[2:]) for row in own.values_list("security", "date", *LastPrice._fields)
        }
        if earlier:
            rows = rows.exclude(Exists(since.filter(security=OuterRef("security"), date=OuterRef("date"))))
    newest = Subquery(rows.filter(security=OuterRef("pk")).order_by("-date").values("pk")[:1])
    wanted = Security.objects.filter(pk__in=bulk.among(security_ids)).order_by()
    latest = LastTrade.objects.filter(pk__in=bulk.Probing(wanted.values_list(newest)))
    found = {
        row[0]: (row[1], LastPrice(*row[2:]))
        for row in latest.values_list("security", "date", *LastPrice._fields)
    }
    for (security, day), last in earlier.items():
        if last.price and (security not in found or day > found[security][0]):
            found[security] = (day, last)
    return found
