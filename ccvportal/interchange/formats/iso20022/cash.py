"""Reading what the depository says of cash: pacs.002, camt.029, camt.054 and camt.053."""

from collections.abc import Callable, Iterable
from datetime import date, datetime
from functools import partial
from xml.etree.ElementTree import Element

from ccvportal.common.money import CASH
from ccvportal.common.words import gettext as _
from ccvportal.files.camt_entries import Entry, entries_in
from ccvportal.files.references import Reference, Scheme, is_ordinal
from ccvportal.files.sheet import Unreadable
from ccvportal.interchange.formats import values
from ccvportal.interchange.formats.iso20022 import elements
from ccvportal.interchange.formats.iso20022.elements import Document, cash_account, part, require, text
from ccvportal.interchange.formats.values import PESOS, Asset, Figures, Item, Movement, Outcome, Page, Status

# Even "settled" (ACSC) only accepts: what confirms a payment is the debit, which has an amount of its own.
OUTCOMES = {
    **dict.fromkeys(["ACCP", "ACTC", "ACSP", "ACSC", "ACCC", "ACWC", "ACFC"], Outcome.ACCEPTED),
    "RJCT": Outcome.REJECTED,
    **dict.fromkeys(["CANC", "CNCL", "ACCR"], Outcome.CANCELLED),
    "RJCR": Outcome.CANCELLATION_DENIED,
}


def _each(read: Callable[[Element], Item], entries: Iterable[Element]) -> list[Item]:
    """One that cannot be read never holds up the others."""
    items: list[Item] = []
    for entry in entries:
        try:
            items.append(read(entry))
        except Unreadable as fault:
            items.append(values.Fault(fault.cause))
    return items


def _status(entry: Element, whole: Element, code_of_all: str = "") -> Item:
    code = text(entry, "TxSts", "TxCxlSts") or code_of_all or require(whole, "GrpSts")
    references = values.references(
        *(text(entry, tag) for tag in ("OrgnlInstrId", "OrgnlEndToEndId", "OrgnlTxId")),
        text(entry, "OrgnlGrpInf/OrgnlMsgId") or text(whole, "OrgnlMsgId"),
    )
    reasons = entry.findall("StsRsnInf") or entry.findall("CxlStsRsnInf") or whole.findall("StsRsnInf")
    said = [elements.words(one) for reason in reasons for one in reason if one.tag != "Orgtr"]
    original = part(entry, "OrgnlTxRef")
    amount = part(entry, "OrgnlTxRef/IntrBkSttlmAmt", "OrgnlTxRef/Amt/InstdAmt", "OrgnlIntrBkSttlmAmt")
    figures = Figures(
        PESOS,
        elements.centavos(amount) if amount.tag else None,
        cash_account(original, "DbtrAcct"),
        cash_account(original, "CdtrAcct"),
    )
    return Status(references, OUTCOMES.get(code, Outcome.NOTED), " ".join(said) or code, figures)


def read_status(message: Document) -> list[Item]:
    groups, entries = message.body.findall("OrgnlGrpInfAndSts"), message.body.findall("TxInfAndSts")
    whole = groups[0] if len(groups) == 1 else Element("")
    if entries:
        return _each(partial(_status, whole=whole), entries)
    return _each(partial(_status, Element("")), groups)


def read_cancellation_status(message: Document) -> list[Item]:
    read = partial(_status, whole=Element(""), code_of_all=text(message.body, "Sts/Conf"))
    return _each(read, message.body.findall("CxlDtls/TxInfAndSts"))


def _names_the_booking(reference: Reference) -> bool:
    """The payment's references are the same in each of its parts, and the message's are new in a resend."""
    scheme, value = reference
    return scheme == Scheme.SERVICER or (scheme == Scheme.ENTRY and not is_ordinal(value))


