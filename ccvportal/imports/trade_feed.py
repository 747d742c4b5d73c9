"""A file of trades through an exchange's feed: all of it or nothing, or whatever of it is good."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from ccvportal.common import facts, trips
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.garbage import seldom_collecting
from ccvportal.common.lock import books_lock
from ccvportal.common.roles import EXCHANGES
from ccvportal.files.reading import bad_rows
from ccvportal.files.sheet import Sheet
from ccvportal.files.trade_reports import Report
from ccvportal.imports.rows import Loaded, Rows
from ccvportal.imports.trades import as_reports, counted, load_trades, only_from, problems_of
from ccvportal.interchange.exchanges import feed, kept, parts
from ccvportal.interchange.exchanges.outcomes import UNMATCHED_HALF, Item, Result
from ccvportal.market.identifiers import SecurityIndex
from settlement.trades.intake import in_few_trips

# A table's rows as they were written, by their numbers.
Originals = Callable[[set[int]], Mapping[int, Sequence[str]]]


@dataclass
class Fed:
    """``left`` are the rows that wait or were set aside."""

    loaded: Loaded
    left: list[Item] = field(default_factory=list)
    ignored: int = 0

    def count(self, result: Result) -> int:
        return sum(item.ending.result == result for item in self.left)


def _whole_table(stamp: Stamp, exchange: str, sheet: Sheet) -> Fed:
    own = Rows(only_from(exchange, sheet) if exchange else sheet)
    loaded = load_trades(stamp, own)
    own.refuse_if_bad()
    rows = Counter(sheet.columns["exchange"])
    for name in rows.keys() & EXCHANGES:
        repeated = min(loaded.unchanged, rows[name]) if len(rows) == 1 or not loaded.new else 0
        feed.note_heard(stamp, name, {Result.BOOKED: rows[name] - repeated, Result.REPEATED: repeated})
    return Fed(loaded)


@article("316")
def feed_trades(stamp: Stamp, exchange: str, sheet: Sheet, originals: Originals, *, partial: bool) -> Fed:
    """Without ``partial``, any bad row refuses the file. Half a trade is not bad: it waits for the other.

    The caller holds the lock, and rolls back if it is refused.
    """
    if len(sheet) == 1:
        trips.ask_ahead(lambda: SecurityIndex(sheet.columns["security"]), kept.any_open)
    with facts.reacting(), in_few_trips():
        if sheet.reports is None and not partial:
            return _whole_table(stamp, exchange, sheet)
        sent = [Item(report) for report in _reports(sheet)]
        _by_report(stamp, exchange, sheet, sent, originals, partial)
        return _outcome(sent)


def _reports(sheet: Sheet) -> Sequence[Report]:
    return as_reports(sheet) if sheet.reports is None else sheet.reports


def _by_report(
    stamp: Stamp, exchange: str, sheet: Sheet, sent: Sequence[Item], originals: Originals, partial: bool
) -> None:
    items = feed.judge(stamp, exchange, sent, sheet.name)
    if not partial and (problems := problems_of(sent, allowed=(UNMATCHED_HALF,))):
        raise bad_rows(sheet.name, problems)
    if sheet.reports is None:
        bad = {item.report.row: item.report for item in sent if item.ending.is_kept}
        for row, cells in originals(set(bad)).items():
            bad[row].original = ",".join(cells).encode()
    kept.keep(stamp, exchange, items, sheet.name)
    feed.note_items(stamp, exchange, sent)


def _outcome(sent: Sequence[Item]) -> Fed:
    ignored = sum(item.ending.result == Result.IGNORED for item in sent)
    return Fed(counted(sent), [item for item in sent if item.ending.is_kept], ignored)


def is_in_parts(sheet: Sheet, partial: bool) -> bool:
    """Only a file whose rows each stand alone can be. One that is whole or nothing needs one transaction."""
    rows = len(sheet) + len(sheet.unread) if sheet.reports is None else len(sheet.reports)
    return partial and rows > parts.REPORTS_A_PART


@article("316")
def feed_in_parts(stamp: Stamp, exchange: str, sheet: Sheet, originals: Originals) -> Fed:
    """Book what is good of a long file, with a transaction for each part. The caller holds no lock.

    Each report counts once, so if the work breaks off, sending the file again completes it.
    """
    reports = _reports(sheet)
    sent = [Item(report) for report in reports]
    written = originals({report.row for report in reports}) if sheet.reports is None else {}

    def as_written(rows: set[int]) -> Mapping[int, Sequence[str]]:
        return {row: written[row] for row in rows if row in written}

    for places in parts.parts_of(reports):
        with seldom_collecting(), books_lock(), facts.reacting(), in_few_trips():
            _by_report(stamp, exchange, sheet, [sent[place] for place in places], as_written, partial=True)
    return _outcome(sent)
