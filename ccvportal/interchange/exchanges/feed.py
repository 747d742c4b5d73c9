"""An exchange's feed: it books what is good, and keeps what is not with its reason (articles 316 to 318).

``parse`` needs neither the lock nor the database. ``book`` joins its caller's transaction, so that a session
can commit its next sequence number with the trades.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from ccvportal.common import bulk
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import EXCHANGES
from ccvportal.files.fix_reports import KINDS, read_report
from ccvportal.files.kinds import CANCEL, CORRECT
from ccvportal.files.trade_reports import NEW, TOTALS, Report
from ccvportal.interchange.exchanges import kept
from ccvportal.interchange.exchanges.amending import amend
from ccvportal.interchange.exchanges.booking import book_new
from ccvportal.interchange.exchanges.known_trades import KnownTrades
from ccvportal.interchange.exchanges.outcomes import UNKNOWN_SECURITY, Item, Outcome, Result
from ccvportal.interchange.exchanges.vetting import vet
from ccvportal.interchange.models import FeedDay
from settlement.trades.intake import in_few_trips
from settlement.trades.numbering import Numbering
from settlement.trades.totals import receive_totals

__all__ = ["KINDS", "Outcome", "Report", "Result", "book", "judge", "note_heard", "parse"]


def parse(messages: Iterable[bytes]) -> list[Report]:
    """One report for each whole message. One that cannot be read carries its fault."""
    return [read_report(message, row=row) for row, message in enumerate(messages, 1)]


def _take_totals(stamp: Stamp, item: Item) -> None:
    report = item.report
    try:
        day = report.trade_date or stamp.day
        receive_totals(stamp, report.exchange, day, report.trades or 0, report.quantity, report.amount)
        item.outcome = Outcome(Result.BOOKED, TOTALS)
    except Refusal as refusal:
        item.refuse(refusal.code, refusal.message)
    item.counts = False


def _is_ready(item: Item) -> bool:
    """A cancellation is judged even if its security is not listed, since its trade may be in another."""
    return item.outcome is None or (item.report.action == CANCEL and item.outcome.code == UNKNOWN_SECURITY)


def judge(stamp: Stamp, exchange: str, sent: Sequence[Item], source: str) -> list[Item]:
    """Book what can be of these and of the kept reports that they bear on. The caller holds the lock.

    Returns them all, each with its outcome. New trades go in first, so a cancellation may come early.
    """
    for item in sent:
        # SecurityExchange (207) is only where a security is listed, and both exchanges trade it.
        if exchange and exchange in (item.report.venue, item.report.exchange or exchange):
            item.report.exchange = exchange
    own = [item for item in sent if not exchange or item.report.exchange == exchange]
    items, numbering = [*kept.woken_by(own), *sent], Numbering()
    if all(item.kept for item in items):
        items.sort(key=lambda item: item.kept.pk if item.kept else 0)
    vet(stamp, exchange, items, numbering)
    if ready := [item for item in items if item.report.action != TOTALS and _is_ready(item)]:
        books = KnownTrades(ready, numbering)
        book_new(stamp, [item for item in ready if item.report.action == NEW], books, source)
        amend(stamp, [item for item in ready if item.report.action in (CANCEL, CORRECT)], books, source)
        books.save_links()
    for item in items:
        if item.outcome is None:
            _take_totals(stamp, item)
    return items


def note_heard(stamp: Stamp, exchange: str, counts: Mapping[Result, int]) -> None:
    """Add to the day's counts of an exchange's feed. The caller holds the lock."""
    today, added = (
        {"exchange": exchange, "day": stamp.day},
        {str(each): counts.get(each, 0) for each in Result},
    )
    bulk.add_to_row(FeedDay, today, added, last_heard=bulk.instant(stamp.at))


def note_items(stamp: Stamp, exchange: str, items: Sequence[Item]) -> None:
    # Control totals show that the feed is alive, and are no report to count.
    counts = Counter(
        (exchange or item.report.exchange, None if item.ending.code == TOTALS else item.ending.result)
        for item in items
    )
    for name in {name for name, _result in counts}.intersection(EXCHANGES):
        note_heard(stamp, name, {result: counts[name, result] for result in Result})


@article("316")
@locked
def book(stamp: Stamp, exchange: str, reports: Sequence[Report], source: str = "FIX") -> list[Outcome]:
    """One outcome for each report, in order. With no ``exchange``, each report may be either's."""
    sent = [Item(report) for report in reports]
    with in_few_trips():
        kept.keep(stamp, exchange, judge(stamp, exchange, sent, source), source)
    note_items(stamp, exchange, sent)
    return [item.ending for item in sent]
