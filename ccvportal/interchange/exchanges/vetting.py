"""Checking each report of a batch by itself, with the same checks as a file's rows."""

from collections.abc import Sequence
from datetime import date
from functools import cache

from django.utils.translation import gettext as _

from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.money import CASH
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import EXCHANGES
from ccvportal.files.fix_links import links_of
from ccvportal.files.kinds import CANCEL
from ccvportal.files.sheet import Sheet
from ccvportal.files.trade_reports import IGNORE, TOTALS
from ccvportal.files.words import shown
from ccvportal.interchange.exchanges.outcomes import UNKNOWN_SECURITY, Item, Outcome, Result
from ccvportal.market.identifiers import SecurityIndex
from ccvportal.rulebook.calendar import business_calendar
from settlement.trades.checking import MAX_TERM, check_trades
from settlement.trades.exchanges import Exchange
from settlement.trades.numbering import Numbering, Terms

CODES = {"seller": "bad_agent", "buyer": "bad_agent", "trade_date": "bad_date", "term": "bad_term"}
AS_READ = ("trade_date", "time", "exchange", "folio", "quantity", "price", "trade_type")


def only_own(exchange: str) -> str:
    return _("This account sends only the trades of %(exchange)s.") % {"exchange": exchange}


def _at_a_glance(item: Item, exchange: str) -> None:
    report = item.report
    if report.action == IGNORE:
        item.outcome = Outcome(Result.IGNORED, report.code, report.fault)
    elif exchange and report.exchange and report.exchange != exchange:
        item.refuse("other_exchange", only_own(exchange), "exchange")
    elif report.code:
        item.refuse(report.code, report.fault, report.column)
    elif report.exchange not in EXCHANGES:
        cause = _("the exchange is BMV or BIVA, not %(name)s") % {"name": shown(report.exchange)}
        item.refuse("other_exchange", cause, "exchange")
    elif report.currency != CASH:
        cause = _("The amount is in “%(currency)s”, not in pesos.") % {"currency": shown(report.currency)}
        item.refuse("currency", cause, "price")


def _find_securities(items: Sequence[Item], numbering: Numbering) -> None:
    """The ISIN wins where the CCV knows it."""
    names = {(item.report.isin, item.report.security) for item in items}
    index = SecurityIndex({name for pair in names for name in pair if name})
    found: dict[tuple[str, str], str | Refusal] = {}
    for isin, name in names:
        try:
            found[isin, name] = index.key(isin if isin and index.knows(isin) else name) if name else ""
        except Refusal as refusal:
            found[isin, name] = refusal
    for item in items:
        report = item.report
        if isinstance(key := found[report.isin, report.security], Refusal):
            if item.outcome is None:
                item.refuse(key.code, key.message, "security")
        elif key:
            item.security, item.security_key = index.ids[key], key
            if report.trade_date and report.exchange in EXCHANGES:
                within = numbering.by_security(report.trade_date.toordinal(), Exchange[report.exchange])
                item.scope = key if within else ""


def _terms_on_own_calendar(items: Sequence[Item]) -> list[int | None]:
    if not any(item.report.settles_on for item in items):
        return [item.report.term for item in items]
    calendar = business_calendar()

    @cache
    def term_of(day: date, due: date) -> int:
        for term in range(MAX_TERM + 1):
            if calendar.add(day, term) == due:
                return term
        message = _("The settlement date %(due)s is not a business day within %(most)s of the trade.")
        raise Refusal("bad_term", message % {"due": due, "most": MAX_TERM})

    terms: list[int | None] = []
    for item in items:
        day, due = item.report.trade_date, item.report.settles_on
        try:
            terms.append(term_of(day, due) if day and due else item.report.term)
        except Refusal as refusal:
            item.refuse("bad_term", refusal.message, "term")
            terms.append(None)
    return terms


def _is_unlisted(item: Item) -> bool:
    return item.outcome is not None and item.outcome.code == UNKNOWN_SECURITY


def _check_terms(stamp: Stamp, items: Sequence[Item]) -> None:
    reports = [item.report for item in items]
    columns = {name: [getattr(report, name) for report in reports] for name in AS_READ}
    columns["security"] = [item.security_key for item in items]
    columns["term"] = _terms_on_own_calendar(items)
    # A half is checked as if its member were on both sides.
    columns["seller"] = [report.seller or report.buyer for report in reports]
    columns["buyer"] = [report.buyer or report.seller for report in reports]
    sheet = Sheet("", columns, list(range(1, len(items) + 1)))
    trades, problems = check_trades(sheet, stamp.day, stamp.at, keep_repeats=True)
    for problem in problems:
        item = items[(problem.row or 0) - 1]
        # A report must not be told that it waits for its security, if it would then be set aside.
        if item.outcome is None or (_is_unlisted(item) and problem.column != "security"):
            item.refuse(CODES.get(problem.column, f"bad_{problem.column}"), problem.cause, problem.column)
    good = zip(trades.row.tolist(), trades.terms.T.tolist(), trades.type_code.tolist(), strict=True)
    for row, terms, type_code in good:
        items[row - 1].terms, items[row - 1].type_code = Terms(*terms), type_code


@article("317")
def vet(stamp: Stamp, exchange: str, items: Sequence[Item], numbering: Numbering) -> None:
    """Refuse those that cannot be booked whatever the books hold, and give the rest their terms and links."""
    for item in items:
        _at_a_glance(item, item.kept.exchange if item.kept else exchange)
    about_trades = [item for item in items if item.report.action not in (IGNORE, TOTALS)]
    if not about_trades:
        return
    _find_securities(about_trades, numbering)
    sound = [item for item in about_trades if item.outcome is None or _is_unlisted(item)]
    for item in sound:
        item.links = links_of(item.report, item.scope)
    if with_terms := [item for item in sound if item.report.action != CANCEL]:
        _check_terms(stamp, with_terms)