def _debit(entry: Entry) -> Item:
    if entry.fault:
        return values.Fault(entry.fault)
    try:
        cash, number = entry.asset == CASH, f"{entry.amount:f}"
        amount = values.centavos(number) if cash else values.shares(number)
    except Unreadable as fault:
        return values.Fault(fault.cause)
    named = values.references(*(one.value for one in entry.references), entry.detail)
    figures = Figures(
        PESOS if cash else Asset(names=(entry.asset,)), amount, entry.account, entry.party_account
    )
    day = entry.value_date or entry.booking_date
    lasting = [one.value for one in entry.references if _names_the_booking(one)]
    return values.Confirmation(
        named,
        next(iter(lasting), entry.reference or entry.fingerprint),
        figures,
        day,
        renumbered=entry.duplicate and not lasting,
        remarks=(entry.detail, *entry.remarks),
    )


def read_notification(message: Document) -> list[Item]:
    return [
        values.Note(_("It is not booked yet."))
        if not entry.booked
        else entry
        if entry.credit or entry.reversal
        else _debit(entry)
        for entry in entries_in(message.whole)
    ]


def _signed(element: Element) -> int:
    if (sign := text(element, "CdtDbtInd")) not in ("CRDT", "DBIT"):
        raise Unreadable(_("The field %(field)s is missing.") % {"field": "CdtDbtInd"})
    return elements.centavos(part(element, "Amt")) * (-1 if sign == "DBIT" else 1)


def _movements(statement: Element, day: date) -> tuple[Movement, ...]:
    """A batch is divided into its transfers, as its advice was."""
    alone = Element("BkToCstmrStmt")
    alone.append(Element("Stmt"))
    alone[0].extend(statement.findall("Ntry"))
    movements = []
    for entry in entries_in(alone, alone.tag):
        if entry.booked and entry.fault:
            raise Unreadable(entry.fault)
        if entry.booked and entry.asset == CASH:
            amount = values.centavos(f"{entry.amount:f}") * (1 if entry.credit else -1)
            named = values.references(*(one.value for one in entry.references))
            movements.append(Movement(amount, entry.booking_date or day, named, entry.detail, entry.reversal))
    return tuple(movements)


def _ends(statement: Element, page: int) -> tuple[Element | None, Element | None, bool]:
    """The balances that open and close a page, and whether the latter closes the day."""
    by_code: dict[str, list[Element]] = {}
    for balance in statement.findall("Bal"):
        by_code.setdefault(text(balance, "Tp/CdOrPrtry/Cd", "Tp/Cd"), []).append(balance)
    interim, closed = by_code.get("ITBD", []), by_code.get("CLBD", [])
    opened = by_code.get("OPBD") or by_code.get("PRCD") or []
    if page > 1 and len(interim) + len(closed) > 1 and interim:
        opened = [interim.pop(0)]
    closing = next(reversed(closed or interim), None)
    return next(iter(opened), None), closing, bool(closed)


def _statement(message: Document, statement: Element) -> Item:
    pagination = part(statement, "StmtPgntn", "RptPgntn")
    number, last = elements.page(pagination if pagination.tag else part(message.body, "GrpHdr/MsgPgntn"))
    opening, closing, final = _ends(statement, number)
    if closing is None and (last or opening is None):
        raise Unreadable(_("The statement has no booked balance (CLBD or ITBD)."))
    day, at = elements.moment(closing if closing is not None else part(statement, "Bal"), "Dt")
    until: datetime | None = at
    if not at and not final and (created := text(statement, "FrToDt/ToDtTm", "CreDtTm")):
        until = values.moment(created)[1]
    if not (account := cash_account(statement, "Acct")):
        raise Unreadable(_("The field %(field)s is missing.") % {"field": "Acct"})
    movements = _movements(statement, day)
    return Page(
        account,
        text(statement, "LglSeqNb", "Id"),
        day,
        True,
        () if closing is None else ((PESOS, _signed(closing)),),
        number,
        last,
        final and statement.tag == "Stmt",
        until,
        None if opening is None else _signed(opening),
        # One that gives balances alone says nothing of the day's movements.
        movements if movements or opening is not None else None,
    )


def read_statements(message: Document) -> list[Item]:
    """camt.053, or a camt.052 report, which is never final."""
    statements = [*message.body.findall("Stmt"), *message.body.findall("Rpt")]
    return _each(partial(_statement, message), statements)
