"""The fields that the standard requires of a report, which a session's sender must be told that it lacks.

A log is read more freely than this, since whoever uploads one cannot change it.
"""

from typing import NamedTuple

from ccvportal.files.kinds import CANCEL
from ccvportal.files.trade_reports import Report
from ccvportal.interchange.exchanges.session.rules.wire import Message

OF_ANY_CAPTURE = {b"55": "Symbol", b"32": "LastQty", b"31": "LastPx", b"552": "NoSides", b"54": "Side"}
OF_A_4_4_CAPTURE = {
    b"571": "TradeReportID",
    b"570": "PreviouslyReported",
    **OF_ANY_CAPTURE,
    b"75": "TradeDate",
    b"60": "TransactTime",
    b"37": "OrderID",
}
OF_AN_EXECUTION = {
    b"17": "ExecID",
    b"150": "ExecType",
    b"55": "Symbol",
    b"54": "Side",
    b"37": "OrderID",
    b"39": "OrdStatus",
    b"151": "LeavesQty",
    b"14": "CumQty",
}
REQUIRED = {
    (b"FIX.4.4", b"AE"): OF_A_4_4_CAPTURE,
    (b"FIXT.1.1", b"AE"): OF_ANY_CAPTURE,
    (b"FIX.4.4", b"8"): {**OF_AN_EXECUTION, b"6": "AvgPx"},
    (b"FIXT.1.1", b"8"): OF_AN_EXECUTION,
}
# Clearing reads none of these, and a trade that is held up for one would carry no margin meanwhile.
NOT_READ = frozenset({b"570", b"37", b"39", b"151", b"14", b"6"})
NOT_READ_IN_A_CANCELLATION = NOT_READ | OF_ANY_CAPTURE.keys() | {b"60"}
OTHER_DAY = "TransactTime (60) is not on TradeDate (75) in Mexico City, so only its time of day was read."


class Remarks(NamedTuple):
    """A ``fault`` refuses the report. A ``warning`` only goes with its answer."""

    fault: str = ""
    warning: str = ""


def remarks_on(message: Message, report: Report) -> Remarks:
    values, required = message.values, REQUIRED.get((message.version, message.type), {})
    faults, warnings = [], [OTHER_DAY] if report.other_day else []
    if absent := [tag for tag in required if tag not in values and not (tag == b"55" and b"48" in values)]:
        spared = NOT_READ_IN_A_CANCELLATION if report.action == CANCEL else NOT_READ
        names = {tag: f"{required[tag]} ({tag.decode()})" for tag in absent}
        if needed := [names[tag] for tag in absent if tag not in spared]:
            faults.append(f"The report has no {', '.join(needed)}.")
        else:
            warnings.append(f"The standard also requires {', '.join(names.values())}.")
    if required and b"552" in values and message.number(552) != (sides := message.tags.count(b"54")):
        faults.append(f"NoSides (552) does not count the report's Sides (54), which are {sides}.")
    return Remarks(" ".join(faults), " ".join(warnings))
