"""Reading what the depository says of shares: sese.024, sese.025, sese.027 and semt.002."""

from xml.etree.ElementTree import Element

from ccvportal.common.words import gettext as _
from ccvportal.files.references import Scheme, references_of
from ccvportal.files.sheet import Unreadable
from ccvportal.files.words import shown
from ccvportal.interchange.formats import values
from ccvportal.interchange.formats.iso20022 import elements
from ccvportal.interchange.formats.iso20022.elements import Document, part, require, text, units
from ccvportal.interchange.formats.values import Asset, Confirmation, Credit, Figures, Item, Outcome, Page

OUTCOMES = {
    "AckdAccptd": Outcome.ACCEPTED,
    "Mtchd": Outcome.ACCEPTED,
    "Rjctd": Outcome.REJECTED,
    "Canc": Outcome.CANCELLED,
}
CANCELLATION_OUTCOMES = {
    "Canc": Outcome.CANCELLED,
    "Dnd": Outcome.CANCELLATION_DENIED,
    "Rjctd": Outcome.CANCELLATION_DENIED,
}
RELATED = ("AcctOwnrTxId", "CmonId")
PARTY_NAMES = ("Id/PrtryId/Id", "LEI", "Id/AnyBIC", "Id/NmAndAdr/Nm")


def _outcome(body: Element, outcomes: dict[str, Outcome]) -> tuple[Outcome, str]:
    given = [one for tag in ("PrcgSts", "MtchgSts", "IfrrdMtchgSts", "SttlmSts") for one in part(body, tag)]
    return values.weightiest(
        [(outcomes.get(one.tag, Outcome.NOTED), elements.words(one) or one.tag) for one in given]
    )


def _figures(named: Element, account: Element, quantity: str) -> Figures:
    asset = elements.security(part(named, "FinInstrmId"))
    return Figures(
        asset if str(asset) else None,
        units(account, quantity),
        text(account, "SfkpgAcct/Id"),
        text(named, "RcvgSttlmPties/Pty2/SfkpgAcct/Id", "RcvgSttlmPties/Pty1/SfkpgAcct/Id"),
    )


def read_status(message: Document) -> list[Item]:
    body, details = message.body, part(message.body, "TxDtls")
    references = values.references(*(text(body, f"TxId/{tag}") for tag in RELATED))
    return [values.Status(references, *_outcome(body, OUTCOMES), _figures(details, details, "SttlmQty"))]


def read_cancellation_status(message: Document) -> list[Item]:
    body = message.body
    references = values.references(text(body, "TxId/AcctOwnrTxId//TxId"), text(body, "CxlReqRef"))
    return [values.Status(references, *_outcome(body, CANCELLATION_OUTCOMES))]


def read_confirmation(message: Document) -> list[Item]:
    body, ids, account = message.body, part(message.body, "TxIdDtls"), part(message.body, "QtyAndAcctDtls")
    figures, day = _figures(body, account, "SttldQty"), elements.moment(body, "TradDtls/FctvSttlmDt")[0]
    if not figures.amount:
        raise Unreadable(_("The message confirms no quantity."))
    if not figures.asset:
        raise Unreadable(_("The field %(field)s is missing.") % {"field": "FinInstrmId"})
    if text(body, "AddtlParams/PreConf"):
        return [values.Note(_("It is not booked yet."))]
    previously, remaining = units(account, "PrevslySttldQty"), units(account, "RmngToBeSttldQty")
    # The depository's reference is the transaction's, so every part of it has the same one.
    own = "".join(values.references(text(ids, "AcctSvcrTxId", "MktInfrstrctrTxId"))[:1])
    partial = bool(text(body, "AddtlParams/PrtlSttlm") or previously or remaining)
    if own and partial:
        own += f"/{figures.amount}/{previously or 0}/{remaining or 0}"
    if (direction := require(ids, "SctiesMvmntTp")) == "DELI":
        references = values.references(*(text(ids, tag) for tag in RELATED))
        identity = own or text(message.header, "BizMsgIdr")
        renumbered = message.possible_duplicate and not own
        return [Confirmation(references, identity, figures, day, previously, remaining, renumbered)]
    if direction != "RECE":
        cause = _("The field %(field)s cannot be read: “%(cell)s”.")
        raise Unreadable(cause % {"field": "SctiesMvmntTp", "cell": shown(direction)})
    senders = [part(body, f"DlvrgSttlmPties/{party}") for party in ("Pty2", "Pty1")]
    named = references_of(
        (Scheme.SERVICER, own),
        (Scheme.CLEARING, "" if partial else text(ids, "MktInfrstrctrTxId")),
        (Scheme.END_TO_END, text(ids, "AcctOwnrTxId")),
        (Scheme.MESSAGE, text(message.header, "BizMsgIdr")),
    )
    return [
        Credit(
            named,
            figures.from_account,
            figures.asset,
            figures.amount,
            day,
            tuple(filter(None, (text(sender, path) for sender in senders for path in PARTY_NAMES))),
            text(senders[0], "SfkpgAcct/Id") or text(senders[1], "SfkpgAcct/Id"),
            text(body, "TradDtls/SttlmInstrPrcgAddtlDtls"),
            possible_duplicate=message.possible_duplicate,
        )
    ]


def _holding(balance: Element) -> tuple[Asset, int]:
    shares = values.shares(require(balance, "AggtBal//Unit").removeprefix("-"))
    short = text(balance, "AggtBal/ShrtLngInd") == "SHOR" or text(balance, "AggtBal//Unit").startswith("-")
    if not str(asset := elements.security(part(balance, "FinInstrmId"))):
        raise Unreadable(_("The field %(field)s is missing.") % {"field": "FinInstrmId"})
    return asset, -shares if short else shares


def read_holdings(message: Document) -> list[Item]:
    body, general = message.body, part(message.body, "StmtGnlDtls")
    if text(general, "UpdTp/Cd") == "DELT":
        raise values.changes_only()
    (day, at), place = elements.moment(general, "StmtDtTm"), elements.page(part(body, "Pgntn"))
    main, parts = require(body, "SfkpgAcct/Id"), body.findall("SubAcctDtls")
    accounts = {main: body.findall("BalForAcct")} if body.find("BalForAcct") is not None or not parts else {}
    for one in parts:
        accounts.setdefault(text(one, "SfkpgAcct/Id") or main, []).extend(one.findall("BalForSubAcct"))
    if place != (1, True) and set(accounts) != {main}:
        raise values.several_accounts_in_pages()
    number, final = text(general, "RptNb/Shrt", "RptNb/Lng", "StmtId"), text(general, "Frqcy/Cd") != "INDA"
    return [
        Page(name, number, day, False, tuple(map(_holding, held)), *place, final, at)
        for name, held in accounts.items()
    ]
