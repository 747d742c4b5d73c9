"""The stand-in's messages in ISO 20022."""

from collections.abc import Iterator
from datetime import UTC

from stdnum import isin

from ccvportal.common.moments import local
from ccvportal.common.money import CASH, pesos
from ccvportal.interchange.formats.iso20022.trees import TEXT, Stencil, Tree, document
from ccvportal.stand_ins.depository.books import Books, Cause, Entry, Notice, Order, Says
from ccvportal.stand_ins.depository.iso15022 import CCV_BIC, HOLDINGS_A_PAGE, OWN_BIC
from ccvportal.stand_ins.depository.statements import statement_of

Message = tuple[str, Tree]
ID_LENGTH = 35
NO_REASON = {"NoSpcfdRsn": "NORE"}
PAYMENT_STATUSES = {Says.ACCEPTED: "ACSP", Says.REJECTED: "RJCT", Says.CANCELLED: "CANC"}
# A wrong account, insufficient funds, and a reason given in words.
PAYMENT_REASONS = {"SAFE": "AC01", "DQUA": "AM04"}


def _time(notice: Notice) -> str:
    return local(notice.at).isoformat(timespec="seconds")


def _group(notice: Notice) -> Tree:
    return {"MsgId": notice.identity, "CreDtTm": _time(notice)}


def _security(name: str) -> Tree:
    if isin.is_valid(name):
        return {"ISIN": name}
    return {"OthrId": {"Id": name[:ID_LENGTH], "Sfx": name[ID_LENGTH:] or None, "Tp": {"Prtry": "CCV"}}}


def _cash_account(number: str) -> Tree | None:
    return {"Id": {"Othr": {"Id": number}}} if number else None


def _signed(centavos: int) -> Tree:
    return {
        "Amt": {"@Ccy": CASH, TEXT: pesos(abs(centavos))},
        "CdtDbtInd": "DBIT" if centavos < 0 else "CRDT",
    }


def _sese024(notice: Notice, order: Order) -> Message:
    status: Tree = {"AckdAccptd" if notice.says == Says.ACCEPTED else "Canc": NO_REASON}
    if notice.says == Says.REJECTED and order.refusal:
        status = {"Rjctd": {"Rsn": {"Cd": {"Cd": order.refusal[0]}, "AddtlRsnInf": order.refusal[1][:210]}}}
    advice = {"TxId": {"AcctOwnrTxId": order.reference}, "PrcgSts": status}
    if notice.says == Says.REJECTED and order.refused_rest:
        advice["TxDtls"] = {
            "FinInstrmId": _security(order.asset),
            "SttlmQty": {"Qty": {"Unit": order.refused_rest}},
            "SttlmDt": {"Dt": {"Dt": local(notice.at).date()}},
            "SctiesMvmntTp": "DELI",
            "Pmt": "FREE",
            "SttlmParams": {"SctiesTxTp": {"Cd": "OWNE"}},
        }
    return "sese.024.001.12", {"SctiesSttlmTxStsAdvc": advice}


def _pacs002(notice: Notice, order: Order) -> Message:
    reason = None
    if notice.says == Says.REJECTED and order.refusal:
        code, words = order.refusal
        reason = {"Rsn": {"Cd": PAYMENT_REASONS.get(code, "NARR")}, "AddtlInf": words[:105]}
    status = {
        "OrgnlGrpInf": {"OrgnlMsgId": order.reference, "OrgnlMsgNmId": "pacs.009.001.11"},
        "OrgnlInstrId": order.reference,
        "OrgnlEndToEndId": order.reference,
        "TxSts": PAYMENT_STATUSES[notice.says],
        "StsRsnInf": reason,
        "OrgnlTxRef": {"IntrBkSttlmAmt": _signed(order.refused_rest)["Amt"]}
        if reason and order.refused_rest
        else None,
    }
    return "pacs.002.001.14", {"FIToFIPmtStsRpt": {"GrpHdr": _group(notice), "TxInfAndSts": status}}


