"""Storing prices, and the mark that a moment may see."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from functools import cache
from uuid import uuid4

from django.db.models import OuterRef, Subquery
from django.utils.translation import gettext as _

from ccvportal.common import audit, bulk, facts
from ccvportal.common.clock import Stamp, local
from ccvportal.common.facts import Fact
from ccvportal.common.lock import locked
from ccvportal.common.money import rounded
from ccvportal.common.refusals import Refusal
from ccvportal.market.bar_lock import require_bars_free
from ccvportal.market.guards.rules import Guards, Source, override_ends
from ccvportal.market.hours import Sessions, trading_hours
from ccvportal.market.last_trades import LastPrice, last_prices
from ccvportal.market.models import Bar, BarsVersion, ExchangeBar, LastTrade, Security, Split
from ccvportal.rulebook.parameters import Parameters

BarRow = tuple[int, date, int, int, int, int]


def millisecond_of(hour: time) -> int:
    return ((hour.hour * 60 + hour.minute) * 60 + hour.second) * 1000 + hour.microsecond // 1000


@dataclass(frozen=True)
class Mark:
    """A price and what set it. ``setter`` is the id of the trade, or of staff's decision."""

    price: int
    date: date
    millisecond: int = field(default=0, compare=False)
    source: int = field(default=Source.CLOSE, compare=False)
    setter: int = field(default=0, compare=False)


@dataclass(frozen=True)
class PastPricesChanged(Fact):
    """These securities' closes or splits changed from a day on, and later trades were judged by them."""

    securities: frozenset[int]
    since: date


def guards_of(parameters: Parameters) -> Guards:
    return Guards(parameters.integer("mark_minimum_shares"), parameters.ratio("mark_band"))


def note_bars_changed() -> None:
    """Make every process read the history afresh. The caller holds the lock."""
    BarsVersion(pk=1, token=uuid4().hex).save()


def note_bars_stored(stamp: Stamp, count: int, securities: Iterable[int], first: date, last: date) -> None:
    """Say that so many bars have new prices. The caller holds the lock."""
    note_bars_changed()
    audit.record(stamp, "prices.store", count, first=first, last=last)
    facts.record(PastPricesChanged(stamp, frozenset(securities), first))


@locked
def store_bars(stamp: Stamp, bars: Sequence[BarRow]) -> None:
    """Store rows of security id, date, open, high, low and close. A day that is there is corrected."""
    if bars:
        require_bars_free()
        bulk.upsert_rows(Bar, ["security", "date"], ["open", "high", "low", "close"], bars)
        days = [bar[1] for bar in bars]
        note_bars_stored(stamp, len(bars), (bar[0] for bar in bars), min(days), max(days))


def store_volumes(volumes: Mapping[tuple[int, date], int]) -> None:
    """Give stored bars their volumes, by security id and date. The caller holds the lock."""
    if volumes:
        require_bars_free()
        days = [day for _security, day in volumes]
        bars = Bar.objects.filter(
            security__in=bulk.among({security for security, _day in volumes}),
            date__range=(min(days), max(days)),
        )
        rows = bars.values_list("security", "date", "volume", "pk")
        changed = [(volumes[row[:2]], row[3]) for row in rows if volumes.get(row[:2], row[2]) != row[2]]
        if changed:
            bulk.update_rows(Bar, ["volume"], changed)
            note_bars_changed()


@locked
def remove_bars(stamp: Stamp, security: Security, first: date, last: date) -> int:
    """Remove a security's prices of those days. The audit trail keeps what they were."""
    require_bars_free()
    bars = security.bars.filter(date__range=(first, last))
    removed = list(bars.order_by("date").values_list("date", "open", "high", "low", "close"))
    if not removed:
        message = _("%(security)s has no prices from %(first)s to %(last)s.")
        raise Refusal("no_prices", message % {"security": security, "first": first, "last": last})
    bars.delete()
    note_bars_changed()
    audit.record(stamp, "prices.remove", security, bars=removed)
    facts.record(PastPricesChanged(stamp, frozenset([security.pk]), first))
    return len(removed)


def store_last_trades(day: date, latest: Mapping[int, tuple[int, int]]) -> None:
    """Keep each security's (millisecond, price), unguarded, unless a later one is known. Hold the lock."""
    known = dict(LastTrade.objects.filter(date=day).values_list("security_id", "millisecond"))
    rows = [(pk, day, *LastPrice(*last), "") for pk, last in latest.items() if last[0] >= known.get(pk, 0)]
    bulk.upsert_rows(LastTrade, ["security", "date"], [*LastPrice._fields, "tape"], rows)


