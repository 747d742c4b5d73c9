"""The answer to each application message, in fields that FIX 4.4 and FIX 5.0 SP2 both give it."""

import unicodedata

from ccvportal.interchange.exchanges.feed import KINDS, Outcome, Result
from ccvportal.interchange.exchanges.session.rules.backlog import Report
from ccvportal.interchange.exchanges.session.rules.outbound import Answer, route_back
from ccvportal.interchange.exchanges.session.rules.wire import body_of

ACKNOWLEDGEMENT, BUSINESS_REJECT = b"AR", b"j"
UNSUPPORTED_TYPE, OTHER = 3, 0
OTHER_TRADE_REASON = 99
TRADE, CORRECTED, CANCELLED, REJECTED = b"F", b"G", b"H", b"8"
TRANSACTION_TYPES = {TRADE: b"0", CANCELLED: b"1", CORRECTED: b"2"}
# What names a report, from the best choice down. An execution report or a day's totals have no 571.
REPORT_IDS = (b"571", b"17", b"1003", b"880", b"568", b"34")
LONGEST_TEXT = 300


def _ascii(text: str) -> bytes:
    plain = text.translate({0x201C: '"', 0x201D: '"', 0x2019: "'"})
    return b" ".join(unicodedata.normalize("NFKD", plain).encode("ascii", "ignore").split())[:LONGEST_TEXT]


def _execution_type(values: dict[bytes, bytes]) -> bytes:
    if (
        values.get(b"150") == CANCELLED
        or values.get(b"487") in (b"1", b"4")
        or values.get(b"856") in (b"6", b"7")
    ):
        return CANCELLED
    if values.get(b"150") == CORRECTED or values.get(b"487") == b"2" or values.get(b"856") == b"5":
        return CORRECTED
    return TRADE


def business_reject(report: Report, reason: int, text: str) -> Answer:
    message = report.message
    fields = body_of(
        [(45, report.number), (372, message.type), (379, message.get(571)), (380, reason), (58, text)]
    )
    return Answer(BUSINESS_REJECT, route_back(message) + fields)


def answer_to(report: Report, outcome: Outcome) -> Answer | None:
    message, values = report.message, report.message.values
    if message.type == BUSINESS_REJECT:
        return None
    if message.type.decode("latin-1") not in KINDS:
        return business_reject(report, UNSUPPORTED_TYPE, "Unsupported Message Type")
    name = next(values[tag] for tag in REPORT_IDS if tag in values)
    kind, refused = _execution_type(values), outcome.result == Result.SET_ASIDE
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
    if outcome.result != Result.BOOKED:
        said = ": ".join(filter(None, [outcome.code or outcome.result.name.lower(), str(outcome.reason)]))
        body += body_of([(751, OTHER_TRADE_REASON if refused else None), (58, _ascii(said))])
    return Answer(ACKNOWLEDGEMENT, body)
