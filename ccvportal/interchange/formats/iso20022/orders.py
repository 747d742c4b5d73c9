"""Writing the CCV's instructions: sese.023 for shares, pacs.009 for cash, and the requests to cancel them."""

from datetime import UTC, datetime

from ccvportal.common.money import CASH, pesos
from ccvportal.common.words import CCV
from ccvportal.interchange.formats.iso20022.trees import TEXT, Stencil, Tree, document
from ccvportal.interchange.formats.values import Link, Order, cancellation_reference, transaction_type

HEADER, DELIVERY, PAYMENT = "head.001.001.03", "sese.023.001.11", "pacs.009.001.11"
DELIVERY_CANCELLATION, PAYMENT_CANCELLATION = "sese.020.001.07", "camt.056.001.08"
OPENING, CLOSING = b'<?xml version="1.0" encoding="UTF-8"?>\n<Envelope>\n', b"</Envelope>\n"
ID_LENGTH, CASH_ACCOUNT_LENGTH = 35, 34
THE_CCV = {"Id": {"PrtryId": {"Id": CCV, "Issr": CCV}}}
FREE_DELIVERY = {"SctiesMvmntTp": "DELI", "Pmt": "FREE"}


def instrument(key: str, isin: str) -> Tree:
    """A key that is longer than the standard's identifiers goes on in the suffix."""
    other = {"Id": key[:ID_LENGTH], "Sfx": key[ID_LENGTH:] or None, "Tp": {"Prtry": CCV}}
    return {"ISIN": isin or None, "OthrId": other, "Desc": key}


def institution(code: str, name: str = "", lei: str = "") -> Tree:
    printable = "".join(filter(str.isprintable, name))[:140]
    other = {"Id": code, "Issr": CCV} if code else None
    return {"FinInstnId": {"LEI": lei or None, "Nm": printable or None, "Othr": other}}


def in_utc(at: datetime) -> str:
    return f"{at.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"


def _account(number: str, most: int = ID_LENGTH) -> Tree | None:
    """An account is never cut to fit, since what was left might be somebody else's."""
    if len(number) > most:
        raise ValueError(f"the account {number!r} does not fit in {most} characters")
    return {"Id": number} if number else None


def _cash_account(number: str) -> Tree | None:
    return {"Id": {"Othr": _account(number, CASH_ACCOUNT_LENGTH)}} if number else None


def _by_bic(bic: str) -> Tree:
    return {"FinInstnId": {"BICFI": bic}}


def _amount(order: Order) -> Tree:
    return {"@Ccy": CASH, TEXT: pesos(order.amount)}


def delivery(order: Order, link: Link) -> bytes:
    by_code = {"PrtryId": {"Id": order.party or CCV, "Issr": CCV}}
    who = {"NmAndAdr": {"Nm": order.party_name}} if order.party_name and not order.party else by_code
    receiver = {"Id": who, "SfkpgAcct": _account(order.account)}
    instruction = {
        "TxId": order.reference,
        "SttlmTpAndAddtlParams": FREE_DELIVERY,
        "TradDtls": {"SttlmDt": {"Dt": {"Dt": order.day}}},
        "FinInstrmId": instrument(order.asset, order.isin),
        "QtyAndAcctDtls": {
            "SttlmQty": {"Qty": {"Unit": order.amount}},
            "AcctOwnr": THE_CCV,
            "SfkpgAcct": _account(order.from_account),
        },
        "SttlmParams": {"SctiesTxTp": {"Cd": transaction_type(order.kind)}},
        "RcvgSttlmPties": {"Dpstry": {"Id": {"AnyBIC": link.depository}}, "Pty1": receiver},
    }
    return document(DELIVERY, {"SctiesSttlmTxInstr": instruction})


def payment(order: Order, link: Link) -> bytes:
    """It is dated by its instruction, so that a resend has the very same document."""
    transfer = {
        "PmtId": {"InstrId": order.reference, "EndToEndId": order.reference, "TxId": order.reference},
        "IntrBkSttlmAmt": _amount(order),
        "IntrBkSttlmDt": order.day,
        "InstgAgt": _by_bic(link.ccv),
        "InstdAgt": _by_bic(link.depository),
        "Dbtr": _by_bic(link.ccv),
        "DbtrAcct": _cash_account(order.from_account),
        "Cdtr": institution(order.party, order.party_name)
        if order.party_name
        else institution(order.party or CCV),
        "CdtrAcct": _cash_account(order.account),
        "Purp": {"Prtry": order.kind},
    }
    group = {
        "MsgId": order.reference,
        "CreDtTm": in_utc(order.written_at),
        "NbOfTxs": 1,
        "SttlmInf": {"SttlmMtd": "INDA"},
    }
    return document(PAYMENT, {"FICdtTrf": {"GrpHdr": group, "CdtTrfTxInf": transfer}})


def _enveloped(
    definition: str, body: bytes, reference: str, link: Link, at: datetime, possible_duplicate: bool = False
) -> tuple[str, bytes]:
    header = {
        "Fr": {"FIId": _by_bic(link.ccv)},
        "To": {"FIId": _by_bic(link.depository)},
        "BizMsgIdr": reference,
        "MsgDefIdr": definition,
        "CreDt": in_utc(at),
        "PssblDplct": "true" if possible_duplicate else None,
    }
    heading = Stencil(HEADER, "AppHdr", header).write()
    return definition[:8], b"%b%b\n%b\n%b" % (OPENING, heading, body, CLOSING)


def instruction(
    order: Order, link: Link, at: datetime, possible_duplicate: bool = False
) -> tuple[str, bytes]:
    """The message's kind and its bytes. What does not fit its field is a ValueError."""
    definition, write = (PAYMENT, payment) if order.asset == CASH else (DELIVERY, delivery)
    return _enveloped(definition, write(order, link), order.reference, link, at, possible_duplicate)


def cancellation(order: Order, link: Link, at: datetime) -> tuple[str, bytes]:
    own = cancellation_reference(order.reference)
    if order.asset != CASH:
        request: Tree = {
            "AcctOwnrTxId": {"SctiesSttlmTxId": {"TxId": order.reference, **FREE_DELIVERY}},
            "SfkpgAcct": _account(order.from_account),
        }
        body = document(DELIVERY_CANCELLATION, {"SctiesTxCxlReq": request})
        return _enveloped(DELIVERY_CANCELLATION, body, own, link, at)
    parties = {"Assgnr": {"Agt": _by_bic(link.ccv)}, "Assgne": {"Agt": _by_bic(link.depository)}}
    transaction = {
        "CxlId": own,
        "OrgnlGrpInf": {"OrgnlMsgId": order.reference, "OrgnlMsgNmId": PAYMENT},
        "OrgnlInstrId": order.reference,
        "OrgnlEndToEndId": order.reference,
        "OrgnlIntrBkSttlmAmt": _amount(order),
        "OrgnlIntrBkSttlmDt": order.day,
        "CxlRsnInf": {"Rsn": {"Cd": "CUST"}},
    }
    request = {"Assgnmt": {"Id": own, **parties, "CreDtTm": in_utc(at)}, "Undrlyg": {"TxInf": transaction}}
    body = document(PAYMENT_CANCELLATION, {"FIToFIPmtCxlReq": request})
    return _enveloped(PAYMENT_CANCELLATION, body, own, link, at)
