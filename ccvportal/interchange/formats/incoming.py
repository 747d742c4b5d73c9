"""From the bytes of a file to what each of its messages says. It never raises, and touches no database."""

import codecs
import io
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import PurePosixPath
from xml.etree.ElementTree import Element
from xml.parsers import expat

from django.utils.translation import gettext as _

from ccvportal.files import limits, xml_trees
from ccvportal.files.packing import DAMAGE, ZIP
from ccvportal.files.sheet import Unreadable
from ccvportal.files.words import shown
from ccvportal.interchange.formats.iso15022 import cash as mt_cash
from ccvportal.interchange.formats.iso15022 import fin
from ccvportal.interchange.formats.iso15022 import securities as mt_securities
from ccvportal.interchange.formats.iso20022 import cash, securities
from ccvportal.interchange.formats.iso20022.elements import Document, text
from ccvportal.interchange.formats.values import Fault, Item, Note, Truncated

MOST_BYTES = 20 * limits.MEGABYTE
MOST_MESSAGES = 10_000
# How much is kept of a file that is past the limit.
HEAD_BYTES = 64 * 1024

MT_READERS: dict[str, Callable[[fin.Message], list[Item]]] = {
    "548": mt_securities.read_status,
    "546": mt_securities.read_delivery,
    "544": mt_securities.read_receipt,
    "535": mt_securities.read_holdings,
    "900": mt_cash.read_debit,
    "910": mt_cash.read_credit,
    "941": mt_cash.read_balance,
    **dict.fromkeys(["950", "940"], mt_cash.read_statement),
    **dict.fromkeys(["296", "299", "196", "199"], mt_cash.read_answer),
}
# By the element under Document, which every version shares.
XML_READERS: dict[str, tuple[str, Callable[[Document], list[Item]]]] = {
    "SctiesSttlmTxStsAdvc": ("sese.024", securities.read_status),
    "SctiesSttlmTxConf": ("sese.025", securities.read_confirmation),
    "SctiesTxCxlReqStsAdvc": ("sese.027", securities.read_cancellation_status),
    "SctiesBalCtdyRpt": ("semt.002", securities.read_holdings),
    "FIToFIPmtStsRpt": ("pacs.002", cash.read_status),
    "RsltnOfInvstgtn": ("camt.029", cash.read_cancellation_status),
    "BkToCstmrAcctRpt": ("camt.052", cash.read_statements),
    "BkToCstmrStmt": ("camt.053", cash.read_statements),
    "BkToCstmrDbtCdtNtfctn": ("camt.054", cash.read_notification),
}
OWN_REFERENCES = ("GrpHdr/MsgId", "TxIdDtls/AcctSvcrTxId", "TxId/AcctSvcrTxId", "StmtGnlDtls/StmtId")
_DECLARATION = re.compile(rb"(?:\xef\xbb\xbf)?<\?xml[^<>]*\?>")


@dataclass(frozen=True)
class Reading:
    """One message. ``raw`` is its own bytes or, for one of several XML documents, its envelope's."""

    raw: bytes
    kind: str = ""
    reference: str = ""
    items: tuple[Item, ...] = ()
    fault: str = ""
    truncated: bool = False
    place: int = 0
    alone: bool = True
    member: str = ""


def _with_items(reading: Reading, read: Callable[[], list[Item]]) -> Reading:
    try:
        _check_count(len(items := read()))
        return replace(reading, items=tuple(items) or (Note(_("It has no entries.")),))
    except Unreadable as fault:
        return replace(reading, fault=fault.cause)


def _refused(raw: bytes, fault: Unreadable) -> Reading:
    return Reading(raw, fault=fault.cause, truncated=isinstance(fault, Truncated))


def _not_read(kind: str) -> str:
    return _("The CCV does not read messages of the kind %(kind)s.") % {"kind": shown(kind)}


def _check_count(count: int) -> None:
    if count > MOST_MESSAGES:
        message = _("The file is over the limit of %(limit)s messages. Split it.")
        raise Unreadable(message % {"limit": f"{MOST_MESSAGES:,}"})


def _fin(raw: bytes) -> Reading:
    try:
        message = fin.parse(raw)
    except Unreadable as fault:
        return _refused(raw, fault)
    body = message.body
    if message.type == fin.ACK:
        return Reading(raw, fin.ACK, items=(Note(_("The network acknowledges a message.")),))
    if message.type == fin.NAK:
        reason = _("The network refused a message of the CCV's: %(code)s.")
        return Reading(raw, fin.NAK, items=(Fault(reason % {"code": shown(" ".join(body.values("405")))}),))
    own = [*body.first("GENL").values("20C", "SEME"), *body.values("20"), ""]
    reading = Reading(raw, f"MT{message.type}", shown(own[0]))
    if message.type not in MT_READERS:
        return replace(reading, fault=_not_read(reading.kind))
    return _with_items(reading, lambda: MT_READERS[message.type](message))


