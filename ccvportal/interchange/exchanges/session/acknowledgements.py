"""The answer to each application message, in fields that FIX 4.4 and FIX 5.0 SP2 both give it."""

import unicodedata

from ccvportal.files.kinds import CANCEL, CORRECT
from ccvportal.interchange.exchanges.feed import KINDS, Outcome, Result
from ccvportal.interchange.exchanges.session.required import Remarks
from ccvportal.interchange.exchanges.session.rules.backlog import Report
from ccvportal.interchange.exchanges.session.rules.outbound import Answer, route_back
from ccvportal.interchange.exchanges.session.rules.wire import body_of

ACKNOWLEDGEMENT, BUSINESS_REJECT = b"AR", b"j"
UNSUPPORTED_TYPE, OTHER = 3, 0
OTHER_TRADE_REASON = 99
TRADE, CORRECTED, CANCELLED, REJECTED = b"F", b"G", b"H", b"8"
EXECUTION_TYPES = {CANCEL: CANCELLED, CORRECT: CORRECTED}
TRANSACTION_TYPES = {TRADE: b"0", CANCELLED: b"1", CORRECTED: b"2"}
# What names a report, from the best choice down. An execution report or a day's totals have no 571.
REPORT_IDS = (b"571", b"17", b"1003", b"880", b"568", b"34")
LONGEST_TEXT = 300


def _ascii(text: str) -> bytes:
    plain = text.translate({0x201C: '"', 0x201D: '"', 0x2019: "'"})
    return b" ".join(unicodedata.normalize("NFKD", plain).encode("ascii", "ignore").split())[:LONGEST_TEXT]


def _said(outcome: Outcome, remarks: Remarks) -> str:
    if outcome.result == Result.BOOKED and not any(remarks):
        return ""
    reason = str(outcome.reason)
    if remarks.fault and outcome.kept is None:
        return f"bad_report: {remarks.fault} {reason}"
    if words := " ".join(filter(None, [reason and reason.rstrip(".") + ".", remarks.warning])):
        return f"{outcome.code or outcome.result}: {words}"
    return outcome.code or outcome.result


def business_reject(report: Report, reason: int, text: str) -> Answer:
    message = report.message
    fields = body_of(
        [(45, report.number), (372, message.type), (379, message.get(571)), (380, reason), (58, text)]
    )
    return Answer(BUSINESS_REJECT, route_back(message) + fields)


def answer_to(report: Report, action: str, remarks: Remarks, outcome: Outcome) -> Answer | None:
    """``action`` is what the feed read the report to do."""
    message, values = report.message, report.message.values
    if message.type == BUSINESS_REJECT:
        return None
    if message.type.decode("latin-1") not in KINDS:
        return business_reject(report, UNSUPPORTED_TYPE, "Unsupported Message Type")
    name = next(values[tag] for tag in REPORT_IDS if tag in values)
    kind = EXECUTION_TYPES.get(action, TRADE)
    # A bad report is no better for having been dismissed or replaced since it first came.
    closed = outcome.result == Result.IGNORED and outcome.kept is not None
    refused = outcome.result == Result.SET_ASIDE or closed or bool(remarks.fault)
    terms = (
        name,
        TRANSACTION_TYPES[kind],
        REJECTED if refused else kind,
        refused,
        values.get(b"55", b"[N/A]"),
    )
    body = route_back(message) + b"571=%b\x01487=%b\x01150=%b\x01939=%d\x0155=%b\x01" % terms
    for tag in (b"880", b"17"):
        if tag in values:
            body += b"%b=%b\x01" % (tag, values[tag])
    if said := _said(outcome, remarks):
        body += body_of([(751, OTHER_TRADE_REASON if refused else None), (58, _ascii(said))])
    return Answer(ACKNOWLEDGEMENT, body)
