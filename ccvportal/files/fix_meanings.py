"""What the standard's codes say that a report does: tell of a trade, amend one, or neither."""

from django.utils.translation import gettext as _

from ccvportal.files.kinds import CANCEL, CORRECT
from ccvportal.files.records import BadMessage
from ccvportal.files.trade_reports import IGNORE, NEW
from ccvportal.files.words import shown

CAPTURE, EXECUTION, TOTALS_ACK = "AE", "8", "AQ"
Tags = dict[str, str]


def _meanings(new: str = "", cancel: str = "", correct: str = "", ignore: str = "") -> dict[str, str]:
    listed = {NEW: new, CANCEL: cancel, CORRECT: correct, IGNORE: ignore}
    return {value: meaning for meaning, values in listed.items() for value in values.split()}


MEANINGS = {
    CAPTURE: {
        # Rejected, pending and disputed reports are not firm. Cancelled and terminated trades are gone.
        "939": _meanings(new="0 3 9 10", cancel="2 7", ignore="1 4 5 6 8 11"),
        # A release (3) publishes a trade that was held back. FIX 4.3 had letters.
        "487": _meanings(new="0 3 N", cancel="1 4 5 C", correct="2 R"),
        # What is alleged, declined, defaulted, pended, verified or disputed neither makes nor changes one.
        "856": _meanings(new="0 2", cancel="6 7", correct="4 5", ignore="1 3 8 9 10 11 12 13 14 15 16 17 18"),
        # A trade in a clearing hold (J) counts once it is released (K).
        "150": _meanings(
            new="F 0 1 2 K", cancel="H 4", correct="G 5 D", ignore="3 6 7 8 9 A B C E I J L M N"
        ),
    },
    EXECUTION: {
        # Here 0, 4 and 5 are about an order. Before FIX 4.3 a fill was 1 or 2, and tag 20 amended it.
        "150": _meanings(
            new="F 1 2", cancel="H", correct="G", ignore="0 3 4 5 6 7 8 9 A B C D E I J K L M N"
        ),
        "20": _meanings(new="0", cancel="1", correct="2", ignore="3"),
    },
}
TAG_NAMES = {
    "17": "ExecID",
    "20": "ExecTransType",
    "31": "LastPx",
    "32": "LastQty",
    "49": "SenderCompID",
    "52": "SendingTime",
    "55": "Symbol",
    "60": "TransactTime",
    "63": "SettlType",
    "64": "SettlDate",
    "75": "TradeDate",
    "150": "ExecType",
    "381": "GrossTradeAmt",
    "387": "TotalVolumeTraded",
    "423": "PriceType",
    "442": "MultiLegReportingType",
    "487": "TradeReportTransType",
    "571": "TradeReportID",
    "748": "TotNumTradeReports",
    "750": "TradeRequestStatus",
    "856": "TradeReportType",
    "939": "TrdRptStatus",
    "1125": "OrigTradeDate",
}


def unusable(tag: str, value: str | None) -> BadMessage:
    message = _("%(field)s cannot be “%(value)s” here.") if value else _("The report has no %(field)s.")
    return BadMessage(message % {"field": f"{TAG_NAMES[tag]} ({tag})", "value": shown(value or "")})


def no_trade(tag: str, value: str) -> str:
    message = _("%(field)s is %(value)s, so it reports no firm trade.")
    return message % {"field": f"{TAG_NAMES[tag]} ({tag})", "value": shown(value)}


def action_of(kind: str, tags: Tags) -> tuple[str, str]:
    """What a report does, and the tag that has it ignored, if one does."""
    found = {}
    for tag, meanings in MEANINGS[kind].items():
        if (value := tags.get(tag)) is not None:
            # An integer field may have leading zeros.
            if not (meaning := meanings.get(value) or meanings.get(value.lstrip("0") or value[:1])):
                raise unusable(tag, value)
            found[meaning] = tag
    if kind == EXECUTION:
        if "150" not in tags:
            raise unusable("150", None)
        if tags.get("20") in ("1", "2"):
            found.pop(IGNORE, None)
    if IGNORE in found:
        return IGNORE, found[IGNORE]
    return CANCEL if CANCEL in found else CORRECT if CORRECT in found else NEW, ""
