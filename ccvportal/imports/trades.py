"""Passing a file of trades to intake, with tickers and ISINs turned into keys; and then its amendments."""

from dataclasses import replace
from datetime import date
from functools import cache
from typing import Any

from django.utils.translation import gettext as _

from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH
from ccvportal.common.refusals import BadRows, Problem, Refusal
from ccvportal.files.kinds import CORRECT
from ccvportal.files.sheet import Sheet
from ccvportal.imports.identifiers import SecurityIndex
from ccvportal.imports.rows import Loaded, Rows
from ccvportal.interchange.exchanges import amendments
from ccvportal.rulebook.calendar import business_calendar
from settlement.trades.amendments import cancel_trade
from settlement.trades.checking import MAX_TERM, check_trades
from settlement.trades.intake import receive_trades, store_trades, unseen


@article("3002")
def load_trades(stamp: Stamp, rows: Rows) -> Loaded:
    index = SecurityIndex()
    sheet = _from_reports(rows, index) if "settles_on" in rows.sheet.columns else rows.sheet
    names = sheet.columns["security"]
    keys, causes = {}, {}
    for name in set(names) - index.ids.keys() - {None}:
        try:
            keys[name] = index.key(name)
        except Refusal as refusal:
            causes[name] = refusal.message
    if keys:
        sheet = replace(sheet, columns={**sheet.columns, "security": list(map(keys.get, names, names))})
    try:
        return _store(stamp, sheet)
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


def _store(stamp: Stamp, sheet: Sheet) -> Loaded:
    """New trades go in together. Cancellations and corrections follow, in the file's order."""
    kinds = sheet.columns.get("amendment", [])
    amended = sheet.take([place for place, kind in enumerate(kinds) if kind])
    new = sheet.take([place for place, kind in enumerate(kinds) if not kind]) if amended else sheet
    if not amended:
        received = receive_trades(stamp, new)
        return Loaded(new=received.new, unchanged=received.repeated)
    # The good rows are stored even beside bad ones, so that their amendments can be judged too.
    # Any problem then refuses the file, which takes them back.
    trades, problems = check_trades(new, stamp.day, stamp.at)
    fresh, conflicts = unseen(trades)
    loaded = Loaded(new=store_trades(stamp, fresh, sheet.name))
    loaded.unchanged, problems = len(new) - loaded.new, problems + conflicts
    bad = {problem.row for problem in problems}
    unstored = {_key_of(record) for row, record in Rows(new) if row in bad} if bad else set()
    problems += _amend(stamp, amended, loaded, unstored)
    if problems:
        raise BadRows(sheet.name, problems)
    return loaded


def _key_of(record: dict[str, Any]) -> tuple[str, date, int]:
    """The exchange, date and folio of the trade that a record is about."""
    folio = record["folio"] if record.get("corrects") is None else record["corrects"]
    return record["exchange"], record["trade_date"], folio


def _amend(stamp: Stamp, sheet: Sheet, loaded: Loaded, unstored: set[tuple[str, date, int]]) -> list[Problem]:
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
    cause = _("This account sends only the trades of %(exchange)s.") % {"exchange": exchange}
    others = zip(sheet.row_numbers, named, strict=True)
    problems = [Problem(row, "exchange", cause) for row, name in others if name != exchange]
    own = sheet.take([place for place, name in enumerate(named) if name == exchange])
    return replace(own, unread=sheet.unread + problems)


def _from_reports(rows: Rows, index: SecurityIndex) -> Sheet:
    """The FIX reports that can be loaded, by ISIN where it is known and with terms on the CCV's calendar."""
    calendar, columns = business_calendar(), rows.sheet.columns

    @cache
    def term_of(day: date, due: date) -> int:
        for term in range(MAX_TERM + 1):
            if calendar.add(day, term) == due:
                return term
        message = _("The settlement date %(due)s is not a business day within %(most)s of the trade.")
        raise Refusal("bad_term", message % {"due": due, "most": MAX_TERM})

    kept, terms, names = [], [], []
    for place, (row, record) in enumerate(rows):
        if isinstance(record["folio"], str) or isinstance(record.get("corrects"), str):
            rows.problems.append(Problem(row, "folio", _("a folio is a whole number of up to 18 digits")))
        elif record["currency"] != CASH:
            cause = _("The amount is in “%(currency)s”, not in pesos.") % {"currency": record["currency"]}
            rows.problems.append(Problem(row, "price", cause))
        else:
            with rows.noting(row, "term"):
                due = record["settles_on"]
                terms.append(term_of(record["trade_date"], due) if due else record["term"])
                names.append(record["isin"] if index.knows(record["isin"]) else record["security"])
                kept.append(place)
    sheet = rows.sheet.take(kept) if len(kept) < len(columns["folio"]) else rows.sheet
    return replace(sheet, columns={**sheet.columns, "term": terms, "security": names})
