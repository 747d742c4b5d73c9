"""One FIX trade capture report, execution report or message of control totals, as a ``Report``."""

import re
from collections.abc import Callable
from datetime import UTC, date, datetime
from functools import lru_cache

from django.utils.translation import gettext as _

from ccvportal.common.articles import article
from ccvportal.common.clock import local
from ccvportal.common.money import CASH
from ccvportal.files import values
from ccvportal.files.fix_meanings import CAPTURE, EXECUTION, TOTALS_ACK, Tags, action_of, no_trade, unusable
from ccvportal.files.fix_messages import SOH, Fields, fields_of, type_of
from ccvportal.files.kinds import CANCEL, CORRECT
from ccvportal.files.records import BadMessage
from ccvportal.files.sheet import POINT
from ccvportal.files.trade_reports import (
    BUYER,
    EXECUTION_ID,
    IDS,
    IGNORE,
    MATCH_ID,
    NUMBERED,
    REPORT_ID,
    SELLER,
    TOTALS,
    TRADE_ID,
    Report,
    plain_id,
)
from ccvportal.files.words import NO_VALUE, shown

KINDS = (CAPTURE, EXECUTION, TOTALS_ACK)
EXCHANGES = {"XMEX": "BMV"}
# The tags by which an amendment names an earlier report, each with the tag that held the id there.
EARLIER = {"1126": TRADE_ID, "572": REPORT_ID, "19": EXECUTION_ID}
NUMBER = re.compile(r"-?([0-9]+\.?[0-9]*|\.[0-9]+)")
# Nearly every price, which needs no rounding to be in millionths.
PLAIN_PRICE = re.compile(r"([0-9]{1,9})\.([0-9]{1,6})")
TIMESTAMP = re.compile(r"([0-9]{8}-[0-9:]{8})(?:\.([0-9]{1,12}))?")
# Side (54). Selling short is selling, and a cross is both.
SIDES = {"1": [BUYER], "3": [BUYER], "8": [BUYER, SELLER], "9": [BUYER, SELLER], "A": [BUYER, SELLER]}
SIDES |= {side: [SELLER] for side in "2456"}
PARTY_TAGS = frozenset({"54", "448", "452", "1117", "1119", "375", "76"})
# PartyRole. ExecBroker (76) and ContraBroker (375) say the same as the first and the last.
EXECUTING, ENTERING, CONTRA = "1", "7", "17"
TERMS = {"0": None, "1": 0, "2": 1, "3": 2, "4": 3, "5": 4, "9": 5}
# TrdType (828). 47 is a financing transaction, which FIX uses for repos and loans alike.
TRADE_TYPES = {"": None, "0": "regular", "1": "block", "38": "block", "47": "repo"}
PER_UNIT = "2"
COMPLETED = "1"
FIGURES = {"quantity": values.WHOLE, "price": values.PRICE, "trades": values.WHOLE, "amount": values.MONEY}


def _given(text: str) -> str:
    """The text on one line and with no control character, unless it only says that there is none."""
    if not text.isprintable():
        text = values.CONTROL.sub("\ufffd", " ".join(text.split()))
    return "" if (text := text.strip()).lower() in NO_VALUE else text


def _day(tags: Tags, tag: str) -> date:
    try:
        return date.fromisoformat(tags.get(tag, ""))
    except ValueError:
        raise unusable(tag, tags.get(tag)) from None


@lru_cache(maxsize=1024)
def _second(text: str) -> datetime:
    return local(datetime.fromisoformat(f"{text[:4]}-{text[4:6]}-{text[6:8]}T{text[9:]}").replace(tzinfo=UTC))


def _moment(tags: Tags, tag: str) -> datetime:
    if found := TIMESTAMP.fullmatch(tags.get(tag, "")):
        try:
            return _second(found[1]).replace(microsecond=int((found[2] or "")[:3].ljust(6, "0")))
        except (ValueError, OverflowError):
            pass
    raise unusable(tag, tags.get(tag))


@lru_cache(maxsize=65_536)
def _parsed(name: str, text: str) -> int:
    return int(FIGURES[name].parse(text, POINT))


