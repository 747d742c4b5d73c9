"""Plays a folder's inputs against the timetable. It has no rules of its own."""

from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext
from datetime import date, datetime, time
from itertools import groupby
from pathlib import Path

from django.db.models import Max
from django.utils.translation import gettext as _

from ccvportal.common import aside, clock
from ccvportal.common.clock import Stamp, instant, local
from ccvportal.common.garbage import seldom_collecting
from ccvportal.common.lock import books_lock
from ccvportal.common.models import Installation
from ccvportal.common.refusals import BadRows, Problem
from ccvportal.common.reports import Report, write_report
from ccvportal.common.side_by_side import read_each
from ccvportal.custody.models import Instruction
from ccvportal.files.coded import different
from ccvportal.files.sheet import Sheet
from ccvportal.imports.loading import LOADERS, load
from ccvportal.imports.price_rows import check_prices
from ccvportal.imports.rows import Rows
from ccvportal.ledger.models import Balance, Transfer
from ccvportal.market.bar_lock import LONG_HISTORY, writing_bars
from ccvportal.market.bar_tables import BarChanges, note_changes, write_changes
from ccvportal.market.models import Bar, LastTrade, ReplacedTrade
from ccvportal.operations.reports import all_reports
from ccvportal.operations.timetable.scheduler import simulated_runs
from ccvportal.replay import events
from ccvportal.replay.events import ACTOR, Refused
from ccvportal.replay.outstanding import outstanding
from ccvportal.replay.schema import IN_ONE_GO, drop_indexes, indexing_afterwards
from ccvportal.replay.tape import Tape
from ccvportal.rulebook.business_days import YEARS
from ccvportal.rulebook.calendar import business_calendar
from settlement.models import Advice, Batch, Movement, Run, Trade, TradeBlock
from settlement.trades.checking import check_trades

GRACE_DAYS = 10
# So many trades are indexed only once they are all in, or when something first reads them.
LONG_TAPE = 20_000
TIMED = {"trades": "trade_date", "events": "at"}
# The tables to which a step writes much, and which it does not then read. The next steps will read those of
# the first two groups, so they must not queue behind the long histories.
WRITTEN_ASIDE = (
    (Balance, LastTrade, TradeBlock),
    (Run, Instruction),
    (Trade, ReplacedTrade, Movement, Transfer, Advice),
)


def _first_day(sheets: Mapping[str, Sheet], until: datetime | None) -> date:
    firsts = [
        min(different(sheets[kind].columns[column])) for kind, column in TIMED.items() if sheets.get(kind)
    ]
    days = [local(first).date() if isinstance(first, datetime) else first for first in firsts]
    # A trade outside the calendar is named as a bad row later.
    return max(min(days, default=local(until).date() if until else clock.today()), date(YEARS[0], 1, 1))


def _tape_of(sheet: Sheet) -> Tape:
    trades, problems = check_trades(sheet, date.max)
    if problems := sheet.unread + problems:
        raise BadRows(sheet.name, problems)
    return Tape(sheet.name, trades)


def _store_history(stamp: Stamp, history: BarChanges) -> None:
    with writing_bars(len(history)):
        with indexing_afterwards(Bar) if len(history) >= LONG_HISTORY else nullcontext():
            write_changes(history)
        note_changes(stamp, history)


class Player:
    def __init__(self, sheets: Mapping[str, Sheet], until: datetime | None = None) -> None:
        """Sets up an empty database and checks every input, or writes nothing."""
        self.until = until
        self.refusals: list[Refused] = []
        self.first_day = _first_day(sheets, until)
        self.now = instant(self.first_day)
        stamp, history = Stamp(self.now, ACTOR), None
        with books_lock():
            Installation.objects.create(
                mode=Installation.Mode.REPLAY, started_on=self.first_day, simulated_now=self.now
            )
            for kind in LOADERS:
                if kind == "prices" and kind in sheets:
                    history = check_prices(stamp, Rows(sheets[kind]))
                elif kind in sheets and kind not in TIMED:
                    load(stamp, kind, sheets[kind])
            trades, script = sheets.get("trades"), sheets.get("events")
            if trades and any(trades.columns.get("amendment", ())):
                cause = _(
                    "A replay takes trades as they finally stood, with no cancellations or corrections."
                )
                raise BadRows(trades.name, [Problem(None, "amendment", cause)])
            self.tape = _tape_of(trades) if trades else None
            listed = events.events_of(script) if script else []
        if history:
            _store_history(stamp, history)
        self.script = deque((at, list(group)) for at, group in groupby(listed, lambda event: event.stamp.at))
        ends = [self.now, *(at for at, _group in self.script), *([self.tape.last_at] if self.tape else [])]
        self.last_input = local(max(ends)).date()

    @seldom_collecting()
    def _feed(self, moment: datetime) -> None:
        if self.tape:
            self.tape.feed(moment)
            if self.tape.is_over:
                # Netting can then have its memory.
                self.tape = None
                aside.begin_put_off(Trade)

    @seldom_collecting()
    def _arrive(self, moment: datetime) -> bool:
        """Apply the events that come next, after the trades made by then. False if none comes by a moment."""
        if not self.script or self.script[0][0] > moment:
            self.now = moment
            return False
        self.now, group = self.script.popleft()
        self._feed(self.now)
        clock.simulate(self.now)
        self.refusals += events.apply(group)
        return True

    def _play_until(self, end: datetime) -> Iterator[datetime]:
        return (run.at for run in simulated_runs(end, self._arrive, feed=self._feed))

    def writing_aside(self) -> AbstractContextManager[None]:
        """Play and report within this, if nothing else uses the database."""
        return aside.writing_aside(*WRITTEN_ASIDE)

    def play(self) -> Iterator[datetime]:
        """Run the replay to its end, yielding the simulated time after each step."""
        is_long = bool(self.tape and len(self.tape.trades) >= LONG_TAPE) and aside.is_on()
        with aside.putting_off(Trade, [*IN_ONE_GO, *drop_indexes(Trade)]) if is_long else nullcontext():
            yield from self._play_to_the_end()

    def _play_to_the_end(self) -> Iterator[datetime]:
        if self.until:
            yield from self._play_until(self.until)
            return
        day, calendar = self.last_input, business_calendar()
        yield from self._play_until(instant(day, time.max))
        latest_due = Batch.objects.aggregate(due=Max("due"))["due"] or day
        last_day = calendar.add(max(day, latest_due), GRACE_DAYS)
        while day < last_day and any(outstanding()):
            day = calendar.add(day, 1)
            yield from self._play_until(instant(day, time.max))

    @seldom_collecting()
    def write_reports(self, folder: Path) -> None:
        def write(report: Report) -> None:
            with (folder / f"{report.name}.csv").open("w", encoding="utf-8", newline="") as file:
                write_report(report, None, file)

        read_each(write, [*all_reports(), Report("refusals", Refused._fields, lambda _day: self.refusals)])
