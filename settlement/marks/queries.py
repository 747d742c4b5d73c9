"""The prices that wait for staff, how far each mark is from its close, and what set a mark."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from django.db.models import Max

from ccvportal.common import bulk
from ccvportal.common.clock import instant, local
from ccvportal.common.money import rounded
from ccvportal.market.guards.rules import Source, override_ends
from ccvportal.market.hours import trading_hours
from ccvportal.market.models import HeldPrice, LastTrade, MarkDecision, Security
from ccvportal.market.prices import (
    Mark,
    guards_of,
    in_shares_of,
    last_close_known,
    last_closes,
    marks,
    millisecond_of,
    split_factor,
    splits_until,
)
from ccvportal.rulebook.parameters import parameters_on
from settlement.marks.tape import LOOK_BACK
from settlement.models import Trade


def moment_of(day: date, millisecond: int) -> datetime:
    return instant(day) + timedelta(milliseconds=millisecond)


def set_at(mark: Mark) -> datetime:
    return moment_of(mark.date, mark.millisecond)


def _is_after(day: date, millisecond: int, mark: Mark | None) -> bool:
    if mark is None or day != mark.date:
        return mark is None or day > mark.date
    if mark.source in (Source.TRADE, Source.AGREED):
        # Of two trades at one instant the held one may be the later, unless it helped to set the mark.
        return millisecond > mark.millisecond - (mark.source == Source.TRADE)
    return moment_of(day, millisecond) > set_at(mark)


def is_waiting(held: HeldPrice, mark: Mark | None) -> bool:
    """A price waits for staff until they decide, or until something later has become the mark."""
    return held.state == HeldPrice.State.HELD and _is_after(held.date, held.millisecond, mark)


def waiting_prices(at: datetime) -> list[HeldPrice]:
    """Latest first."""
    rows = HeldPrice.objects.filter(date__gte=local(at).date() - LOOK_BACK, state=HeldPrice.State.HELD)
    if not (latest := list(rows.values_list("security", "date").annotate(Max("millisecond")))):
        return []
    found = marks(at, {security for security, _day, _millisecond in latest})
    behind = {pk for pk, day, millisecond in latest if _is_after(day, millisecond, found.get(pk))}
    rows = rows.filter(security__in=bulk.among(behind)).select_related("security")
    ordered = rows.order_by("-date", "-millisecond", "-pk")
    return [row for row in ordered if is_waiting(row, found.get(row.security_id))]


def price_today(held: HeldPrice, day: date) -> int:
    """A held price for a share as it is on that day."""
    return max(1, rounded(held.price * split_factor(splits_until(day).get(held.security_id, []), held.date)))


@dataclass(frozen=True)
class Marked:
    """A mark beside the last close. It has ``drifted`` if it lies outside the band of that close."""

    mark: Mark
    close: int | None
    drifted: bool

    @property
    def set_by_staff(self) -> bool:
        return self.mark.source in (Source.ACCEPTED, Source.OVERRIDE)


def marks_and_closes(at: datetime, securities: Collection[int]) -> dict[int, Marked]:
    day = local(at).date()
    guards = guards_of(parameters_on(day))
    closes = in_shares_of(day, last_closes(last_close_known(at), securities))
    prices = {security: close.price for security, close in closes.items()}
    return {
        security: Marked(mark, prices.get(security), not guards.within(mark.price, prices.get(security, 0)))
        for security, mark in marks(at, securities).items()
    }


def unusual_marks(at: datetime) -> dict[int, Marked]:
    """The marks set today that have drifted, or that staff set."""
    today = list(LastTrade.objects.filter(date=local(at).date()).values_list("security", flat=True))
    return {
        security: each
        for security, each in (marks_and_closes(at, today) if today else {}).items()
        if each.drifted or each.set_by_staff
    }


@dataclass(frozen=True)
class Origin:
    """What set a mark. A price that 1.0.0 stored names no trade.

    ``price`` is as it was given. For a close it is as it is stored now, which may have been corrected since.
    """

    mark: Mark
    price: int | None
    at: datetime
    trade: Trade | None
    decision: MarkDecision | None

    @property
    def holds_until(self) -> datetime | None:
        """When trades may move an override again."""
        if self.mark.source != Source.OVERRIDE:
            return None
        closing = millisecond_of(trading_hours(self.mark.date).closes.time())
        return moment_of(self.mark.date, override_ends(self.mark.millisecond, closing))


def origin_of(security: Security, mark: Mark) -> Origin:
    decision, number = None, mark.setter if mark.source in (Source.TRADE, Source.AGREED) else 0
    if mark.source in (Source.ACCEPTED, Source.OVERRIDE):
        decision = MarkDecision.objects.get(pk=mark.setter)
        number = decision.held_id or 0
    trade = Trade.objects.filter(pk=number).first() if number else None
    if mark.source == Source.CLOSE:
        price = security.bars.filter(date=mark.date).values_list("close", flat=True).first()
    else:
        price = trade.price if trade else decision.price if decision else None
    return Origin(mark, price, set_at(mark), trade, decision)