def _cash_entry(books: Books, entry: Entry, account: str) -> Tree:
    """A reversal keeps the parties of the credit that it undoes, and names it."""
    shown, day = books.entry(entry.reverses) if entry.reverses else entry, {"Dt": entry.day}
    details = {
        "Refs": {
            "AcctSvcrRef": shown.leg(credit=True) if entry.reverses else None,
            "InstrId": entry.reference if entry.cause == Cause.INSTRUCTION else None,
            "EndToEndId": entry.reference or "NOTPROVIDED",
        },
        "RltdPties": {
            "Dbtr": {"Pty": {"Nm": books.owner_of(shown.source, shown)}},
            "DbtrAcct": _cash_account(shown.source),
            "Cdtr": {"Pty": {"Nm": books.owner_of(shown.target, shown)}},
            "CdtrAcct": _cash_account(shown.target),
        },
        "Purp": {"Prtry": entry.purpose} if entry.purpose else None,
        "RmtInf": {"Ustrd": entry.detail} if entry.detail else None,
    }
    return {
        **_signed(entry.change_in(account)),
        "RvslInd": "true" if entry.reverses else None,
        "Sts": {"Cd": "BOOK"},
        "BookgDt": day,
        "ValDt": day,
        "AcctSvcrRef": entry.leg(entry.target == account),
        "BkTxCd": {"Prtry": {"Cd": entry.cause}},
        "NtryDtls": {"TxDtls": details},
    }


def _camt054(books: Books, notice: Notice, entry: Entry) -> Message:
    account = entry.target if notice.says == Says.CREDIT else entry.source
    body = {"Id": notice.identity, "Acct": _cash_account(account), "Ntry": _cash_entry(books, entry, account)}
    return "camt.054.001.12", {"BkToCstmrDbtCdtNtfctn": {"GrpHdr": _group(notice), "Ntfctn": body}}


def _sese025(books: Books, notice: Notice, entry: Entry) -> Message:
    receipt = notice.says == Says.CREDIT
    own, other = (entry.target, entry.source) if receipt else (entry.source, entry.target)
    in_parts = not receipt and (entry.previously or entry.remaining)
    party = {
        "Id": {"NmAndAdr": {"Nm": books.owner_of(other, entry)}},
        "SfkpgAcct": {"Id": other} if other else None,
    }
    confirmation = {
        "TxIdDtls": {
            "AcctOwnrTxId": entry.reference or "NONREF",
            "AcctSvcrTxId": notice.identity,
            "SctiesMvmntTp": "RECE" if receipt else "DELI",
            "Pmt": "FREE",
        },
        "AddtlParams": {"PrtlSttlm": "PAIN" if entry.remaining else "PARC"} if in_parts else None,
        "TradDtls": {
            "FctvSttlmDt": {"Dt": {"Dt": entry.day}},
            "SttlmInstrPrcgAddtlDtls": entry.detail or None,
        },
        "FinInstrmId": _security(entry.asset),
        "QtyAndAcctDtls": {
            "SttldQty": {"Qty": {"Unit": entry.amount}},
            "PrevslySttldQty": {"Unit": entry.previously} if in_parts else None,
            "RmngToBeSttldQty": {"Unit": entry.remaining} if in_parts else None,
            "SfkpgAcct": {"Id": own},
        },
        "SttlmParams": {"SctiesTxTp": {"Cd": "CORP" if entry.cause == Cause.SPLIT else "OWNE"}},
        "DlvrgSttlmPties" if receipt else "RcvgSttlmPties": {"Pty1": party},
    }
    return "sese.025.001.11", {"SctiesSttlmTxConf": confirmation}


def _shares_reversed(books: Books, notice: Notice, entry: Entry) -> Message:
    """As a camt.054 of no cash, with the security beside it."""
    line = dict(_cash_entry(books, entry, entry.source))
    details = line["NtryDtls"]["TxDtls"]
    details |= {"RltdQties": {"Qty": {"Unit": entry.amount}}, "FinInstrmId": _security(entry.asset)}
    line["Amt"] = _signed(0)["Amt"]
    body = {"Id": notice.identity, "Acct": _cash_account(entry.source), "Ntry": line}
    return "camt.054.001.12", {"BkToCstmrDbtCdtNtfctn": {"GrpHdr": _group(notice), "Ntfctn": body}}


