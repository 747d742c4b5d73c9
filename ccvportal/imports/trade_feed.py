"""A file of trades through an exchange's feed: all of it or nothing, or whatever of it is good."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from ccvportal.common import facts, trips
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.roles import EXCHANGES
from ccvportal.files.reading import bad_rows
from ccvportal.files.sheet import Sheet
from ccvportal.imports.rows import Loaded, Rows
from ccvportal.imports.trades import as_reports, counted, load_trades, only_from, problems_of
from ccvportal.interchange.exchanges import feed, kept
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
        return _by_report(stamp, exchange, sheet, originals, partial)


def _by_report(stamp: Stamp, exchange: str, sheet: Sheet, originals: Originals, partial: bool) -> Fed:
    sent = [Item(report) for report in (as_reports(sheet) if sheet.reports is None else sheet.reports)]
    items = feed.judge(stamp, exchange, sent, sheet.name)
    if not partial and (problems := problems_of(sent, allowed=(UNMATCHED_HALF,))):
        raise bad_rows(sheet.name, problems)
    if sheet.reports is None:
        bad = {item.report.row: item.report for item in sent if item.ending.is_kept}
        for row, cells in originals(set(bad)).items():
            bad[row].original = ",".join(cells).encode()
    kept.keep(stamp, exchange, items, sheet.name)
    feed.note_items(stamp, exchange, sent)
    ignored = sum(item.ending.result == Result.IGNORED for item in sent)
    return Fed(counted(sent), [item for item in sent if item.ending.is_kept], ignored)
