"""Reading the CCV's instructions, and its requests to cancel them, in either standard."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from ccvportal.files import xml_trees
from ccvportal.files.sheet import Unreadable
from ccvportal.interchange.formats import values
from ccvportal.interchange.formats.iso15022 import fin, text
from ccvportal.interchange.formats.values import PESOS, Asset
from ccvportal.stand_ins.depository.books import Standard
from ccvportal.stand_ins.depository.orders import Request
from ccvportal.stand_ins.depository.world import REFERENCE

MT, XML = Standard.ISO15022, Standard.ISO20022


def _party_account(field: str) -> str:
    """The account on a party's first line, after any mark for debit or credit."""
    line = field.partition("\n")[0]
    return text.unescaped(line.removeprefix("/D/").removeprefix("/C/").lstrip("/")) if line[:1] == "/" else ""


def _mt542(body: fin.Sequence) -> Request:
    general, trade, own = body.first("GENL"), body.first("TRADDET"), body.first("FIAC")
    if general.require("23G").startswith("CANC"):
        earlier = [link.value("20C", "PREV") for link in general.all("LINK")]
        return Request(next(filter(None, earlier), ""), MT, Asset(), cancels=True)
    receivers = [party.value("97", "SAFE") for party in body.all("SETPRTY") if party.value("95", "REAG")]
    return Request(
        general.require("20C", "SEME"),
        MT,
        text.read_security(trade.require("35B")),
        text.read_units(own.require("36B", "SETT")),
        text.unescaped(own.require("97", "SAFE")),
        text.unescaped(next(iter(receivers), "")),
        text.read_day(trade.require("98", "SETT")),
    )


def _mt202(body: fin.Sequence) -> Request:
    figure = body.require("32A")
    return Request(
        body.require("20"),
        MT,
        Asset(currency=figure[6:9]),
        text.read_centavos(figure[9:]),
        _party_account(body.require("53")),
        _party_account(body.require("58")),
        text.read_day(figure[:6]),
    )


def _from_fin(message: fin.Message) -> Request:
    match message.type:
        case "542":
            return _mt542(message.body)
        case "202":
            return _mt202(message.body)
        case "292":
            return Request(message.body.require("21"), MT, PESOS, cancels=True)
    raise Unreadable(f"An MT{message.type} is no instruction.")


def _at(element: Element, path: str) -> str:
    return element.findtext(path, "").strip()


def _sese023(order: Element) -> Request:
    if _at(order, "SttlmTpAndAddtlParams/SctiesMvmntTp") != "DELI" or _at(order, ".//Pmt") != "FREE":
        raise Unreadable("Only a delivery free of payment is carried out.")
    key = _at(order, "FinInstrmId/OthrId/Id") + _at(order, "FinInstrmId/OthrId/Sfx")
    return Request(
        _at(order, "TxId"),
        XML,
        Asset(_at(order, "FinInstrmId/ISIN"), (key,)),
        values.shares(_at(order, "QtyAndAcctDtls/SttlmQty/Qty/Unit")),
        _at(order, "QtyAndAcctDtls/SfkpgAcct/Id"),
        _at(order, "RcvgSttlmPties/Pty1/SfkpgAcct/Id"),
        values.moment(_at(order, "TradDtls/SttlmDt/Dt/*"))[0],
    )


def _pacs009(payment: Element) -> Request:
    amount, day = payment.find("IntrBkSttlmAmt"), _at(payment, "IntrBkSttlmDt")
    return Request(
        _at(payment, "PmtId/InstrId") or _at(payment, "PmtId/EndToEndId"),
        XML,
        Asset(currency="" if amount is None else amount.get("Ccy", "")),
        values.centavos(_at(payment, "IntrBkSttlmAmt")),
        _at(payment, "DbtrAcct/Id/Othr/Id"),
        _at(payment, "CdtrAcct/Id/Othr/Id"),
        values.moment(day)[0] if day else None,
    )


def _from_xml(root: Element) -> Iterator[Request]:
    for element in root.iter():
        match element.tag:
            case "SctiesSttlmTxInstr":
                yield _sese023(element)
            case "FICdtTrf":
                yield from map(_pacs009, element.findall("CdtTrfTxInf"))
            case "SctiesTxCxlReq":
                yield Request(_at(element, "AcctOwnrTxId/SctiesSttlmTxId/TxId"), XML, Asset(), cancels=True)
            case "FIToFIPmtCxlReq":
                for each in element.findall("Undrlyg/TxInf"):
                    yield Request(_at(each, "OrgnlInstrId"), XML, PESOS, cancels=True)


def requests_in(content: bytes) -> list[Request]:
    """All of a file's, or ``Unreadable``."""
    if xml_trees.is_xml(content):
        found = list(_from_xml(xml_trees.parse(content)))
    else:
        found = [_from_fin(fin.parse(raw)) for raw in fin.split(content)]
    if not found:
        raise Unreadable("It holds no instruction.")
    for request in found:
        if not REFERENCE.fullmatch(request.reference):
            raise Unreadable(f"{request.reference[:40]!r} is not a reference of up to 16 characters.")
        if request.asset.currency not in ("", PESOS.currency) or not (request.cancels or str(request.asset)):
            raise Unreadable(f"The instruction {request.reference} is neither for pesos nor for a security.")
    return found