def _figure(report: Report, tags: Tags, tag: str, name: str) -> None:
    if name == "price" and (plain := PLAIN_PRICE.fullmatch(tags.get(tag, ""))):
        report.price = int(plain[1] + plain[2].ljust(6, "0"))
        return
    if len(text := tags.get(tag, "")) > 60 or not NUMBER.fullmatch(text):
        report.refuse("bad_report", str(unusable(tag, text)))
        return
    try:
        setattr(report, name, _parsed(name, text))
    except ValueError as error:
        report.refuse("bad_report", str(error), name)


def _read_market(report: Report, tags: Tags, _fields: Fields) -> None:
    market = _given(tags.get("1301") or tags.get("207") or tags.get("30") or tags.get("49", "")).upper()
    venue = (tags.get("1301") or tags.get("30") or tags.get("49", "")).upper()
    report.exchange, report.venue = EXCHANGES.get(market, market), EXCHANGES.get(venue, venue)
    if not market:
        raise unusable("49", None)


def _read_ids(report: Report, tags: Tags, _fields: Fields) -> None:
    ids = report.ids = {tag: text for tag in IDS if tag in tags and (text := _given(tags[tag]))}
    if report.action in (CANCEL, CORRECT):
        report.earlier = {to: text for tag, to in EARLIER.items() if (text := _given(tags.get(tag, "")))}
    if not (named := ids or report.earlier):
        raise unusable(EXECUTION_ID if report.kind == EXECUTION else REPORT_ID, None)
    # The trade's id and the match's come before any report's. Within either pair, a number comes first.
    chosen = [named[tag] for tag in (TRADE_ID, MATCH_ID) if tag in named] or list(named.values())
    if not report.is_half:
        chosen = [*filter(NUMBERED.fullmatch, chosen), *chosen]
    report.folio = plain_id(chosen[0])


def _read_date(report: Report, tags: Tags, _fields: Fields) -> None:
    if "1125" in tags and report.action in (CANCEL, CORRECT):
        report.trade_date = _day(tags, "1125")
    elif "75" in tags or report.kind == CAPTURE:
        report.trade_date = _day(tags, "75")
    else:
        # An execution report without one is of the current day.
        report.trade_date = _moment(tags, "52" if "52" in tags and "60" not in tags else "60").date()


def _read_time(report: Report, tags: Tags, _fields: Fields) -> None:
    made_at = _moment(tags, "60")
    report.time, report.other_day = made_at.time(), made_at.date() != report.trade_date


def _read_security(report: Report, tags: Tags, _fields: Fields) -> None:
    report.isin = _given(tags.get("48", "")) if tags.get("22") == "4" else ""
    if (symbol := _given(tags.get("55", ""))) and symbol != "[N/A]":
        report.security = f"{symbol} {_given(tags['65'])}".strip() if "65" in tags else symbol
    else:
        report.security = _given(tags.get("48", ""))
    if not report.security and report.action != CANCEL:
        raise unusable("55", tags.get("55"))


def _sides(fields: Fields) -> list[tuple[str, dict[str, str]]]:
    """Each Side with its parties by role. A single side also has the parties that come before it."""
    sides: list[tuple[str, dict[str, str]]] = []
    before: dict[str, str] = {}
    roles, party = before, ""
    for tag, value in fields:
        if tag not in PARTY_TAGS:
            continue
        if tag == "54":
            sides.append((value, roles := {}))
        elif tag in ("448", "1117"):
            party = value
        elif tag in ("452", "1119"):
            roles.setdefault(value, party)
        else:
            roles.setdefault(CONTRA if tag == "375" else EXECUTING, value)
    return [(sides[0][0], before | sides[0][1])] if len(sides) == 1 else sides


def _read_parties(report: Report, _tags: Tags, fields: Fields) -> None:
    sides = _sides(fields)
    named = [
        (column, _given(roles.get(EXECUTING) or roles.get(ENTERING, "")))
        for side, roles in sides
        for column in SIDES.get(side, [""])
    ]
    firms = dict(named)
    report.buyer, report.seller = firms.get(BUYER, ""), firms.get(SELLER, "")
    if len(named) == 1 and (report.buyer or report.seller):
        report.side, contra = named[0][0], _given(sides[0][1].get(CONTRA, ""))
        report.buyer, report.seller = report.buyer or contra, report.seller or contra
    elif report.action != CANCEL and not (len(named) == 2 and report.buyer and report.seller):
        raise BadMessage(
            _("A report needs one buying and one selling Side (54), each with its executing firm (452=1).")
        )


