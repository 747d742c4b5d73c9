"""Passing a file of trades to intake, with tickers and ISINs turned into keys; and then its amendments."""

from collections import Counter
from collections.abc import Container, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.refusals import BadRows, Problem, Refusal
from ccvportal.files.kinds import CORRECT
from ccvportal.files.sheet import Sheet
from ccvportal.files.trade_reports import FOLIO, NEW, UNKNOWN, Report
from ccvportal.imports.rows import Loaded, Rows
from ccvportal.interchange.exchanges import amendments, feed, kept
from ccvportal.interchange.exchanges.outcomes import Item, Result
from ccvportal.interchange.exchanges.vetting import only_own
from ccvportal.market.identifiers import SecurityIndex
from settlement.trades.amendments import cancel_trade
from settlement.trades.checking import check_trades
from settlement.trades.folios import Folio
from settlement.trades.intake import ask_ahead_for, unseen, write_trades

Key = tuple[str, date, Folio, str]
AS_READ = (
    "trade_date",
    "time",
    "exchange",
    "folio",
    "security",
    "seller",
    "buyer",
    "quantity",
    "price",
    "term",
    "trade_type",
)


@article("3002")
def load_trades(stamp: Stamp, rows: Rows) -> Loaded:
    if (sheet := rows.sheet).reports is not None:
        return _load_reports(stamp, rows, sheet.reports)
    names = sheet.columns["security"]
    index = SecurityIndex(set(names))
    keys, causes = {}, {}
    for name in set(names) - index.ids.keys() - {None}:
        try:
            keys[name] = index.key(name)
        except Refusal as refusal:
            causes[name] = refusal.message
    if keys:
        sheet = replace(sheet, columns={**sheet.columns, "security": list(map(keys.get, names, names))})
    try:
        loaded = _store(stamp, sheet)
    except BadRows as refused:
        # Intake knows only keys, so it cannot tell a ticker that is unknown from one that is shared.
        name_in = dict(zip(sheet.row_numbers, names, strict=True))
        rows.problems += [
            replace(problem, cause=causes.get(name_in[problem.row], problem.cause))
            if problem.row and problem.column == "security"
            else problem
            for problem in refused.problems
        ]
        return Loaded()
    if not rows.problems:
        _resolve_kept(stamp, sheet)
    return loaded


def _store(stamp: Stamp, sheet: Sheet) -> Loaded:
    """New trades go in together. Cancellations and corrections follow, in the file's order."""
    kinds = sheet.columns.get("amendment", [])
    amended = sheet.take([place for place, kind in enumerate(kinds) if kind])
    new = sheet.take([place for place, kind in enumerate(kinds) if not kind]) if amended else sheet
    # The good rows are stored even beside bad ones, so that their amendments can be judged too.
    # Any problem then refuses the file, which takes them back.
    trades, problems = check_trades(new, stamp.day, stamp.at)
    ask_ahead_for(trades)
    fresh, conflicts = unseen(trades)
    if len(fresh) and (amended or not (problems or conflicts)):
        write_trades(stamp, fresh, sheet.name)
    loaded = Loaded(new=len(fresh))
    loaded.unchanged, problems = len(new) - loaded.new, problems + conflicts
    bad = {problem.row for problem in problems}
    unstored = {_key_of(record) for row, record in Rows(new) if row in bad} if bad and amended else set()
    problems += _amend(stamp, amended, loaded, unstored) if amended else []
    if problems:
        raise BadRows(sheet.name, problems)
    return loaded


def _key_of(record: dict[str, Any]) -> Key:
    """The exchange, date, folio and security of the trade that a record is about."""
    folio = record["folio"] if record.get("corrects") is None else record["corrects"]
    return record["exchange"], record["trade_date"], folio, record["security"] or ""