def _camt053(books: Books, notice: Notice) -> Message:
    statement, day = statement_of(books, notice), {"Dt": notice.day}
    closing, closed_at = ("CLBD", day) if notice.final else ("ITBD", {"DtTm": _time(notice)})
    balances = [(statement.opening, "OPBD", day), (statement.balances[CASH], closing, closed_at)]
    body = {
        "Id": notice.identity,
        "ElctrncSeqNb": notice.sequence,
        "CreDtTm": _time(notice),
        "Acct": _cash_account(notice.subject),
        "Bal": [
            {"Tp": {"CdOrPrtry": {"Cd": code}}, **_signed(held), "Dt": at} for held, code, at in balances
        ],
        "Ntry": [_cash_entry(books, entry, notice.subject) for entry in statement.entries],
    }
    return "camt.053.001.12", {"BkToCstmrStmt": {"GrpHdr": _group(notice), "Stmt": body}}


def _semt002(books: Books, notice: Notice) -> Iterator[Message]:
    holdings = list(statement_of(books, notice).balances.items())
    starts = range(0, len(holdings) or 1, HOLDINGS_A_PAGE)
    for page, start in enumerate(starts, 1):
        report = {
            "Pgntn": {"PgNb": page, "LastPgInd": str(page == len(starts)).lower()},
            "StmtGnlDtls": {
                "RptNb": {"Lng": f"{notice.sequence % 100_000:05}"},
                "StmtId": notice.identity,
                "StmtDtTm": {"Dt": notice.day} if notice.final else {"DtTm": _time(notice)},
                "Frqcy": {"Cd": "DAIL" if notice.final else "INDA"},
                "UpdTp": {"Cd": "COMP"},
                "StmtBsis": {"Cd": "SETT"},
                "ActvtyInd": str(bool(holdings)).lower(),
                "SubAcctInd": "false",
            },
            "SfkpgAcct": {"Id": notice.subject},
            "BalForAcct": [
                {
                    "FinInstrmId": _security(key),
                    "AggtBal": {
                        "ShrtLngInd": "SHOR" if shares < 0 else "LONG",
                        "Qty": {"Qty": {"Qty": {"Unit": abs(shares)}}},
                    },
                }
                for key, shares in holdings[start : start + HOLDINGS_A_PAGE]
            ],
        }
        yield "semt.002.001.11", {"SctiesBalCtdyRpt": report}


def _messages(books: Books, notice: Notice) -> list[Message]:
    if notice.says == Says.CASH_STATEMENT:
        return [_camt053(books, notice)]
    if notice.says == Says.SECURITIES_STATEMENT:
        return list(_semt002(books, notice))
    if notice.says in PAYMENT_STATUSES:
        order = books.orders[notice.subject]
        return [(_pacs002 if order.asset == CASH else _sese024)(notice, order)]
    entry = books.entry(notice.entry)
    writer = _camt054 if entry.asset == CASH else _shares_reversed if entry.reverses else _sese025
    return [writer(books, notice, entry)]


def _enveloped(notice: Notice, page: int, definition: str, tree: Tree) -> bytes:
    header = {
        "Fr": {"FIId": {"FinInstnId": {"BICFI": OWN_BIC}}},
        "To": {"FIId": {"FinInstnId": {"BICFI": CCV_BIC}}},
        "BizMsgIdr": notice.identity + (f"/{page}" if page > 1 else ""),
        "MsgDefIdr": definition,
        "CreDt": f"{notice.at.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}",
        "PssblDplct": "true" if notice.copy else None,
    }
    pair = Stencil("head.001.001.03", "AppHdr", header).write(), document(definition, tree)
    return b'<?xml version="1.0" encoding="UTF-8"?>\n<Envelope>\n%b\n%b\n</Envelope>\n' % pair


def write(books: Books, notice: Notice) -> list[bytes]:
    """One message, or one for each page of a statement."""
    return [_enveloped(notice, page, *message) for page, message in enumerate(_messages(books, notice), 1)]