def _read_figures(report: Report, tags: Tags, _fields: Fields) -> None:
    report.currency, report.trade_type = tags.get("15", CASH), TRADE_TYPES.get(tags.get("828", ""), "other")
    _figure(report, tags, "32", "quantity")
    if (price_type := tags.get("423", PER_UNIT)).lstrip("0") != PER_UNIT:
        message = _("PriceType (423) is %(value)s, and only a price for each share (2) can be cleared.")
        report.refuse("price_type", message % {"value": shown(price_type)}, "price")
    else:
        _figure(report, tags, "31", "price")
    if tags.get("555", "0") != "0" or tags.get("442") == "3":
        raise BadMessage(_("The report has legs (555), and only single trades in shares are cleared."))


def _read_term(report: Report, tags: Tags, _fields: Fields) -> None:
    if "64" in tags:
        if (due := _day(tags, "64")) < (report.trade_date or due):
            raise unusable("64", tags["64"])
        report.settles_on = due
    elif (kind := tags.get("63", "0")) in TERMS:
        report.term = TERMS[kind]
    else:
        raise unusable("63", kind)


def _read_cancelled(report: Report, tags: Tags, _fields: Fields) -> None:
    """A cancellation need not repeat the figures. If it does, they help to tell which trade it means."""
    figures = Report()
    _figure(figures, tags, "32", "quantity")
    _figure(figures, tags, "31", "price")
    report.quantity, report.price = figures.quantity or None, figures.price or None


def _read_totals(report: Report, tags: Tags, _fields: Fields) -> None:
    if tags.get("750", COMPLETED) != COMPLETED:
        report.action, report.code, report.fault = IGNORE, "not_a_trade", no_trade("750", tags["750"])
        return
    report.action = TOTALS
    for tag, name in (("748", "trades"), ("387", "quantity"), ("381", "amount")):
        if tag in tags or tag == "748":
            _figure(report, tags, tag, name)
    if "75" in tags:
        report.trade_date = _day(tags, "75")


Step = Callable[[Report, Tags, Fields], None]
NAMING: tuple[Step, ...] = (_read_market, _read_date, _read_parties, _read_ids, _read_security)
OF_A_TRADE = (*NAMING, _read_time, _read_figures, _read_term)
STEPS = {CANCEL: (*NAMING, _read_cancelled), IGNORE: (_read_market, _read_ids)}


@article("317")
def read_report(message: bytes, separator: bytes = SOH, row: int = 0) -> Report:
    """Whatever can be read of one message, with its first fault. It never raises."""
    report = Report(row, message)
    try:
        report.kind = type_of(message)
        if report.kind not in KINDS:
            report.action, report.code = IGNORE, "unsupported_message"
            report.fault = _("Messages of type %(kind)s are not taken.") % {"kind": shown(report.kind)}
            return report
        fields = fields_of(message, separator)
    except BadMessage as fault:
        report.kind = shown(report.kind)
        report.refuse("garbled", str(fault))
        return report
    if b"\0" in message:
        fields = [(tag, value.replace("\0", "\ufffd")) for tag, value in fields]
    tags: Tags = dict(reversed(fields))  # The first of each wins.
    steps: tuple[Step, ...] = (_read_market, _read_totals)
    if report.kind != TOTALS_ACK:
        try:
            report.action, tag = action_of(report.kind, tags)
            if report.action == IGNORE:
                report.refuse("not_a_trade", no_trade(tag, tags[tag]))
        except BadMessage as fault:
            report.refuse("bad_report", str(fault))
        steps = STEPS.get(report.action, OF_A_TRADE)
    for step in steps:
        try:
            step(report, tags, fields)
        except BadMessage as fault:
            report.refuse("bad_report", str(fault))
    return report
