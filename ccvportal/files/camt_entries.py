"""The entries of ISO 20022 camt.054 notifications and camt.053 statements, of any version.

An entry that gathers several transfers gives one ``Entry`` for each, and one more for whatever part of its
amount they leave unexplained.
"""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from xml.etree.ElementTree import Element

from django.utils.translation import gettext as _

from ccvportal.common.moments import MEXICO_CITY
from ccvportal.common.money import CASH
from ccvportal.files.records import BadMessage
from ccvportal.files.references import Reference, Scheme, is_placeholder, references_of
from ccvportal.files.words import shown

NOTIFICATION, STATEMENT = "BkToCstmrDbtCdtNtfctn", "BkToCstmrStmt"
NUMBER = re.compile(r"\+?([0-9]{1,20}(\.[0-9]{0,17})?|\.[0-9]{1,17})")
# Under a party, most exact first.
NAMES = ("Othr/Id", "PrtryId/Id", "LEI", "AnyBIC", "BICFI", "BICOrBEI", "BIC", "Nm")
ACCOUNT_IDS = ("Id/Othr/Id", "Id/IBAN", "Id/PrtryAcct/Id", "Id/BBAN")
TRANSFER_REFERENCES = (
    (Scheme.UETR, "UETR"),
    (Scheme.TRANSACTION, "TxId"),
    (Scheme.CLEARING, "ClrSysRef"),
    (Scheme.CLEARING, "MktInfrstrctrTxId"),
    (Scheme.TRANSACTION, "AcctSvcrTxId"),
    (Scheme.END_TO_END, "EndToEndId"),
    (Scheme.INSTRUCTION, "InstrId"),
    (Scheme.INSTRUCTION, "AcctOwnrTxId"),
)
REMARKS = ("Refs/MsgId", "Refs/PmtInfId", "Refs/Prtry/Ref", "AddtlTxInf")
ENTRY_REMARKS = ("NtryDtls/Btch/MsgId", "NtryDtls/Btch/PmtInfId", "AddtlNtryInf")
# ISO's purpose codes for margin and collateral.
PURPOSES = dict.fromkeys(["CCPC", "COLL", "MARG"], "contributions")
YES = ("true", "1")
NOTHING = Element("TxDtls")


@dataclass(frozen=True)
class Entry:
    """One credit or debit. With a ``fault`` it cannot be used, and the rest is what could be read."""

    # Its Ntry's place in the file, from 1, and a hash of its message with its place there.
    row: int
    fingerprint: str
    credit: bool
    booked: bool
    # RvslInd: a debit that undoes a credit, or a credit that undoes a debit.
    reversal: bool
    # CpyDplctInd, or the header's CpyDplct or PssblDplct.
    duplicate: bool
    # The CCV's account, as the message numbers it.
    account: str
    # The one by which people know it, and all that name something.
    reference: str = ""
    references: tuple[Reference, ...] = ()
    # CASH and pesos, or a security's ISIN or other id and its shares.
    asset: str = CASH
    amount: Decimal = Decimal(0)
    # The other party: the debtor of a credit, or the creditor of a debit. A reversal keeps its original's.
    names: tuple[str, ...] = ()
    party_account: str = ""
    purposes: tuple[str, ...] = ()
    detail: str = ""
    value_date: date | None = None
    booking_date: date | None = None
    sent_on: date | None = None
    fault: str = ""
    # Other text, in which a debit may mention its instruction.
    remarks: tuple[str, ...] = ()


def _text(element: Element, *paths: str) -> str:
    """The text at the first of these paths that has any."""
    return next(filter(None, (element.findtext(path, "").strip() for path in paths)), "")


def _number(text: str) -> Decimal:
    if not NUMBER.fullmatch(text):
        raise BadMessage(_("“%(cell)s” is not an amount or a quantity.") % {"cell": shown(text)})
    return Decimal(text)


def _day(text: str) -> date | None:
    """A date, or the day in Mexico City of an instant. A date's zone changes nothing."""
    try:
        if "T" not in text:
            return date.fromisoformat(text[:10]) if text else None
        instant = datetime.fromisoformat(text)
        return (instant.astimezone(MEXICO_CITY) if instant.tzinfo else instant).date()
    except (ValueError, OverflowError):
        raise BadMessage(_("“%(cell)s” is not a date.") % {"cell": shown(text)}) from None


