"""The syntax of SWIFT FIN messages: blocks, fields and sequences. It knows no message's meaning."""

import codecs
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ccvportal.common.words import gettext as _
from ccvportal.files.sheet import Unreadable
from ccvportal.files.words import shown
from ccvportal.interchange.formats.iso15022.text import PERMITTED
from ccvportal.interchange.formats.values import Truncated

# FIN itself allows 10,000 characters, but gateways join a statement's pages.
MOST_BYTES = 1024 * 1024
MOST_DEPTH = 10
# The types given to the network's own answers, which a gateway passes on with the messages.
ACK, NAK = "ACK", "NAK"

# What gateways put between messages: RJE's `$`, DOS-PCC's SOH and ETX, and padding.
_BETWEEN = b"$\x00\x01\x03\x1a \t\r\n"
_START = re.compile(rb"\{1:")
_BARE_START = re.compile(rb"^:20:", re.MULTILINE)
_END = re.compile(rb"\n-\}(?:\s*\{[5S]:(?:\{[^{}]*\})*\})*")
_BASIC = re.compile(r"\{1:[FAL](\d\d)([A-Z0-9]{12})[^{}]*\}\s*", re.ASCII)
_SENT = re.compile(r"\{2:I(\d{3})([A-Z0-9]{8,12})[^{}]*\}\s*", re.ASCII)
_RECEIVED = re.compile(r"\{2:O(\d{3})(?:\d{10}([A-Z0-9]{12}))?[^{}]*\}\s*", re.ASCII)
_USER = re.compile(r"\{3:(?:\{[^{}]*\})*\}\s*")
_TRAILERS = re.compile(r"(?:\s*\{[5S]:(?:\{[^{}]*\})*\})*")
_TAG = re.compile(r":(\d\d[A-Z]?):", re.ASCII)
_QUALIFIED = re.compile(r":([A-Z0-9]{4})/([^/\n]{0,8})/(.*)", re.DOTALL)


class Field(NamedTuple):
    """The lines of ``value`` are joined by a line feed."""

    tag: str
    value: str


@dataclass
class Sequence:
    """The fields between a 16R and its 16S, or those of a whole message."""

    name: str = ""
    fields: list[Field] = field(default_factory=list)
    children: list["Sequence"] = field(default_factory=list)

    def all(self, name: str) -> list["Sequence"]:
        """The sequences of this name, at any depth."""
        return [
            found for child in self.children for found in ([child] if child.name == name else child.all(name))
        ]

    def first(self, name: str) -> "Sequence":
        """An empty sequence if there is none."""
        return next(iter(self.all(name)), Sequence(name))

    def values(self, tag: str, qualifier: str = "") -> list[str]:
        """Its own fields of this tag, where ``98`` is any of 98A, 98C...

        With a qualifier, what follows it: ``UNIT/5,`` of ``:SETT//UNIT/5,``.
        """
        found = [one.value for one in self.fields if one.tag.startswith(tag)]
        if not qualifier:
            return found
        matches = filter(None, map(_QUALIFIED.fullmatch, found))
        return [match[3] for match in matches if match[1] == qualifier]

    def value(self, tag: str, qualifier: str = "") -> str:
        """The field, or nothing. One that comes twice with different values is never guessed at."""
        found = set(self.values(tag, qualifier))
        if len(found) > 1:
            message = _("The field %(field)s comes twice, with different values.")
            raise Unreadable(message % {"field": f"{tag} {qualifier}".strip()})
        return found.pop() if found else ""

    def require(self, tag: str, qualifier: str = "") -> str:
        if not (found := self.value(tag, qualifier)):
            raise Unreadable(_("The field %(field)s is missing.") % {"field": f"{tag} {qualifier}".strip()})
        return found


@dataclass
class Message:
    """``type`` is the three digits; the sender and the receiver are BICs of eight characters."""

    type: str
    sender: str
    receiver: str
    body: Sequence
    possible_duplicate: bool = False
    uetr: str = ""


def split(content: bytes) -> Iterator[bytes]:
    """Each message of a file, byte for byte. Anything else between them comes as a piece of its own."""
    content = content.removeprefix(codecs.BOM_UTF8)
    opening, start = _START if _START.search(content) else _BARE_START, 0
    for match in opening.finditer(content):
        yield from _pieces(content[start : match.start()])
        start = match.start()
    yield from _pieces(content[start:])


def _pieces(stretch: bytes) -> Iterator[bytes]:
    end = _END.search(stretch)
    cut = end.end() if end else len(stretch)
    rest = stretch[cut:].strip(_BETWEEN)
    # A trailer that was cut short still belongs to its message.
    for piece in [stretch] if rest[:2] in (b"{", b"{5", b"{S") else [stretch[:cut], rest]:
        if piece := piece.strip(_BETWEEN):
            yield piece


def _decoded(raw: bytes) -> str:
    try:
        text = raw.decode()
    except UnicodeDecodeError:
        text = raw.decode("latin-1")
    if "\0" in text:
        raise Unreadable(_("This is not a SWIFT MT or an ISO 20022 message."))
    return re.sub(r"\r\n?", "\n", text).strip()


def _cut_short() -> Truncated:
    return Truncated(_("The message is cut short. Ask for it again."))


