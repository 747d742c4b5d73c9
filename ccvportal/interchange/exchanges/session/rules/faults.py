"""What makes a message unfit at the session level, with the standard's SessionRejectReason (373).

A report's own fields are not judged here: one that cannot be booked is set aside, where staff see it.
"""

import re
from collections import Counter
from enum import Enum
from functools import lru_cache
from itertools import takewhile
from typing import NamedTuple

from ccvportal.interchange.exchanges.session.rules.wire import Message, seconds_of

HEARTBEAT, TEST_REQUEST, RESEND_REQUEST, REJECT = b"0", b"1", b"2", b"3"
SEQUENCE_RESET, LOGOUT, LOGON = b"4", b"5", b"A"
CLOCK_SECONDS = 120


class Reason(Enum):
    INVALID_TAG = 0, "Invalid tag number"
    MISSING = 1, "Required tag missing"
    NOT_FOR_THIS_TYPE = 2, "Tag not defined for this message type"
    NO_VALUE = 4, "Tag specified without a value"
    OUT_OF_RANGE = 5, "Value is incorrect (out of range) for this tag"
    FORMAT = 6, "Incorrect data format for value"
    COMP_ID = 9, "CompID problem"
    SENDING_TIME = 10, "SendingTime accuracy problem"
    INVALID_TYPE = 11, "Invalid MsgType"
    REPEATED = 13, "Tag appears more than once"
    OUT_OF_ORDER = 14, "Tag specified out of required order"

    def __init__(self, code: int, text: str) -> None:
        self.code, self.text = code, text


class Fault(NamedTuple):
    reason: Reason
    tag: int | None = None


def _tags(numbers: str) -> frozenset[bytes]:
    return frozenset(numbers.encode().split())


REQUIRED_HEADER = (b"34", b"49", b"52", b"56")
HOPS = _tags("627 628 629 630")
HEADER = HOPS | _tags(
    "35 34 49 52 56 43 50 57 90 91 97 115 116 122 128 129 142 143 144 145 212 213 347 369 1128 1129 1156"
)
SIGNATURE = _tags("89 93")
# For each message of the session layer: the fields that it must have, and the others that it may.
ADMIN = {
    HEARTBEAT: ((), _tags("112")),
    TEST_REQUEST: ((b"112",), _tags("")),
    RESEND_REQUEST: ((b"7", b"16"), _tags("")),
    REJECT: ((b"45",), _tags("58 354 355 371 372 373 1130 1131 1406")),
    SEQUENCE_RESET: ((b"36",), _tags("123")),
    LOGOUT: ((), _tags("58 354 355 789 1409")),
    LOGON: ((b"98", b"108"), _tags("")),
}
NUMBERS = _tags("7 16 36 45 98 108 383 789")
FLAGS = (b"43", b"97", b"123", b"141")
# They belong to no repeating group, so a second one would leave a report's terms in doubt.
ONLY_ONCE = (HEADER - HOPS) | _tags("31 32 55 75 571")
# Those of FIX 5.0 SP2 and its extension packs, and private ones, which start with U.
KNOWN_TYPE = re.compile(rb"[0-9A-HJ-NP-TV-Za-z]|[A-E][A-Z]|U[0-9A-Za-z]{1,8}")
LAST_TAG_OF_FIX_44 = 956
# An exchange's reports come in few shapes, so each is judged once. A freak is not worth remembering.
MOST_TAGS_REMEMBERED = 200


def _header_fault(tags: tuple[bytes, ...]) -> Fault | None:
    if late := set(REQUIRED_HEADER).difference(takewhile(HEADER.__contains__, tags)):
        return Fault(Reason.OUT_OF_ORDER if min(late) in tags else Reason.MISSING, int(min(late)))
    return None


def _repeat(kind: bytes, tags: tuple[bytes, ...]) -> Fault | None:
    # A Logon has groups of its own, and the session's other messages have none.
    once = set(tags) - HOPS if kind in ADMIN and kind != LOGON else ONLY_ONCE
    repeated = (tag for tag, count in Counter(tags).items() if count > 1 and tag in once)
    return next((Fault(Reason.REPEATED, int(tag)) for tag in repeated), None)


def _admin_fault(kind: bytes, tags: tuple[bytes, ...]) -> Fault | None:
    required, optional = ADMIN[kind]
    if missing := [tag for tag in required if tag not in tags]:
        return Fault(Reason.MISSING, int(missing[0]))
    allowed = optional.union(required, HEADER, SIGNATURE)
    # Venues add fields of their own to a Logon.
    if kind != LOGON and (strange := [int(tag) for tag in tags if tag not in allowed]):
        defined = strange[0] <= LAST_TAG_OF_FIX_44
        return Fault(Reason.NOT_FOR_THIS_TYPE if defined else Reason.INVALID_TAG, strange[0])
    return None


def _shape_fault(kind: bytes, tags: tuple[bytes, ...]) -> Fault | None:
    return _header_fault(tags) or _repeat(kind, tags) or (_admin_fault(kind, tags) if kind in ADMIN else None)


_usual_shape_fault = lru_cache(maxsize=256)(_shape_fault)


def _value_fault(message: Message) -> Fault | None:
    values = message.values
    for tag in FLAGS:
        if tag in values and values[tag] not in (b"Y", b"N"):
            return Fault(Reason.FORMAT, int(tag))
    for tag in (b"52", b"122"):
        if tag in values and seconds_of(values[tag]) is None:
            return Fault(Reason.FORMAT, int(tag))
    # Engines differ on whether a gap fill, which was never sent before, has an original time.
    if values.get(b"43") == b"Y" and b"122" not in values and message.type != SEQUENCE_RESET:
        return Fault(Reason.MISSING, 122)
    for tag in message.tags if message.type in ADMIN else ():
        if tag in NUMBERS and message.number(int(tag)) is None:
            return Fault(Reason.FORMAT, int(tag))
    return None


def fault_of(message: Message) -> Fault | None:
    if message.odd:
        tag = message.odd[0]
        return Fault(Reason.INVALID_TAG if tag.startswith((b"-", b"0")) else Reason.NO_VALUE, int(tag))
    if not KNOWN_TYPE.fullmatch(message.type):
        return Fault(Reason.INVALID_TYPE)
    judge = _usual_shape_fault if len(message.tags) <= MOST_TAGS_REMEMBERED else _shape_fault
    return judge(message.type, message.tags) or _value_fault(message)


def sent_at(message: Message, earliest: float, now: float) -> float | None:
    """SendingTime; None if it is far from the time of arrival, or precedes the message's first sending.

    The message arrived between ``earliest`` and ``now``. A time that cannot be read is another fault.
    """
    values = message.values
    if (sent := seconds_of(values.get(b"52", b""))) is None:
        return now
    if not earliest - CLOCK_SECONDS <= sent <= now + CLOCK_SECONDS:
        return None
    original = seconds_of(values.get(b"122", b"")) if values.get(b"43") == b"Y" else None
    # To the second, since the two may be written with different precision.
    return None if original is not None and int(original) > int(sent) else sent
