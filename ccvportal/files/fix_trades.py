"""A FIX log as the records of a file of trades: one for each trade, however many reports tell of it."""

from collections import Counter
from dataclasses import replace
from datetime import date
from functools import cache, lru_cache

import holidays
import numpy as np
from django.utils.translation import gettext as _

from ccvportal.common.articles import article
from ccvportal.common.money import CASH
from ccvportal.common.refusals import Problem
from ccvportal.files import limits
from ccvportal.files.fix_links import Index, Known, links_of, shared_folio
from ccvportal.files.fix_meanings import CAPTURE
from ccvportal.files.fix_messages import messages
from ccvportal.files.fix_reports import read_report
from ccvportal.files.kinds import CANCEL, CORRECT
from ccvportal.files.records import Records
from ccvportal.files.sheet import Unreadable, counted
from ccvportal.files.trade_reports import IGNORE, NEW, REPORT_ID, TOTALS, Report, plain_id
from ccvportal.files.words import shown, ticker

REPORT = CAPTURE
AS_READ = ("trade_date", "time", "exchange", "quantity", "price", "trade_type", "isin", "settles_on")


@cache
def _holidays(year: int) -> list[date]:
    return list(holidays.financial_holidays("XMEX", years=[year, min(year + 1, date.max.year)]))


@lru_cache(maxsize=1000)
def _business_days(first: date, last: date) -> int:
    """The business days between two dates on the published calendar. The loader counts on the CCV's own."""
    return int(np.busday_count(first, last, holidays=_holidays(first.year)))


def _term(report: Report) -> int | None:
    due, day = report.settles_on, report.trade_date
    return _business_days(day, due) if due and day else report.term


@lru_cache(maxsize=20_000)
def _ticker(name: str) -> str:
    return ticker(name)


def lone_half() -> str:
    return _(
        "The report has one side, and no report of the other matches it. "
        "A trade needs one buying and one selling Side (54)."
    )


def halves_differ() -> str:
    return _(
        "The buyer's and the seller's reports of this match differ in security, quantity, price or term."
    )


def _agree(one: Report, other: Report) -> bool:
    """Whether two reports can be of one trade. Two members may each have timed it themselves."""
    figures = [(_ticker(each.security), each.quantity, each.price) for each in (one, other)]
    stated = [(one.seller, other.seller), (one.buyer, other.buyer), (_term(one), _term(other))]
    timed_alike = one.time == other.time or bool(one.side or other.side)
    unstated = ("", None)
    return (
        figures[0] == figures[1]
        and timed_alike
        and all(a == b or a in unstated or b in unstated for a, b in stated)
    )


def _joined(one: Report, other: Report) -> Report:
    return replace(
        one,
        folio=shared_folio(one, other),
        seller=one.seller or other.seller,
        buyer=one.buyer or other.buyer,
        time=min(filter(None, (one.time, other.time))),
    )


class _Trades:
    """The trades of one log. With no books to ask, it drops only what it can see is told twice."""

    def __init__(self) -> None:
        self.index = Index()
        self.found: list[Known] = []
        self.repeats: list[int] = []
        self.other_security: list[int] = []

    def add(self, report: Report) -> None:
        links = links_of(report, "")
        for known in self.index.linked(links):
            if _agree(first := known.detail, report):
                self.index.link(known, links)
                if first.is_half and (first.side != report.side or not report.is_half):
                    known.detail = _joined(first, report)
                    known.folio = known.detail.folio
                else:
                    self.repeats.append(report.row)
                return
        known = Known(report.exchange, report.trade_date, report.folio, report.security, set(links), report)
        self.found.append(self.index.add(known))

    def half_fault(self, half: Report) -> str:
        sides = {known.detail.side for known in self.index.linked(links_of(half, ""))}
        return halves_differ() if len(sides) > 1 else lone_half()

    def amended_folio(self, report: Report) -> int | str | None:
        named = self.index.amended(report)
        same = [k for k in named if not report.security or _ticker(k.security) == _ticker(report.security)]
        if named and not same:
            self.other_security.append(report.row)
        if len(same) == 1:
            return same[0].folio
        earlier = report.earlier.values()
        return earlier_folio(report) or (
            report.folio
            if report.ids.keys() & {"1003", "880"}
            else next(map(plain_id, earlier), report.folio)
        )


