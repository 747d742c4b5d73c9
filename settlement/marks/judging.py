"""One day's tapes: reading them, putting trades through the guards, and writing what came of it."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from fractions import Fraction
from itertools import repeat

import numpy as np
from django.db.models import Q
from django.utils.functional import cached_property
from numpy.typing import NDArray

from ccvportal.agents.models import PositionAccount
from ccvportal.common import bulk
from ccvportal.common.arrays import Integers, sorting_order
from ccvportal.common.clock import Stamp
from ccvportal.common.kept import kept
from ccvportal.market import last_trades
from ccvportal.market.guards.rules import (
    HIGH_PRICE,
    SMALLER_LOT,
    STAFF_RANK,
    Held,
    Source,
    Tape,
    Tick,
    close_tick,
    tick_of,
)
from ccvportal.market.hours import trading_hours
from ccvportal.market.last_trades import LastPrice
from ccvportal.market.models import Bar, HeldPrice, LastTrade, MarkDecision
from ccvportal.market.prices import guards_of, marks_before, millisecond_of
from ccvportal.rulebook.parameters import Parameters
from settlement.marks.alerts import Told, tell_of_drift, tell_of_held
from settlement.marks.packing import packed, unpacked
from settlement.models import CorporateAction, Detour, Trade
from settlement.words import Status

# A table of trades has a row for each of these: the security, and then the fields of a Tick.
COLUMNS = ("security", "millisecond", "exchange", "folio", "id", "price", "quantity", "seller", "buyer")
SECURITY, MILLISECOND, PRICE, QUANTITY = map(COLUMNS.index, ("security", "millisecond", "price", "quantity"))
# A long stretch of trades is judged so many at a time, which is quick wherever they are calm.
BLOCK = 200


def _in_order(table: Integers) -> tuple[Integers, Integers, Integers]:
    """The table by security and time, with where each security's trades start and end."""
    table = table.take(sorting_order(*table[:4]), axis=1)
    starts = np.flatnonzero(np.diff(table[SECURITY], prepend=0))
    return table, starts, np.append(starts[1:], table.shape[1])[: len(starts)]


def _ticks(table: Integers) -> Iterator[Tick]:
    return map(tick_of, zip(*table[1:].tolist(), repeat(Source.TRADE.value)))


