"""Passing a file of trades to intake, with tickers and ISINs turned into keys; and then its amendments."""

from dataclasses import replace
from datetime import date
from functools import cache

from django.utils.translation import gettext as _

from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH
from ccvportal.common.refusals import BadRows, Problem, Refusal
from ccvportal.files.kinds import CANCEL, CORRECT
from ccvportal.files.sheet import Sheet
from ccvportal.imports.identifiers import SecurityIndex
from ccvportal.imports.rows import Loaded, Rows
from ccvportal.interchange import amendments
from ccvportal.rulebook.calendar import business_calendar
from settlement.trades.amendments import cancel_trade
from settlement.trades.checking import MAX_TERM, check_trades
from settlement.trades.intake import receive_trades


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
        return _store(stamp, rows, sheet)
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


def _store(stamp: Stamp, rows: Rows, sheet: Sheet) -> Loaded:
    """New trades go in together. Cancellations and corrections follow, in the file's order."""
    kinds = sheet.columns.get("amendment", [])
    amended = sheet.take([place for place, kind in enumerate(kinds) if kind])
    new = sheet.take([place for place, kind in enumerate(kinds) if not kind]) if amended else sheet
    received = receive_trades(stamp, new)
    loaded = Loaded(new=received.new, unchanged=received.repeated)
    if amended:
        _amend(stamp, rows, amended, loaded)
    return loaded


def _amend(stamp: Stamp, rows: Rows, sheet: Sheet, loaded: Loaded) -> None:
    places = [place for place, kind in enumerate(sheet.columns["amendment"]) if kind == CORRECT]
    corrections = {}
    for place in places:
        # One at a time, since two corrections of a trade share its folio.
        corrections[sheet.row_numbers[place]], problems = check_trades(sheet.take([place]), stamp.day)
        if problems:
            raise BadRows(sheet.name, problems)
    for row, record in Rows(sheet):
        with rows.noting(row, "folio"):
            folio = record["folio"] if record.get("corrects") is None else record["corrects"]
            trade = amendments.amended_trade(record["exchange"], record["trade_date"], folio)
            if record["amendment"] == CANCEL:
                changed = cancel_trade(stamp, trade)
            else:
                changed = amendments.correct(
                    stamp, trade, corrections[row], sheet.name, record.get("report", "")
                )
            loaded.changed += changed
            loaded.unchanged += not changed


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