def last_close_known(at: datetime) -> date:
    """The latest date whose close, high and low this moment may see."""
    day = local(at).date()
    return day if at >= trading_hours(day).closes else day - timedelta(days=1)


def prices_loaded(day: date) -> bool:
    return Bar.objects.filter(date=day).exists()


def opening_prices(day: date, security_ids: Collection[int]) -> dict[int, int]:
    """A day's opening prices: its bar's, or until there is one, that of the exchange whose prices count."""
    wanted = {"date": day, "security__in": bulk.among(security_ids), "open__gt": 0}
    # In alphabetical order, so that the BMV's stands where no listing exchange is on file.
    sent = ExchangeBar.objects.filter(**wanted).order_by("exchange")
    rows = sent.values_list("security", "open", "exchange", "security__listing_exchange")
    found = {pk: price for pk, price, exchange, listing in rows if price and listing in ("", exchange)}
    return found | dict(Bar.objects.filter(**wanted).values_list("security", "open"))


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


def last_closes(until: date, security_ids: Collection[int]) -> dict[int, Mark]:
    """Each security's latest close on or before a day, as it was given."""
    rows = Bar.objects.filter(date__lte=until, security=OuterRef("pk"))
    newest = Subquery(rows.order_by("-date").values("pk")[:1])
    wanted = Security.objects.filter(pk__in=bulk.among(security_ids)).order_by()
    latest = Bar.objects.filter(pk__in=bulk.Probing(wanted.values_list(newest)))
    bars = latest.values_list("security", "date", "close")
    return {security: Mark(close, closed) for security, closed, close in bars}


def in_shares_of(day: date, found: Mapping[int, Mark]) -> dict[int, Mark]:
    """These marks, adjusted for the splits from their own dates up to that day."""
    adjusted = dict(found)
    for security, splits in splits_until(day).items():
        if mark := found.get(security):
            adjusted[security] = replace(mark, price=rounded(mark.price * split_factor(splits, mark.date)))
    return adjusted


def _later(
    closes: Mapping[int, Mark], trades: Mapping[int, tuple[date, LastPrice]], sessions: Sessions
) -> dict[int, Mark]:
    """The later of each close and last trade. What staff set at the instant of the close comes after it."""
    closing = cache(lambda day: millisecond_of(sessions.on(day).closes.time()))
    found = {security: Mark(each.price, each.date, closing(each.date)) for security, each in closes.items()}
    for security, (day, last) in trades.items():
        place = (day, last.millisecond + (last.source in (Source.ACCEPTED, Source.OVERRIDE)))
        if security not in found or place > (found[security].date, found[security].millisecond):
            found[security] = Mark(last.price, day, last.millisecond, last.source, last.setter)
    return found


def marks_before(day: date, security_ids: Collection[int]) -> tuple[dict[int, Mark], dict[int, Mark]]:
    """The marks and the last closes with which a day begins, in its shares, from all that is known now."""
    eve = day - timedelta(days=1)
    closes = last_closes(eve, security_ids)
    found = _later(closes, last_prices(eve, security_ids), Sessions())
    return in_shares_of(day, found), in_shares_of(day, closes)


def is_pinned(mark: Mark | None, at: datetime) -> bool:
    """Whether this mark is an override that trades cannot move yet."""
    if not mark or mark.source != Source.OVERRIDE or mark.date != local(at).date():
        return False
    closing = millisecond_of(trading_hours(mark.date).closes.time())
    return millisecond_of(local(at).time()) <= override_ends(mark.millisecond, closing)


def marks(
    at: datetime, security_ids: Collection[int], supposed: Mapping[int, int] | None = None
) -> dict[int, Mark]:
    """Each security's mark: the later of its last price that counted and its last close, in today's shares.

    A security that has neither is left out. ``supposed`` has prices of trades as if made at this moment,
    and as if the guards had let them through.
    """
    day, sessions = local(at).date(), Sessions()
    closes = last_closes(day if at >= sessions.on(day).closes else day - timedelta(days=1), security_ids)
    trades, now = last_prices(day, security_ids, at), millisecond_of(local(at).time())
    for security, price in (supposed or {}).items():
        traded, last = trades.get(security, (day, LastPrice()))
        if (traded, last.millisecond) <= (day, now):
            trades[security] = (day, LastPrice(now, price))
    return in_shares_of(day, _later(closes, trades, sessions))