class Judging:
    """Some securities on one day. Nothing is written until ``save``, and the caller holds the lock."""

    def __init__(self, stamp: Stamp, parameters: Parameters, securities: Collection[int]) -> None:
        self.stamp, self.day, self.guards = stamp, parameters.day, guards_of(parameters)
        self.closing = millisecond_of(trading_hours(self.day, parameters).closes.time())
        self.stored = last_trades.stored_on(self.day, securities)
        self.told: dict[int, Told] = defaultdict(Told)
        self.held: dict[int, list[Held]] = {}
        self.changed: set[int] = set()
        self.judged_anew: set[int] = set()
        self.emptied: set[int] = set()

    @cached_property
    def tapes(self) -> dict[int, Tape | None]:
        """Each security's tape. Unpacking them also fills ``told``."""
        # A tape changes as it is judged, so one that was kept is taken away.
        tapes, unpacked_already = {}, kept(LastTrade).get((Tape, self.day), {})
        found = {pk: unpacked_already.pop(pk, None) for pk in self.stored}
        unread = [pk for pk, both in found.items() if not both]
        found.update(zip(unread, unpacked([self.stored[pk].tape for pk in unread]), strict=True))
        for security, both in found.items():
            tapes[security], self.told[security] = both
        return tapes

    def openings(self, securities: Collection[int]) -> dict[int, Tape]:
        """Each security's tape before the day's first trade."""
        found, closes = marks_before(self.day, securities) if securities and self.guards.band else ({}, {})
        return {
            pk: Tape.opening(*(each[pk].price if pk in each else 0 for each in (found, closes)))
            for pk in securities
        }

    def closes(self, securities: Collection[int]) -> dict[int, int]:
        if not securities or not self.guards.band:
            return {}
        bars = Bar.objects.filter(date=self.day, security__in=bulk.among(securities), close__gt=0)
        return dict(bars.values_list("security", "close"))

    def awaiting_split(self, securities: Collection[int]) -> set[int]:
        """In summer the market opens before the CCV applies the day's splits. Until then a trade is in other
        shares than the mark and the positions are, so it is not judged."""
        if not securities or not self.guards.band:
            return set()
        return set(securities) & unapplied_splits(self.day).keys()

    def _round_lots(self, table: Integers) -> NDArray[np.bool_]:
        lot_sizes = np.where(table[PRICE] > HIGH_PRICE, SMALLER_LOT, 1)
        return table[QUANTITY] * lot_sizes >= self.guards.minimum_shares

    def _take(self, tape: Tape, trades: Integers, others: Sequence[Tick]) -> list[Held]:
        """``Tape.take`` of one security's trades, without visiting each of those that are calm."""
        held, start = [], 0
        while trades.shape[1] - start > BLOCK:
            block, start = trades[:, start : start + BLOCK], start + BLOCK
            first, last = _ticks(block[:, [0, -1]])
            among = [tick for tick in others if tick < last]
            others, low, high = others[len(among) :], int(block[PRICE].min()), int(block[PRICE].max())
            if among or not tape.is_calm(self.guards, first.millisecond, low, high):
                held += tape.take(self.guards, self.closing, _ticks(block), among)
            else:
                tape.take_calm(last, next(_ticks(block[:, self._round_lots(block)][:, -1:]), None), low, high)
        return held + tape.take(self.guards, self.closing, _ticks(trades[:, start:]), others)

    def add(self, table: Integers) -> None:
        """Take in trades that have just been stored."""
        table, starts, ends = _in_order(table)
        securities, prices = table[SECURITY, starts].tolist(), table[PRICE]
        new = set(securities) - self.tapes.keys()
        self.tapes |= self.openings(new - self.awaiting_split(new))
        closes = self.closes(table[SECURITY, ends - 1][table[MILLISECOND, ends - 1] > self.closing].tolist())
        lots = self._round_lots(table)
        last_lots = np.maximum.reduceat(np.where(lots, np.arange(len(lots)), -1), starts)
        summaries = zip(
            securities,
            zip(starts.tolist(), ends.tolist(), last_lots.tolist(), strict=True),
            table[MILLISECOND, starts].tolist(),
            _ticks(table[:, ends - 1]),
            _ticks(table[:, last_lots]),
            np.minimum.reduceat(prices, starts).tolist(),
            np.maximum.reduceat(prices, starts).tolist(),
            strict=True,
        )
        out_of_order = []
        for security, (start, end, lot_place), first, last, last_lot, low, high in summaries:
            if not (tape := self.tapes.get(security)):
                out_of_order.append(security)
                continue
            close = (
                [] if tape.close or security not in closes else [close_tick(self.closing, closes[security])]
            )
            if not close and tape.is_calm(self.guards, first, low, high):
                tape.take_calm(last, last_lot if lot_place >= 0 else None, low, high)
            elif min([*_ticks(table[:, start : start + 1]), *close])[:3] > tape.seen:
                self.held[security] = self._take(tape, table[:, start:end], close)
            else:
                out_of_order.append(security)
        self.changed.update(securities)
        self.judge_anew(out_of_order)

    def judge_anew(self, securities: Collection[int]) -> None:
        """Go over these securities' whole day again, from the trades and decisions that stand."""
        self.changed.update(securities)
        self.tapes |= dict.fromkeys(securities)
        if not (ready := set(securities) - self.awaiting_split(securities)):
            return
        table, starts, ends = _in_order(self._standing_trades(ready))
        spans = dict(zip(table[SECURITY, starts].tolist(), map(slice, starts, ends), strict=True))
        decisions, closes = self._decisions(ready), self.closes(ready)
        for security, tape in self.openings(ready).items():
            trades, others = table[:, spans.get(security, slice(0))], decisions[security]
            if not trades.size and not others:
                self.emptied.add(security)
            elif security in closes:
                close = close_tick(self.closing, closes[security])
                if max([*others, *_ticks(trades[:, -1:])]) > close:
                    others = sorted([*others, close])
            self.held[security] = self._take(tape, trades, others)
            self.tapes[security] = tape
        self.judged_anew |= ready

    def _standing_trades(self, securities: Collection[int]) -> Integers:
        trades = Trade.objects.made_on(self.day).filter(security__in=bulk.among(securities))
        table = bulk.fetch_integers(trades, *COLUMNS)
        if not table.size:
            return table
        ids = table[COLUMNS.index("id")]
        detours = Detour.objects.filter(pk__gte=int(ids.min()), pk__lte=int(ids.max()))
        (gone,) = bulk.fetch_integers(detours.filter(Q(status=Status.CANCELLED) | Q(uncleared__gt="")), "pk")
        accounts, agents = bulk.fetch_integers(PositionAccount.objects.all(), "pk", "agent")
        agent_of = np.zeros(accounts.max() + 1, np.int64)
        agent_of[accounts] = agents
        table[-2:] = agent_of[table[-2:]]
        return table[:, ~np.isin(ids, gone)]

    def _decisions(self, securities: Collection[int]) -> dict[int, list[Tick]]:
        rows = MarkDecision.objects.filter(date=self.day, security__in=bulk.among(securities), lifted_at=None)
        found = defaultdict(list)
        for row in rows.order_by("millisecond", "pk"):
            source = Source.ACCEPTED if row.held_id else Source.OVERRIDE
            tick = Tick(row.millisecond, STAFF_RANK, row.pk, row.pk, row.price, source=source)
            found[row.security_id].append(tick)
        return found

    def _save_held(self) -> dict[int, Held]:
        """Write the prices held back, and return each security's latest that was not held before."""
        states: dict[int, str] = {}
        if self.judged_anew and self.guards.band:
            rows = HeldPrice.objects.filter(date=self.day, security__in=bulk.among(self.judged_anew))
            states = dict(rows.values_list("trade", "state"))
        waiting, new, held = HeldPrice.State.HELD.value, {}, []
        for security, own in self.held.items():
            for each in own:
                trade, state = each.trade, states.pop(each.trade.id, HeldPrice.State.VOID)
                if state == HeldPrice.State.VOID:
                    new[security], state = each, waiting
                terms = (trade.millisecond, trade.price, trade.quantity, each.mark, state)
                held.append((trade.id, security, self.day, *terms))
        names = ["security", "date", "millisecond", "price", "quantity", "mark", "state"]
        bulk.upsert_rows(HeldPrice, ["trade"], names, held)
        if void := [trade for trade, state in states.items() if state == waiting]:
            HeldPrice.objects.filter(pk__in=bulk.among(void)).update(state=HeldPrice.State.VOID)
        return new

    def save(self) -> None:
        tapes = {pk: self.tapes[pk] for pk in sorted(self.changed)}
        tell_of_held(self.stamp, self._save_held(), self.told)
        if self.guards.band:
            drifted = {pk: tape for pk, tape in tapes.items() if tape and tape.has_drifted(self.guards)}
            tell_of_drift(self.stamp, drifted, self.told)
        rows = {}
        for security, tape in tapes.items():
            if tape and (setter := tape.setter).price:
                last = LastPrice(setter.millisecond, setter.price, int(setter.source), setter.id)
            else:
                last = self.stored[security].last if not tape and security in self.stored else LastPrice()
            rows[security] = (last, packed(tape, self.told[security]))
        if rows:
            last_trades.store(self.stamp.at, self.day, rows, self.stored)
            own = kept(LastTrade).setdefault((Tape, self.day), {})
            own.update({pk: (tape, self.told[pk]) for pk, tape in tapes.items()})
        if self.emptied:
            LastTrade.objects.filter(date=self.day, security__in=bulk.among(self.emptied)).delete()


def unapplied_splits(day: date) -> dict[int, Fraction]:
    """By security, the ratio of any split that takes effect by that day and has not reached the books."""
    splits = CorporateAction.objects.filter(
        kind=CorporateAction.Kind.SPLIT, state=CorporateAction.State.ANNOUNCED, effective_on__lte=day
    )
    return {pk: Fraction(new or 1, old or 1) for pk, new, old in splits.values_list("security", "new", "old")}
