"""Bringing the marks up to date as trades, cancellations and closes arrive. The caller holds the lock."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from itertools import chain, islice

import numpy as np

from ccvportal.common import bulk
from ccvportal.common.arrays import Integers, distinct
from ccvportal.common.clock import Stamp
from ccvportal.market.hours import HoursChanged
from ccvportal.market.models import LastTrade, MarkDecision
from ccvportal.market.prices import PastPricesChanged, guards_of
from ccvportal.rulebook.parameters import Parameters, parameters_on
from settlement.marks.judging import COLUMNS, Judging
from settlement.models import Trade
from settlement.trades.checking import CheckedTrades

# A day further back than this is not judged again when an earlier price changes.
LOOK_BACK = timedelta(days=14)


def _follow_through(stamp: Stamp, parameters: Parameters, securities: Collection[int], since: date) -> None:
    """From a day on, judge again each day that began with another mark, or went on after another close."""
    since = max(since, stamp.day - LOOK_BACK)
    if since > stamp.day or not any(guards_of(parameters.on(day)).band for day in (since, stamp.day)):
        return
    rows = LastTrade.objects.filter(date__gte=since, security__in=bulk.among(securities))
    for day in rows.order_by("date").values_list("date", flat=True).distinct():
        judging = Judging(stamp, parameters.on(day), securities)
        openings, closes = judging.openings(judging.tapes), judging.closes(judging.tapes)
        judging.judge_anew(
            [
                security
                for security, tape in judging.tapes.items()
                if not tape
                or tape.reference != openings[security].reference
                or tape.last_close != openings[security].last_close
                or (tape.seen[0] > judging.closing and tape.close != closes.get(security, 0))
            ]
        )
        judging.save()


@contextmanager
def marking(stamp: Stamp, trades: CheckedTrades, ids: Integers) -> Iterator[None]:
    """Take in trades that the CCV clears, which the block writes under these ids.

    The first day's tapes are read before the block, and judged while the database takes the rows.
    """
    parameters = parameters_on(stamp.day)
    table = np.stack([ids if name == "id" else getattr(trades, name) for name in COLUMNS])
    made_on = distinct(trades.day)
    days = {date.fromordinal(day): table[:, trades.day == day] if made_on[1:] else table for day in made_on}
    judgings = (Judging(stamp, parameters.on(day), distinct(own[0])) for day, own in days.items())
    first = list(islice(judgings, 1))
    yield
    for judging in chain(first, judgings):
        judging.add(days[judging.day])
        judging.save()
        _follow_through(stamp, parameters, judging.changed, judging.day + timedelta(days=1))


def judge_again(stamp: Stamp, day: date, securities: Collection[int]) -> None:
    """Go over a day whose trades or decisions have changed, and any later day that this affects."""
    parameters = parameters_on(day)
    judging = Judging(stamp, parameters, securities)
    judging.judge_anew(securities)
    judging.save()
    _follow_through(stamp, parameters, securities, day + timedelta(days=1))


def unmark_trade(stamp: Stamp, trade: Trade) -> None:
    """Leave the marks as if a trade that has just been cancelled had never been made."""
    day, security = trade.trade_date, trade.security_id
    judging = Judging(stamp, parameters_on(day), [security])
    tape = judging.tapes.get(security)
    accepted = MarkDecision.objects.filter(held=trade.pk, lifted_at=None).first()
    if accepted:
        accepted.lifted_at = stamp.at
        accepted.save()
        judge_again(stamp, day, [security])
        if accepted.date != day:
            judge_again(stamp, accepted.date, [security])
    elif not tape or trade.millisecond <= tape.calm_from or trade.millisecond >= tape.setter.millisecond:
        # Any other lay in the calm with a later trade after it, and decided nothing.
        judge_again(stamp, day, [security])


def judge_after_prices(changed: PastPricesChanged) -> None:
    _follow_through(changed.stamp, parameters_on(changed.stamp.day), changed.securities, changed.since)


def judge_after_hours(changed: HoursChanged) -> None:
    if traded := list(LastTrade.objects.filter(date=changed.day).values_list("security", flat=True)):
        judge_again(changed.stamp, changed.day, traded)