def _stops_early(content: bytes) -> bool:
    """Whether this XML is good as far as it goes, and does not end."""

    def refuse(*_declared: object) -> None:
        raise ValueError

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = refuse
    try:
        parser.Parse(content.lstrip(), False)
    except (expat.ExpatError, ValueError, LookupError):
        return False
    try:
        parser.Parse(b"", True)
    except expat.ExpatError:
        return True
    return False


def _only_begins(content: bytes) -> bool:
    """Whether it stops within the first bytes of some format, or just after announcing an XML document."""
    last = content[content.rfind(b"<") :].rstrip()
    is_a_start = any(start.startswith(content) for start in (ZIP, codecs.BOM_UTF8, b"{1:"))
    return is_a_start or _DECLARATION.fullmatch(last) is not None


def _tree(content: bytes) -> Element:
    """Queues pass a header and its document side by side, with nothing around them."""
    try:
        return xml_trees.parse(content)
    except Unreadable as fault:
        if not isinstance(fault.__context__, SyntaxError):
            raise
        opened = b"<Envelope>" + _DECLARATION.sub(b"", content)
        try:
            return xml_trees.parse(opened + b"</Envelope>")
        except Unreadable:
            cut_short = _stops_early(content) or _stops_early(opened)
            raise (
                Truncated(_("The message is cut short. Ask for it again.")) if cut_short else fault
            ) from None


def _documents(element: Element, header: list[Element]) -> Iterator[Document]:
    """Each message, with the header that last came before it."""
    if element.tag == "AppHdr":
        header[:] = [element]
    elif element.tag in XML_READERS:
        yield Document(element, header.pop() if header else Element("AppHdr"))
    elif element.tag == "Document" and len(element) == 1 and element[0].tag not in XML_READERS:
        header.clear()
        yield Document(element[0], Element("AppHdr"))
    else:
        for child in element:
            yield from _documents(child, header)


def _document(reading: Reading, message: Document) -> Reading:
    if message.body.tag not in XML_READERS:
        return replace(reading, fault=_not_read(message.body.tag))
    kind, read = XML_READERS[message.body.tag]
    reference = text(message.header, "BizMsgIdr") or text(message.body, *OWN_REFERENCES)
    return _with_items(replace(reading, kind=kind, reference=shown(reference)), lambda: read(message))


def _plain(content: bytes) -> list[Reading]:
    """The messages of a file that is not an archive."""
    try:
        if not content.removeprefix(codecs.BOM_UTF8).strip():
            raise Truncated(_("The file is empty."))
        if _only_begins(content):
            raise Truncated(_("The message is cut short. Ask for it again."))
        if xml_trees.is_xml(content) or content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            header: list[Element] = []
            found = list(islice(_documents(_tree(content), header), MOST_MESSAGES + 1))
            if header or (not found and _stops_early(content)):
                raise Truncated(_("The message is cut short. Ask for it again."))
            _check_count(len(found))
            alone = len(found) == 1
            readings = [_document(Reading(content, place=n, alone=alone), one) for n, one in enumerate(found)]
        else:
            pieces = list(islice(fin.split(content), MOST_MESSAGES + 1))
            _check_count(len(pieces))
            readings = list(map(_fin, pieces))
        if not readings:
            raise Unreadable(_("This is not a SWIFT MT or an ISO 20022 message."))
    except Unreadable as fault:
        return [_refused(content, fault)]
    return readings


def _archive(content: bytes) -> list[Reading]:
    _check_count(content.count(b"PK\x01\x02"))
    readings: list[Reading] = []
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        limits.check_file_size(sum(one.file_size for one in archive.infolist()), MOST_BYTES)
        for member in archive.infolist():
            if member.filename.endswith("/") or PurePosixPath(member.filename).name.startswith("."):
                continue
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile  # only these two are unpacked a block at a time
            with archive.open(member) as file:
                inside = _plain(file.read(member.file_size))
            # The archive is whole, so nothing more of a member is on its way.
            readings += [replace(one, member=shown(member.filename), truncated=False) for one in inside]
            _check_count(len(readings))
    except DAMAGE:
        # An archive ends with a record of 22 bytes.
        kind = Unreadable if b"PK\x05\x06" in content[:-18] else Truncated
        message = _("The compressed file is damaged, cut short or has a password. Save or download it again.")
        raise kind(message) from None
    return readings or [Reading(content, fault=_("The file is empty."))]


def read_file(content: bytes) -> list[Reading]:
    """At least one reading. A file that cannot be divided into messages gives one, with its fault."""
    try:
        limits.check_file_size(len(content), MOST_BYTES)
        return _archive(content) if content.startswith(ZIP) else _plain(content)
    except Unreadable as fault:
        return [_refused(content if len(content) <= MOST_BYTES else content[:HEAD_BYTES], fault)]