def _pesos(amount: Element | None) -> Decimal:
    amount = Element("Amt") if amount is None else amount
    number = _number((amount.text or "").strip())
    if number and (currency := amount.get("Ccy", "")) != CASH:
        raise BadMessage(_("The amount is in “%(currency)s”, not in pesos.") % {"currency": shown(currency)})
    return number


def _own_pesos(detail: Element) -> Decimal | None:
    """A transfer's own amount, if it gives one in pesos."""
    for path in ("Amt", "AmtDtls/TxAmt/Amt", "AmtDtls/CntrValAmt/Amt", "AmtDtls/InstdAmt/Amt"):
        if (amount := detail.find(path)) is not None and amount.get("Ccy") == CASH:
            return _pesos(amount)
    return None


def _transfers(entry: Element, direction: str) -> list[tuple[Element, Decimal]]:
    """An entry's transfers, each with its pesos. What no transfer accounts for has no details."""
    total, details = _pesos(entry.find("Amt")), entry.findall("NtryDtls/TxDtls")
    counts = {(count.text or "").strip().lstrip("0") for count in entry.findall("NtryDtls/Btch/NbOfTxs")}
    amounts = [_own_pesos(detail) for detail in details]
    # Alone, a transfer may be larger than its entry, by the charges that the bank took.
    if len(details) == 1 and counts <= {"", "1"} and (not amounts[0] or amounts[0] >= total):
        return [(details[0], total)]
    if not total:
        return [(detail, total) for detail in details or [NOTHING]]
    parts = [(detail, pesos) for detail, pesos in zip(details, amounts, strict=True) if pesos]
    rest = total - sum(pesos for _detail, pesos in parts)
    if rest < 0 or any(_text(detail, "CdtDbtInd") not in ("", direction) for detail in details):
        return [(NOTHING, total)]
    return parts + ([(NOTHING, rest)] if rest else [])


def _holding(detail: Element, pesos: Decimal) -> tuple[str, Decimal]:
    """The asset that moved, and how much. Beside cash, a security says only what was paid for."""
    security = _text(detail, "FinInstrmId/ISIN", "FinInstrmId/OthrId/Id", "FinInstrmId/Prtry/Id")
    if pesos or not security:
        return CASH, pesos
    return security, _number(_text(detail, "RltdQties/Qty/Unit"))


def _with_transfer(whole: Entry, detail: Element, pesos: Decimal) -> Entry:
    asset, amount = _holding(detail, pesos)
    party = "Dbtr" if whole.credit != whole.reversal else "Cdtr"
    names = (_text(detail, f"RltdPties/{party}//{path}") for path in NAMES)
    purposes = (_text(detail, "Purp/Prtry").lower(), PURPOSES.get(_text(detail, "Purp/Cd"), ""))
    remittance = " ".join(
        filter(None, ((line.text or "").strip() for line in detail.findall("RmtInf/Ustrd")))
    )
    end_to_end = _text(detail, "Refs/EndToEndId")
    return replace(
        whole,
        asset=asset,
        amount=amount,
        names=tuple(dict.fromkeys(filter(None, names))),
        party_account=_text(detail, *(f"RltdPties/{party}Acct/{path}" for path in ACCOUNT_IDS)),
        purposes=tuple(filter(None, purposes)),
        detail=_text(detail, "RmtInf/Strd/CdtrRefInf/Ref")
        or remittance
        or ("" if is_placeholder(end_to_end) else end_to_end),
    )


