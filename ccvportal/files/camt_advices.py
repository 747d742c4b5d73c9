"""ISO 20022 camt.054 notifications, of any version, as the records of a file of advices (305 and 406)."""

import re
from collections.abc import Iterator
from decimal import Decimal
from xml.etree.ElementTree import Element

from django.utils.translation import gettext as _

from ccvportal.common.money import CASH
from ccvportal.files import xml_trees
from ccvportal.files.kinds import DESTINATIONS
from ccvportal.files.records import BadMessage, Records
from ccvportal.files.sheet import Unreadable, counted
from ccvportal.files.words import shown

NUMBER = re.compile(r"\+?[0-9]{1,20}(\.[0-9]{0,17})?")
# Under the debtor, most exact first.
NAMES = ("Othr/Id", "LEI", "AnyBIC", "BICFI", "BICOrBEI", "Nm")
# ISO's purpose codes for margin and collateral.
PURPOSES = dict.fromkeys(["CCPC", "COLL", "MARG"], "contributions")


def _text(element: Element, *paths: str) -> str:
    """The text at the first of these paths that has any."""
    return next(filter(None, (element.findtext(path, "").strip() for path in paths)), "")


def _number(text: str) -> Decimal:
    if not NUMBER.fullmatch(text):
        raise BadMessage(_("“%(cell)s” is not an amount or a quantity.") % {"cell": shown(text)})
    return Decimal(text)


def _pesos(*places: Element | None) -> Decimal:
    amount = next((place for place in places if place is not None), Element("Amt"))
    number = _number((amount.text or "").strip())
    if number and (currency := amount.get("Ccy", "")) != CASH:
        raise BadMessage(_("The amount is in “%(currency)s”, not in pesos.") % {"currency": shown(currency)})
    return number


def _payments(entry: Element) -> list[tuple[Element, Decimal]]:
    """The transfers of an entry, which may gather several, each with its pesos."""
    total, details = _pesos(entry.find("Amt")), entry.findall("NtryDtls/TxDtls")
    if len(details) < 2:
        return [(details[0] if details else Element("TxDtls"), total)]
    parts = [(each, _pesos(each.find("Amt"), each.find("AmtDtls/TxAmt/Amt"))) for each in details]
    if sum(amount for _each, amount in parts) != total or any(
        _text(each, "CdtDbtInd") == "DBIT" for each in details
    ):
        raise BadMessage(_("The entry's transfers are not credits that add up to its amount."))
    return parts


def _holding(detail: Element, pesos: Decimal) -> tuple[str, Decimal]:
    """The asset that arrived, and how much. Beside cash, a security says only what was paid for."""
    security = _text(detail, "FinInstrmId/ISIN", "FinInstrmId/OthrId/Id")
    if pesos or not security:
        return CASH, pesos
    return security, _number(_text(detail, "RltdQties/Qty/Unit"))


def _add(records: Records, row: int, entry: Element, place: str, account: str) -> None:
    payments = _payments(entry)
    own = [_text(detail, "Refs/AcctSvcrRef") for detail, _amount in payments]
    distinct, shared = len(set(own) - {""}) == len(own), _text(entry, "AcctSvcrRef") or place
    if not distinct and not shared:
        raise BadMessage(
            _("The entry has no AcctSvcrRef and its message no MsgId, so a resend could not be told.")
        )
    for index, (detail, pesos) in enumerate(payments):
        asset, amount = _holding(detail, pesos)
        names = [_text(detail, f"RltdPties/Dbtr//{path}") for path in NAMES]
        names = [] if _is_reversal(entry) else list(filter(None, names))
        stated = [
            _text(detail, "Purp/Prtry").lower(),
            PURPOSES.get(_text(detail, "Purp/Cd")),
            account.lower(),
        ]
        end_to_end = _text(detail, "Refs/EndToEndId").replace("NOTPROVIDED", "")
        cells = {
            "reference": own[index] if distinct else shared + (f"/{index + 1}" if payments[1:] else ""),
            "sender": names[0] if names else "",
            "account": next((name for name in stated if name and name in DESTINATIONS), ""),
            "asset": asset,
            "amount": f"{amount:f}",
            "detail": _text(detail, "RmtInf/Strd/CdtrRefInf/Ref", "RmtInf/Ustrd") or end_to_end,
        }
        records.add(row, cells, other_names=tuple(names[1:]))


def _is_reversal(entry: Element) -> bool:
    return _text(entry, "RvslInd") in ("true", "1")


def _entries(messages: list[Element]) -> Iterator[tuple[Element, str, str]]:
    """Each entry, its place in its message as a reference of last resort, and the account notified."""
    for message in messages:
        name, number = _text(message, "GrpHdr/MsgId"), 0
        page = _text(message, "GrpHdr/MsgPgntn/PgNb")
        for notification in message.findall("Ntfctn"):
            account = _text(notification, "Acct/Id/Othr/Id")
            for entry in notification.findall("Ntry"):
                number += 1
                yield entry, name and "/".join(filter(None, [name, page, str(number)])), account


def read_notifications(content: bytes) -> Records:
    if not (messages := list(xml_trees.parse(content).iter("BkToCstmrDbtCdtNtfctn"))):
        raise Unreadable(_("This XML is not a camt.054 notification of credits."))
    records = Records("ISO 20022 camt.054")
    debits, reversals, unbooked = list[int](), list[int](), list[int]()
    for row, (entry, place, account) in enumerate(_entries(messages), 1):
        direction, status = _text(entry, "CdtDbtInd"), _text(entry, "Sts/Cd", "Sts/Prtry", "Sts")
        try:
            if direction not in ("CRDT", "DBIT") or not status:
                raise BadMessage(_("The entry needs a CdtDbtInd of CRDT or DBIT, and a status."))
            if status != "BOOK":
                unbooked.append(row)
            elif direction == "DBIT":
                (reversals if _is_reversal(entry) else debits).append(row)
            else:
                _add(records, row, entry, place, account)
        except BadMessage as fault:
            records.refuse(row, fault)
    records.warnings = [
        *counted(_("Skipped debits: %(count)d (rows %(rows)s)."), debits),
        *counted(_("Skipped entries that are not booked yet: %(count)d (rows %(rows)s)."), unbooked),
        *counted(
            _(
                "Credits that the sender reversed: %(count)d (rows %(rows)s). "
                "The books still have them; look into each."
            ),
            reversals,
        ),
    ]
    return records