def _amend(stamp: Stamp, sheet: Sheet, loaded: Loaded, unstored: set[Key]) -> list[Problem]:
    """Apply the amendments, but for those of trades that are ``unstored``. Returns what is wrong."""
    rows = Rows(sheet)
    for place, (row, record) in enumerate(rows):
        corrected = None
        if record["amendment"] == CORRECT:
            # One at a time, since two corrections of a trade share its folio.
            corrected, problems = check_trades(sheet.take([place]), stamp.day, stamp.at)
            rows.problems += problems
            if problems:
                continue
        if _key_of(record) in unstored:
            continue
        with rows.noting(row, "folio"):
            trade = amendments.amended_trade(*_key_of(record))
            if corrected is None and record["security"] not in (None, trade.security.key):
                raise amendments.other_security(trade.key)
            if corrected is None:
                changed = cancel_trade(stamp, trade)
            else:
                changed = amendments.correct(stamp, trade, corrected, sheet.name, record.get("report", ""))
            loaded.changed += changed
            loaded.unchanged += not changed
    return rows.problems


def only_from(exchange: str, sheet: Sheet) -> Sheet:
    """A feed's sheet, in which any row of another exchange is a problem. Nothing else is told of that row."""
    named = sheet.columns["exchange"]
    if set(named) <= {exchange}:
        return sheet
    cause = only_own(exchange)
    others = zip(sheet.row_numbers, named, strict=True)
    problems = [Problem(row, "exchange", cause) for row, name in others if name != exchange]
    own = sheet.take([place for place, name in enumerate(named) if name == exchange])
    return replace(own, unread=sheet.unread + problems)


def as_reports(sheet: Sheet) -> list[Report]:
    """A table's rows, even those that could not be read, as a feed takes them."""
    reports = {}
    for part in (sheet, sheet.unread_rows or sheet.take([])):
        for row, record in Rows(part):
            cells = {name: record[name] for name in AS_READ if record.get(name) is not None}
            report = reports[row] = Report(row, action=record.get("amendment") or NEW, **cells)
            report.ids = {} if report.folio is None else {FOLIO: str(report.folio)}
            if report.action != NEW and record.get("corrects") is not None:
                report.earlier = {FOLIO: str(record["corrects"])}
    for problem in sheet.unread:
        report = reports.setdefault(problem.row or 0, Report(problem.row or 0))
        report.refuse("bad_report", problem.cause, problem.column)
        report.action = UNKNOWN if problem.column == "amendment" else report.action
    return [report for _row, report in sorted(reports.items())]


def problems_of(items: Sequence[Item], allowed: Container[str] = ()) -> list[Problem]:
    left = (item for item in items if item.ending.is_kept and item.ending.code not in allowed)
    return [Problem(item.report.row, item.ending.column, item.ending.reason) for item in left]


def counted(items: Sequence[Item]) -> Loaded:
    counts = Counter((item.ending.result, item.report.action == NEW) for item in items if item.counts)
    repeated = counts[Result.REPEATED, True] + counts[Result.REPEATED, False]
    return Loaded(counts[Result.BOOKED, True], counts[Result.BOOKED, False], repeated)


def _load_reports(stamp: Stamp, rows: Rows, reports: Sequence[Report]) -> Loaded:
    sent = [Item(report) for report in reports]
    items = feed.judge(stamp, "", sent, rows.sheet.name)
    # The reader judged the messages without the books, which may hold the other half of one.
    rows.problems = problems_of(sent)
    if not rows.problems:
        kept.keep(stamp, "", items, rows.sheet.name)
    return counted(sent)


def _resolve_kept(stamp: Stamp, sheet: Sheet) -> None:
    """A table may bring the trade that a kept cancellation waits for, or the good row for a bad report."""
    if kept.any_open():
        named = kept.folios_awaited()
        places = [place for place, folio in enumerate(sheet.columns["folio"]) if folio in named]
        if again := [Item(report) for report in as_reports(sheet.take(places))]:
            kept.keep(stamp, "", feed.judge(stamp, "", again, sheet.name), sheet.name)