def _parts(whole: Entry, entry: Element, place: str) -> Iterator[Entry]:
    transfers = _transfers(entry, "CRDT" if whole.credit else "DBIT")
    booking, numbered = _text(entry, "AcctSvcrRef"), _text(entry, "NtryRef")
    own = [_text(detail, "Refs/AcctSvcrRef") for detail, _amount in transfers]
    for index, (detail, pesos) in enumerate(transfers):
        suffix = f"/{index + 1}" if transfers[1:] else ""
        alone = own[index] if own.count(own[index]) == 1 and not (suffix and own[index] == booking) else ""
        shared = ((Scheme.SERVICER, booking), (Scheme.ENTRY, numbered), (Scheme.MESSAGE, place))
        references = references_of(
            (Scheme.SERVICER, alone),
            *((scheme, text + suffix) for scheme, text in shared if not is_placeholder(text)),
            (Scheme.BATCH, booking if suffix else ""),
            *((scheme, _text(detail, f"Refs/{tag}")) for scheme, tag in TRANSFER_REFERENCES),
        )
        known_as = [each.value for each in references if each.scheme in (Scheme.SERVICER, Scheme.MESSAGE)]
        remarks = [_text(detail, path) for path in REMARKS] + [_text(entry, path) for path in ENTRY_REMARKS]
        yield replace(
            _with_transfer(whole, detail, pesos),
            fingerprint=whole.fingerprint + suffix,
            reference=next(iter(known_as or [each.value for each in references]), ""),
            references=references,
            remarks=tuple(filter(None, remarks)),
        )


def _read(whole: Entry, entry: Element, place: str, created: str) -> list[Entry]:
    try:
        if _text(entry, "CdtDbtInd") not in ("CRDT", "DBIT") or not _status(entry):
            raise BadMessage(_("The entry needs a CdtDbtInd of CRDT or DBIT, and a status."))
        whole = replace(
            whole,
            value_date=_day(_text(entry, "ValDt/Dt", "ValDt/DtTm")),
            booking_date=_day(_text(entry, "BookgDt/Dt", "BookgDt/DtTm")),
            sent_on=_day(created) if re.match(r"\d{4}-\d\d-\d\d", created) else None,
        )
        return list(_parts(whole, entry, place))
    except BadMessage as fault:
        names = (_text(entry, f"NtryDtls/TxDtls/RltdPties/Dbtr//{path}") for path in NAMES)
        amount = entry.find("Amt")
        return [
            replace(
                whole,
                reference=_text(entry, "AcctSvcrRef", "NtryDtls/TxDtls/Refs/AcctSvcrRef") or place,
                names=tuple(filter(None, names)),
                detail="" if amount is None else f"{amount.get('Ccy', '')} {amount.text or ''}".strip(),
                fault=str(fault),
            )
        ]


def _status(entry: Element) -> str:
    return _text(entry, "Sts/Cd", "Sts/Prtry", "Sts").upper()


def _digest(message: Element) -> str:
    """A hash of what a message says, whatever its encoding, indentation or namespace prefixes."""
    words = (f"{each.tag}{sorted(each.attrib.items())}{(each.text or '').strip()}" for each in message.iter())
    return hashlib.sha256("\0".join(words).encode()).hexdigest()[:32]


def _messages(root: Element, tag: str) -> Iterator[tuple[Element, bool]]:
    """Each message, and whether the header before it calls it a copy or a possible duplicate."""
    marked = False
    for element in root.iter():
        if element.tag == "AppHdr":
            marked = bool(_text(element, "CpyDplct")) or _text(element, "PssblDplct") in YES
        elif element.tag == tag:
            yield element, marked
            marked = False


def entries_in(root: Element, tag: str = NOTIFICATION, first_row: int = 1) -> list[Entry]:
    """Every entry of the messages under an element of ``xml_trees.parse``: booked or not, and debits too."""
    found, row = list[Entry](), first_row
    for message, marked in _messages(root, tag):
        name, page = _text(message, "GrpHdr/MsgId"), _text(message, "GrpHdr/MsgPgntn/PgNb")
        digest, number = _digest(message), 0
        for report in message.findall("Ntfctn" if tag == NOTIFICATION else "Stmt"):
            account = _text(report, *(f"Acct/{path}" for path in ACCOUNT_IDS))
            duplicate = marked or bool(_text(report, "CpyDplctInd"))
            created = _text(report, "CreDtTm") or _text(message, "GrpHdr/CreDtTm")
            for entry in report.findall("Ntry"):
                number += 1
                whole = Entry(
                    row,
                    f"{digest}/{number}",
                    credit=_text(entry, "CdtDbtInd") != "DBIT",
                    booked=_status(entry) in ("BOOK", ""),
                    reversal=_text(entry, "RvslInd").lower() in YES,
                    duplicate=duplicate,
                    account=account,
                )
                place = "" if is_placeholder(name) else "/".join(filter(None, [name, page, str(number)]))
                found += _read(whole, entry, place, created)
                row += 1
    return found