def earlier_folio(report: Report) -> int | str | None:
    """The folio that an amendment's own replaces, if it names one by the same kind of id."""
    tags = (tag for tag, text in report.ids.items() if plain_id(text) == report.folio)
    return next((plain_id(report.earlier[tag]) for tag in tags if tag in report.earlier), None)


def _add(records: Records, report: Report, amended: int | str | None = None) -> None:
    renumbered = report.action == CORRECT and earlier_folio(report) == amended != report.folio
    cells = {name: getattr(report, name) for name in AS_READ}
    cells |= {name: getattr(report, name) or None for name in ("security", "seller", "buyer")}
    records.add(
        report.row,
        {},
        **cells,
        term=_term(report),
        folio=report.folio if amended is None or renumbered else amended,
        amendment=None if report.action == NEW else report.action,
        corrects=amended if renumbered else None,
        report=report.ids.get(REPORT_ID, ""),
        currency=shown(report.currency) if report.currency != CASH else CASH,
    )


def _fill(records: Records, reports: list[Report]) -> None:
    trades = _Trades()
    for report in reports:
        if report.action == NEW:
            trades.add(report)
    rows: list[tuple[Report, int | str | None]] = [(known.detail, None) for known in trades.found]
    halves: dict[tuple[object, ...], int] = {}
    for report in reports:
        if report.action in (CANCEL, CORRECT):
            folio = trades.amended_folio(report)
            if report.action == CORRECT and report.is_half:
                key = report.exchange, report.trade_date, folio, report.quantity, report.price
                first = rows[place := halves[key]][0] if key in halves else None
                if first and first.side != report.side and _agree(first, report):
                    rows[place] = _joined(first, report), folio
                    del halves[key]
                    continue
                halves[key] = len(rows)
            rows.append((report, folio))
    for report, folio in sorted(rows, key=lambda pair: pair[0].row):
        if report.is_half and report.action != CANCEL:
            records.problems.append(Problem(report.row, "", trades.half_fault(report)))
        else:
            _add(records, report, folio)
    repeats = _("Reports of a trade that an earlier one told: %(count)d (rows %(rows)s).")
    others = _("Amendments in another security than their trade's, which stands: %(count)d (rows %(rows)s).")
    records.warnings += counted(repeats, trades.repeats) + counted(others, trades.other_security)


@article("317")
def read_reports(log: bytes) -> Records:
    records, skipped = Records("FIX TradeCaptureReport"), Counter[str]()
    records.reports, ignored, good = [], [], []
    for row, (message, separator) in enumerate(messages(log), 1):
        report = read_report(message, separator, row)
        if report.code == "unsupported_message":
            skipped[report.kind] += 1
            continue
        records.reports.append(report)
        if report.action == IGNORE:
            ignored.append(report)
        elif report.code:
            records.problems.append(Problem(row, report.column, report.fault))
            if len(records.problems) >= limits.PROBLEMS_NAMED:
                break
        elif report.action != TOTALS:
            good.append(report)
    if skipped:
        kinds = ", ".join(f"35={shown(kind)}: {count}" for kind, count in skipped.most_common(10))
        warning = _("Skipped messages that are not trade reports: %(count)d (%(kinds)s).")
        records.warnings.append(warning % {"count": skipped.total(), "kinds": kinds})
    if not records.reports:
        none = _("The log has no TradeCaptureReport (35=AE) or ExecutionReport (35=8).")
        raise Unreadable(" ".join([none, *records.warnings]))
    if ignored:
        (warning,) = counted(_("Reports skipped: %(count)d (rows %(rows)s)."), [each.row for each in ignored])
        records.warnings.append(" ".join([warning, *list(dict.fromkeys(each.fault for each in ignored))[:5]]))
    _fill(records, good)
    records.warnings += _remarks(good)
    return records


def _remarks(reports: list[Report]) -> list[str]:
    remarks = []
    if days := sorted({report.settles_on for report in reports if report.settles_on}):
        remark = _("The term counts business days to the settlement date: %(days)s.")
        remarks.append(remark % {"days": ", ".join(map(str, days[:5])) + (", …" if days[5:] else "")})
    if currencies := sorted({report.currency for report in reports} - {CASH}):
        remark = _("Prices are in %(currencies)s. Only trades in pesos can be loaded.")
        remarks.append(remark % {"currencies": ", ".join(map(shown, currencies[:5]))})
    other_day = [report.row for report in reports if report.other_day]
    return remarks + counted(
        _("Times that fall on another day in Mexico City: %(count)d (rows %(rows)s)."), other_day
    )
