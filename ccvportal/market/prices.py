"""Storing prices, and the mark that a moment may see."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from uuid import uuid4

from django.db.models import OuterRef, Subquery

from ccvportal.common import audit, bulk
from ccvportal.common.clock import Stamp, local
from ccvportal.common.lock import locked
from ccvportal.common.money import rounded
from ccvportal.market.models import Bar, BarsVersion, LastTrade, Security, Split
from ccvportal.rulebook.parameters import parameters_on

BarRow = tuple[int, date, int, int, int, int]


def millisecond_of(hour: time) -> int:
    return ((hour.hour * 60 + hour.minute) * 60 + hour.second) * 1000 + hour.microsecond // 1000


@dataclass(frozen=True)
class Mark:
    price: int
    date: date
    is_close: bool


@locked
def store_bars(stamp: Stamp, bars: Sequence[BarRow]) -> None:
    """Rows of security id, date, open, high, low and close. A day that is there already is corrected."""
    if bars:
        bulk.upsert_rows(Bar, ["security", "date"], ["open", "high", "low", "close"], bars)
        BarsVersion(pk=1, token=uuid4().hex).save()
        days = [bar[1] for bar in bars]
        audit.record(stamp, "prices.store", len(bars), first=min(days), last=max(days))


def store_last_trades(day: date, latest: Mapping[int, tuple[int, int]]) -> None:
    """Keep each security's (millisecond, price) unless a later one is known. The caller holds the lock."""
    known = dict(LastTrade.objects.filter(date=day).values_list("security_id", "millisecond"))
    rows = [(security, day, *last) for security, last in latest.items() if last[0] >= known.get(security, 0)]
    bulk.upsert_rows(LastTrade, ["security", "date"], ["millisecond", "price"], rows)


def last_close_known(at: datetime) -> date:
    """The latest date whose close, high and low this moment may see."""
    day = local(at).date()
    return day if at >= parameters_on(day).instant("market_close_time") else day - timedelta(days=1)


def prices_loaded(day: date) -> bool:
    return Bar.objects.filter(date=day).exists()


def split_factor(splits: Sequence[Split], since: date) -> Fraction:
    """What a price of that date is multiplied by, to stand for a share after these splits of its security."""
    factor = Fraction(1)
    for split in splits:
        if split.effective_on > since:
            factor *= Fraction(split.old, split.new)
    return factor


def splits_until(day: date) -> dict[int, list[Split]]:
    splits: dict[int, list[Split]] = {}
    for split in Split.objects.filter(effective_on__lte=day):
        splits.setdefault(split.security_id, []).append(split)
    return splits


def marks(at: datetime, security_ids: Collection[int]) -> dict[int, Mark]:
    """The later of the last exchange trade and the last close, per share of today. Some may have neither."""
    day = local(at).date()
    closing = millisecond_of(parameters_on(day).value("market_close_time"))
    bars = Bar.objects.filter(security=OuterRef("pk"), date__lte=last_close_known(at)).order_by("-date")
    trades = LastTrade.objects.filter(security=OuterRef("pk"), date__lte=day).order_by("-date")
    rows = Security.objects.filter(pk__in=security_ids).order_by()
    columns = [Subquery(bars.values(name)[:1]) for name in ("date", "close")]
    columns += [Subquery(trades.values(name)[:1]) for name in ("date", "millisecond", "price")]
    splits, found = splits_until(day), {}
    for security, closed, close, traded, millisecond, price in rows.values_list("pk", *columns):
        if traded and (not closed or (traded, millisecond) > (closed, closing)):
            mark = Mark(price, traded, is_close=False)
        elif closed:
            mark = Mark(close, closed, is_close=True)
        else:
            continue
        if security in splits:
            mark = Mark(
                rounded(mark.price * split_factor(splits[security], mark.date)), mark.date, mark.is_close
            )
        found[security] = mark
    return found
