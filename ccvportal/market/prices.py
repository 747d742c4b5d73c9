"""Storing prices, and the mark that a moment may see."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from typing import Any
from uuid import uuid4

from django.db.models import OuterRef, Subquery
from django.utils.translation import gettext as _

from ccvportal.common import audit, bulk
from ccvportal.common.clock import Stamp, local
from ccvportal.common.lock import locked
from ccvportal.common.money import rounded
from ccvportal.common.refusals import Refusal
from ccvportal.market.models import Bar, BarsVersion, LastTrade, Security, Split
from ccvportal.rulebook.parameters import parameters_on

BarRow = tuple[int, date, int, int, int, int]


def millisecond_of(hour: time) -> int:
    return ((hour.hour * 60 + hour.minute) * 60 + hour.second) * 1000 + hour.microsecond // 1000


@dataclass(frozen=True)
class Mark:
    price: int
    date: date


@locked
def store_bars(stamp: Stamp, bars: Sequence[BarRow]) -> None:
    """Store rows of security id, date, open, high, low and close. A day that is there is corrected."""
    if bars:
        bulk.upsert_rows(Bar, ["security", "date"], ["open", "high", "low", "close"], bars)
        BarsVersion(pk=1, token=uuid4().hex).save()
        days = [bar[1] for bar in bars]
        audit.record(stamp, "prices.store", len(bars), first=min(days), last=max(days))


@locked
def remove_bars(stamp: Stamp, security: Security, first: date, last: date) -> int:
    """Remove a security's prices of those days. The audit trail keeps what they were."""
    bars = security.bars.filter(date__range=(first, last))
    removed = list(bars.order_by("date").values_list("date", "open", "high", "low", "close"))
    if not removed:
        message = _("%(security)s has no prices from %(first)s to %(last)s.")
        raise Refusal("no_prices", message % {"security": security, "first": first, "last": last})
    bars.delete()
    BarsVersion(pk=1, token=uuid4().hex).save()
    audit.record(stamp, "prices.remove", security, bars=removed)
    return len(removed)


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


def _latest(model: type[Bar] | type[LastTrade], security_ids: Collection[int], day: date, *names: str) -> Any:
    """The security, date and those columns of each one's latest row on or before that day."""
    rows = model.objects.filter(date__lte=day)
    newest = Subquery(rows.filter(security=OuterRef("pk")).order_by("-date").values("pk")[:1])
    wanted = (
        Security.objects.filter(pk__in=bulk.among(security_ids)).order_by().values_list(newest, flat=True)
    )
    return model.objects.filter(pk__in=bulk.among(filter(None, wanted))).values_list(
        "security", "date", *names
    )


def marks(
    at: datetime, security_ids: Collection[int], supposed: Mapping[int, int] | None = None
) -> dict[int, Mark]:
    """Each security's mark: the later of its last trade and its last close, adjusted for splits since.

    A security that has neither is left out. ``supposed`` has prices of trades as if made at this moment.
    """
    day = local(at).date()
    closing = millisecond_of(parameters_on(day).value("market_close_time"))
    closes = _latest(Bar, security_ids, last_close_known(at), "close")
    found = {security: Mark(close, closed) for security, closed, close in closes}
    trades = {row[0]: row[1:] for row in _latest(LastTrade, security_ids, day, "millisecond", "price")}
    now = (day, millisecond_of(local(at).time()))
    for security, price in (supposed or {}).items():
        if trades.get(security, now)[:2] <= now:
            trades[security] = (*now, price)
    for security, (traded, millisecond, price) in trades.items():
        if security not in found or (traded, millisecond) > (found[security].date, closing):
            found[security] = Mark(price, traded)
    for security, splits in splits_until(day).items():
        if mark := found.get(security):
            found[security] = replace(mark, price=rounded(mark.price * split_factor(splits, mark.date)))
    return found
