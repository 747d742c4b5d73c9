"""FIX 4.4 and 5.0 TradeCaptureReports as the records of a file of trades (article 317)."""

import re
from collections import Counter
from datetime import UTC, date, datetime
from functools import cache, lru_cache

import holidays
import numpy as np
from django.utils.translation import gettext as _

from ccvportal.common.articles import article
from ccvportal.common.clock import local
from ccvportal.common.money import CASH
from ccvportal.files.fix_messages import Fields, fields_of, messages, type_of
from ccvportal.files.kinds import CANCEL, CORRECT
from ccvportal.files.records import BadMessage, Records
from ccvportal.files.sheet import Unreadable, counted
from ccvportal.files.words import is_empty, shown

REPORT = "AE"
EXCHANGES = {"XMEX": "BMV"}
# Where a folio may be, each with the tag by which an amendment names the earlier one.
FOLIOS = {"1003": "1126", "571": "572", "880": "", "17": "19"}
FOLIO = re.compile(r"[0-9]{1,18}")
NUMBER = re.compile(r"-?([0-9]+\.?[0-9]*|\.[0-9]+)")
TIMESTAMP = re.compile(r"[0-9]{8}-[0-9:]{8}(\.[0-9]{1,12})?")
# TradeReportTransType, TradeReportType and ExecType. A value that is not here reports no firm trade.
AMENDMENTS = {
    "487": {"0": "", "N": "", "1": CANCEL, "C": CANCEL, "2": CORRECT, "R": CORRECT, "4": CANCEL, "5": CANCEL},
    "856": {"0": "", "5": CORRECT, "6": CANCEL, "7": CANCEL},
    "150": {"F": "", "0": "", "2": "", "G": CORRECT, "H": CANCEL},
}
SIDES = {"1": ["buyer"], "2": ["seller"], "5": ["seller"], "6": ["seller"], "8": ["buyer", "seller"]}
# PartyRole: the executing firm, or else the entering firm.
FIRMS = ("1", "7")
TERMS = {"0": "", "1": "0", "2": "1", "3": "2", "4": "3", "5": "4", "9": "5"}
# TrdType (828). 47 is a financing transaction, which FIX uses for repos and loans alike.
TRADE_TYPES = {"": "", "0": "regular", "1": "block", "38": "block", "47": "repo"}
TAG_NAMES = {
    "31": "LastPx",
    "32": "LastQty",
    "49": "SenderCompID",
    "55": "Symbol",
    "60": "TransactTime",
    "63": "SettlType",
    "64": "SettlDate",
    "75": "TradeDate",
    "150": "ExecType",
    "487": "TradeReportTransType",
    "571": "TradeReportID",
    "856": "TradeReportType",
}

Tags = dict[str, str]


def _unusable(tag: str, value: str | None) -> BadMessage:
    message = _("%(field)s cannot be “%(value)s” here.") if value else _("The report has no %(field)s.")
    return BadMessage(message % {"field": f"{TAG_NAMES[tag]} ({tag})", "value": shown(value or "")})


def _matching(tags: Tags, tag: str, pattern: re.Pattern[str]) -> str:
    if not pattern.fullmatch(tags.get(tag, "")):
        raise _unusable(tag, tags.get(tag))
    return tags[tag]


def _day(tags: Tags, tag: str) -> date:
    try:
        return date.fromisoformat(tags.get(tag, ""))
    except ValueError:
        raise _unusable(tag, tags.get(tag)) from None


def _made_at(tags: Tags) -> datetime:
    text = _matching(tags, "60", TIMESTAMP)
    try:
        return local(
            datetime.fromisoformat(f"{text[:4]}-{text[4:6]}-{text[6:8]}T{text[9:21]}").replace(tzinfo=UTC)
        )
    except (ValueError, OverflowError):
        raise _unusable("60", text) from None


@cache
def _holidays(year: int) -> list[date]:
    return list(holidays.financial_holidays("XMEX", years=[year, min(year + 1, date.max.year)]))


@lru_cache(maxsize=1000)
def _business_days(first: date, last: date) -> int:
    """The business days between two dates on the published calendar. The loader counts on the CCV's own."""
    return int(np.busday_count(first, last, holidays=_holidays(first.year)))


def _term(tags: Tags, day: date, due: date | None) -> str:
    if due and due < day:
        raise _unusable("64", tags["64"])
    if not due and tags.get("63", "0") not in TERMS:
        raise _unusable("63", tags["63"])
    return str(_business_days(day, due)) if due else TERMS[tags.get("63", "0")]


def _amendment(tags: Tags) -> str:
    found = set()
    for tag, meanings in AMENDMENTS.items():
        if tag in tags:
            if tags[tag] not in meanings:
                raise _unusable(tag, tags[tag])
            found.add(meanings[tags[tag]])
    return CANCEL if CANCEL in found else max(found, default="")


def _folios(tags: Tags) -> tuple[str, str]:
    """The report's own folio, and that of the trade which it amends."""
    present = [tag for tag in FOLIOS if tags.get(tag)]
    if not present:
        raise _unusable("571", None)
    tag = next((tag for tag in present if FOLIO.fullmatch(tags[tag])), present[0])
    return tags[tag], tags.get(FOLIOS[tag]) or tags[tag]