def parse(raw: bytes) -> Message:
    """One message. A statement may come as its text alone, the way that banks give them out."""
    if len(raw) > MOST_BYTES:
        raise Unreadable(_("The message is over the limit of 1 MB."))
    text = _decoded(raw)
    if text.startswith(":20:"):
        return _bare_statement(text)
    if not text.startswith("{1:"[: len(text)]):
        raise Unreadable(_("This is not a SWIFT MT or an ISO 20022 message."))
    basic = _BASIC.match(text)
    if basic and basic[1] == "21" and (answer := re.search(r"\{451:([01])\}", text)):
        reason = [Field("405", code) for code in re.findall(r"\{405:([^{}]*)\}", text)]
        return Message(ACK if answer[1] == "0" else NAK, "", basic[2][:8], Sequence(fields=reason))
    text, closed, trailers = text.partition("\n-}")
    if not closed or not _TRAILERS.fullmatch(trailers):
        raise _cut_short()
    header = basic and (_SENT.match(text, basic.end()) or _RECEIVED.match(text, basic.end()))
    start = (_USER.match(text, header.end()) or header).end() if header else 0
    if not basic or not header or not text.startswith("{4:", start):
        raise Unreadable(_("The message's header blocks are not those of SWIFT FIN."))
    own, other = basic[2][:8], (header[2] or "")[:8]
    sender, receiver = (own, other) if header.re is _SENT else (other, own)
    doubtful = "{PDE:" in trailers or "{PDM:" in trailers
    uetr = next(iter(re.findall(r"\{121:([^{}]*)\}", text[:start])), "")
    return Message(header[1], sender, receiver, _nested(_fields(text[start + 3 :])), doubtful, uetr)


def _bare_statement(text: str) -> Message:
    body = _nested(_fields(text.removesuffix("-")))
    if not body.values("60") and body.values("32A"):
        raise Unreadable(_("The message's header blocks are not those of SWIFT FIN."))
    if not body.values("62") or not text.endswith("\n-"):
        raise _cut_short()
    return Message("950", "", "", body)


def _fields(text: str) -> list[Field]:
    found: list[tuple[str, list[str]]] = []
    for line in filter(None, map(str.rstrip, text.split("\n"))):
        if tag := _TAG.match(line):
            found.append((tag[1], [line[tag.end() :]]))
        elif found:
            found[-1][1].append(line)
        else:
            raise Unreadable(_("“%(line)s” belongs to no field.") % {"line": shown(line)})
    return [Field(tag, "\n".join(lines).strip()) for tag, lines in found]


def _nested(fields: list[Field]) -> Sequence:
    opened = [Sequence()]
    for one in fields:
        if one.tag == "16R":
            opened[-1].children.append(Sequence(one.value))
            opened.append(opened[-1].children[-1])
            if len(opened) > MOST_DEPTH + 1:
                message = _("The sequences are nested past the limit of %(limit)s levels.")
                raise Unreadable(message % {"limit": MOST_DEPTH})
        elif one.tag != "16S":
            opened[-1].fields.append(one)
        elif len(opened) > 1 and opened[-1].name == one.value:
            opened.pop()
        else:
            message = _("The sequence %(name)s is closed, but is not the one that is open.")
            raise Unreadable(message % {"name": shown(one.value)})
    if len(opened) > 1:
        raise Unreadable(_("The sequence %(name)s is never closed.") % {"name": shown(opened[-1].name)})
    return opened[0]


Part = tuple[str, str] | list["Part"] | None


def sequence(name: str, *parts: Part) -> Part:
    """Fields as ``(tag, value)``, other sequences, lists of either, and None for what is left out."""
    return [("16R", name), *parts, ("16S", name)]


def _flat(parts: Iterable[Part]) -> Iterator[tuple[str, str]]:
    for part in parts:
        if isinstance(part, list):
            yield from _flat(part)
        elif part is not None:
            yield part


def _written(tag: str, value: str) -> str:
    first, *others = lines = value.split("\n")
    if not first or any(line[:1] in ":-" for line in others) or not all(map(PERMITTED.fullmatch, lines)):
        raise ValueError(f"{value!r} cannot be written in field {tag}")
    return f":{tag}:" + "\r\n".join(lines) + "\r\n"


def build(
    type: str, sender: str, receiver: str, parts: Iterable[Part], possible_duplicate: bool = False
) -> bytes:
    """A message as it is handed to the network, which fills in the session and the sequence number.

    A value that could break out of its field is a ValueError: pass it through ``text`` first.
    """
    if not all(re.fullmatch(r"[A-Z0-9]{8}([A-Z0-9]{3})?", bic) for bic in (sender, receiver)):
        raise ValueError(f"{sender!r} and {receiver!r} are not both BICs")
    own, other = f"{sender[:8]}A{sender[8:] or 'XXX'}", f"{receiver[:8]}X{receiver[8:] or 'XXX'}"
    body = "".join(_written(tag, value) for tag, value in _flat(parts))
    trailer = "{5:{PDE:}}" if possible_duplicate else ""
    return f"{{1:F01{own}0000000000}}{{2:I{type}{other}N}}{{4:\r\n{body}-}}{trailer}".encode("ascii")
