"""Cutting a FIX log into messages, and proving each by its length and checksum."""

import re
from collections.abc import Iterator
from itertools import chain, pairwise

import simplefix
from django.utils.translation import gettext as _
from simplefix.data import RAW_LEN_TAGS
from simplefix.errors import ParsingError

from ccvportal.common.words import by_count
from ccvportal.files import limits
from ccvportal.files.records import BadMessage

SOH = b"\x01"
# Logs print the separator in several ways, and put a time or a session's name before each message.
START = re.compile(rb"8=FIXT?\.\d\.\d(?<!\d8=FIX\.\d\.\d)(\x01|\||\^A|<SOH>|\\001|\\x01|\\u0001|;)")
LENGTH = re.compile(rb"8=[^\x01]*\x019=(\d{1,9})\x01")
TRAILER = re.compile(rb"\x0110=(\d{3})(?!\d)")
TYPE = re.compile(rb"\x0135=([^\x01]{1,4})\x01")
FIELDS = re.compile(r"(?:\d{1,9}=[^\x01]*\x01)*+", re.ASCII)
RAW_DATA = re.compile(b"\x01(?:%b)=" % b"|".join(b"%d" % tag for tag in RAW_LEN_TAGS))

PLAIN_FIELDS = re.compile(r"(?:\d{1,9}+=[^\x01=]*+\x01)*+", re.ASCII)
LENGTH_TAGS = frozenset(map(str, RAW_LEN_TAGS))

Fields = list[tuple[str, str]]


def is_fix(start: bytes) -> bool:
    return START.search(start) is not None


def messages(log: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Each message with the standard's separator and whatever follows it, and the separator that it had."""
    limits.check_shape(rows=log.count(b"8=FIX"))
    starts = chain(((found.start(), found[1]) for found in START.finditer(log)), [(len(log), b"")])
    for (start, separator), (end, _next) in pairwise(starts):
        yield log[start : min(end, start + limits.MESSAGE_BYTES)].replace(separator, SOH), separator


def type_of(message: bytes) -> str:
    if not (found := TYPE.search(message)):
        raise BadMessage(_("The message is cut short or has no MsgType (35). Ask for it again."))
    if b"\x0135=AE\x01" in message[found.end() :]:
        raise BadMessage(_("After this message comes a report whose beginning is lost. Ask for it again."))
    return found[1].decode("latin-1")


def fields_of(message: bytes, separator: bytes) -> Fields:
    """Tags and values in order. A garbled message gives none, as the standard requires."""
    if not (head := LENGTH.match(message)):
        raise BadMessage(_("The message has no BodyLength (9). Ask for it again."))
    stated = int(head[1])
    trailer = TRAILER.match(message, head.end() + stated - 1) or TRAILER.search(message)
    end = trailer.start() + 1 if trailer else len(message.rstrip())
    faults = []
    if stated != end - head.end():
        lengths = {"stated": stated, "found": end - head.end()}
        fault = by_count(
            stated,
            _("its BodyLength (9) states 1 byte, and it has %(found)d"),
            _("its BodyLength (9) states %(stated)d bytes, and it has %(found)d"),
        )
        faults.append(fault % lengths)
    if not trailer:
        faults.append(_("it has no CheckSum (10)"))
    elif int(trailer[1]) != (found := sum(message[:end]) % 256) and (
        int(trailer[1]) != sum(message[:end].replace(SOH, separator)) % 256
    ):
        sums = {"stated": int(trailer[1]), "found": found}
        faults.append(_("its CheckSum (10) states %(stated)03d, and its bytes give %(found)03d") % sums)
    if faults:
        garbled = _("The FIX message is garbled, so it gives no trade: %(faults)s. Ask for it again.")
        raise BadMessage(garbled % {"faults": "; ".join(faults)})
    return _split(message[:end])


def _split(body: bytes) -> Fields:
    if PLAIN_FIELDS.fullmatch(text := body.decode(errors="replace")):
        # With no = in any value, one split gives tags and values by turns, at a third of the cost.
        parts = text.replace("=", "\x01").split("\x01")
        if LENGTH_TAGS.isdisjoint(tags := parts[:-1:2]):
            return list(zip(tags, parts[1::2], strict=True))
    if RAW_DATA.search(body):
        # Such a field may hold the separator, and only its stated length says where it ends.
        parser = simplefix.FixParser()
        parser.append_buffer(body + b"10=000" + SOH)
        try:
            if parsed := parser.get_message():
                return [(tag.decode(), value.decode(errors="replace")) for tag, value in parsed.pairs]
        except (ParsingError, ValueError):
            pass
    elif FIELDS.fullmatch(text):
        return [field.partition("=")[::2] for field in text[:-1].split("\x01")]
    raise BadMessage(_("The message has a field that is not tag=value. Ask for it again."))