def _parties(fields: Fields) -> dict[str, str]:
    sides: list[tuple[str, dict[str, str]]] = []
    party = ""
    for tag, value in fields:
        if tag == "54":
            sides.append((value, {}))
        elif tag == "448":
            party = value
        elif tag == "452" and sides:
            sides[-1][1].setdefault(value, party)
    named = [
        (column, next((roles[role] for role in FIRMS if role in roles), ""))
        for side, roles in sides
        for column in SIDES.get(side, [""])
    ]
    if sorted(column for column, firm in named if firm) != ["buyer", "seller"] or len(named) != 2:
        raise BadMessage(
            _("A report needs one buying and one selling Side (54), each with its executing firm (452=1).")
        )
    return dict(named)


def _security(tags: Tags) -> str:
    if tags.get("55", "") not in ("", "[N/A]"):
        return f"{tags['55']} {tags.get('65', '')}".strip()
    if not tags.get("48"):
        raise _unusable("55", None)
    return tags["48"]


def _folio(text: str) -> int | str:
    return int(text) if FOLIO.fullmatch(text) else shown(text)


def _add(records: Records, row: int, fields: Fields, other_day: list[int]) -> None:
    tags: Tags = {tag: value for tag, value in reversed(fields)}  # noqa: C416 (the first of each wins)
    if tags.get("555", "0") != "0":
        raise BadMessage(_("The report has legs (555), and only single trades in shares are cleared."))
    amendment, day, (folio, earlier) = _amendment(tags), _day(tags, "75"), _folios(tags)
    market = next((tags[tag] for tag in ("1301", "207", "30", "49") if tags.get(tag)), "")
    cells = dict.fromkeys(["time", "security", "seller", "buyer", "quantity", "price", "term"], "")
    due = None
    if amendment != CANCEL:
        made_at, due = _made_at(tags), _day(tags, "64") if "64" in tags else None
        cells |= _parties(fields) | {
            "time": made_at.time().isoformat(),
            "security": _security(tags),
            "quantity": _matching(tags, "32", NUMBER),
            "price": _matching(tags, "31", NUMBER),
            "term": _term(tags, day, due),
        }
        if made_at.date() != day:
            other_day.append(row)
        if any(is_empty(cells[name]) for name in ("security", "seller", "buyer")):
            raise BadMessage(_("The report leaves its security or one of its firms blank."))
    if is_empty(market):
        raise _unusable("49", market)
    records.add(
        row,
        cells
        | {"trade_date": day.isoformat(), "exchange": EXCHANGES.get(market, market), "amendment": amendment}
        | {"trade_type": TRADE_TYPES.get(tags.get("828", ""), "other")},
        folio=_folio(earlier if amendment == CANCEL else folio),
        corrects=_folio(earlier) if amendment == CORRECT and earlier != folio else None,
        report=tags.get("571", ""),
        isin=tags.get("48", "") if tags.get("22") == "4" else "",
        settles_on=due,
        currency=shown(tags.get("15", CASH)),
    )


@article("317")
def read_reports(log: bytes) -> Records:
    records, skipped = Records("FIX TradeCaptureReport"), Counter[str]()
    other_day: list[int] = []
    for row, (message, separator) in enumerate(messages(log), 1):
        try:
            if (kind := type_of(message)) == REPORT:
                _add(records, row, fields_of(message, separator), other_day)
            else:
                skipped[kind] += 1
        except BadMessage as fault:
            records.refuse(row, fault)
            if records.hopeless:
                break
    if skipped:
        kinds = ", ".join(f"35={shown(kind)}: {count}" for kind, count in skipped.most_common(10))
        warning = _("Skipped messages that are not trade reports: %(count)d (%(kinds)s).")
        records.warnings.append(warning % {"count": skipped.total(), "kinds": kinds})
    if not records.rows and not records.problems:
        raise Unreadable(" ".join([_("The log has no TradeCaptureReport (35=AE)."), *records.warnings]))
    if records.rows:
        records.warnings += _remarks(records, other_day)
    return records


def _remarks(records: Records, other_day: list[int]) -> list[str]:
    extras, remarks = records.extras, []
    if days := sorted(set(filter(None, extras["settles_on"]))):
        remark = _("The term counts business days to the settlement date: %(days)s.")
        remarks.append(remark % {"days": ", ".join(map(str, days[:5])) + (", …" if days[5:] else "")})
    if currencies := sorted(set(extras["currency"]) - {CASH}):
        remark = _("Prices are in %(currencies)s. Only trades in pesos can be loaded.")
        remarks.append(remark % {"currencies": ", ".join(currencies[:5])})
    unnumbered = [
        row for row, folio in zip(records.rows, extras["folio"], strict=True) if isinstance(folio, str)
    ]
    return [
        *remarks,
        *counted(
            _("Reports with no number for a folio, which cannot be loaded: %(count)d (rows %(rows)s)."),
            unnumbered,
        ),
        *counted(_("Times that fall on another day in Mexico City: %(count)d (rows %(rows)s)."), other_day),
    ]
