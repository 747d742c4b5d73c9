"""The depository's messages as text, written from the standards and without the project's own builders."""

NAMESPACE = "urn:iso:std:iso:20022:tech:xsd:"
DAY = "2025-03-03"


def mt(kind, *lines, trailer=""):
    header = f"{{1:F01CCVMMXM0AXXX0001000001}}{{2:O{kind}0900250303INDEMXM0AXXX00010000012503030900N}}"
    return (header + "{4:\n" + "\n".join(lines) + "\n-}" + trailer).replace("\n", "\r\n").encode()


def block(name, *lines):
    return "\n".join([f":16R:{name}", *filter(None, lines), f":16S:{name}"])


def general(own, related, *more, function="NEWM"):
    link = block("LINK", f":20C::RELA//{related}")
    return block("GENL", f":20C::SEME//{own}", f":23G:{function}", link, *more)


def mt548(reference, status="IPRC//PACK", shares=None, own="S1"):
    reason = (
        block("REAS", ":24B::REJT//SAFE", ":70D::REAS//The account\nis closed") if "REJT" in status else ""
    )
    lines = [general(own, reference, block("STAT", f":25D::{status}", reason), function="INST")]
    return mt("548", *lines, *([block("SETTRAN", f":36B::SETT//UNIT/{shares},")] if shares else []))


def mt54x(kind, reference, shares, *more, own="D1", security="/MX/1_ACME_A", ours="settlement", theirs="A-2"):
    role = "REAG" if kind == "546" else "DEAG"
    return mt(
        kind,
        general(own, reference),
        block("TRADDET", ":98A::ESET//20250303", f":35B:{security}"),
        block("FIAC", f":36B::ESTT//UNIT/{shares},", *more, f":97A::SAFE//{ours}"),
        block(
            "SETDET", ":22F::SETR//OWNE", block("SETPRTY", f":95R::{role}/CCVM/ALFA", f":97A::SAFE//{theirs}")
        ),
    )


def mt9x0(kind, reference, amount, *more, own="P1", account="settlement", currency="MXN", trailer=""):
    lines = f":20:{own}", f":21:{reference}", f":25:{account}", f":32A:250303{currency}{amount}", *more
    return mt(kind, *lines, trailer=trailer)


def mt296(reference, answer):
    return mt("296", ":20:A1", f":21:{reference}", f":76:{answer}")


def mt535(page, *holdings, frequency="DAIL", own="H1"):
    heading = f":28E:{page}", ":13A::STAT//007", f":20C::SEME//{own}", ":23G:NEWM", ":98A::STAT//20250303"
    rest = f":22F::SFRE//{frequency}", ":22F::CODE//COMP", ":97A::SAFE//settlement"
    held = (block("FIN", f":35B:{name}", f":93B::AGGR//UNIT/{shares},") for name, shares in holdings)
    return mt("535", block("GENL", *heading, *rest), block("SUBSAFE", *held))


def xml(definition, root, body):
    return f'<Document xmlns="{NAMESPACE}{definition}"><{root}>{body}</{root}></Document>'.encode()


def nest(path, inside):
    for tag in reversed(path.split("/")):
        inside = f"<{tag}>{inside}</{tag}>"
    return inside


def header(identifier, marks=""):
    ends = "".join(nest(f"{end}/FIId/FinInstnId/BICFI", "INDEMXM0") for end in ("Fr", "To"))
    body = f"{ends}<BizMsgIdr>{identifier}</BizMsgIdr><MsgDefIdr>x</MsgDefIdr><CreDt>{DAY}T15:00:00Z</CreDt>"
    return f'<AppHdr xmlns="{NAMESPACE}head.001.001.03">{body}{marks}</AppHdr>'.encode()


GROUP = f"<GrpHdr><MsgId>G1</MsgId><CreDtTm>{DAY}T09:00:00</CreDtTm></GrpHdr>"
ACME = nest("FinInstrmId/OthrId", "<Id>1_ACME_A</Id>" + nest("Tp/Prtry", "CCV"))


def sese024(reference, rejected=False):
    why = nest("Rjctd/Rsn", nest("Cd/Cd", "SAFE") + nest("AddtlRsnInf", "The account is closed"))
    status = nest("PrcgSts", why if rejected else nest("AckdAccptd/NoSpcfdRsn", "NORE"))
    return xml("sese.024.001.12", "SctiesSttlmTxStsAdvc", nest("TxId/AcctOwnrTxId", reference) + status)


def sese025(reference, shares, before=None, after=None, direction="DELI"):
    ids = f"<AcctOwnrTxId>{reference}</AcctOwnrTxId><AcctSvcrTxId>T1</AcctSvcrTxId>"
    ids += f"<SctiesMvmntTp>{direction}</SctiesMvmntTp><Pmt>FREE</Pmt>"
    quantities = nest("SttldQty/Qty/Unit", shares)
    if before is not None:
        quantities += nest("PrevslySttldQty/Unit", before) + nest("RmngToBeSttldQty/Unit", after)
    sender = nest("DlvrgSttlmPties/Pty1/Id/PrtryId", "<Id>ALFA</Id><Issr>CCV</Issr>")
    body = nest("TxIdDtls", ids) + nest("TradDtls/FctvSttlmDt/Dt/Dt", DAY) + ACME
    body += nest("QtyAndAcctDtls", quantities + nest("SfkpgAcct/Id", "settlement"))
    body += nest("SttlmParams/SctiesTxTp/Cd", "OWNE") + (sender if direction == "RECE" else "")
    return xml("sese.025.001.11", "SctiesSttlmTxConf", body)


def pacs002(*statuses):
    reason = nest("StsRsnInf/Rsn/Cd", "AC04")
    entries = (
        nest(
            "TxInfAndSts",
            nest("OrgnlEndToEndId", reference) + nest("TxSts", code) + reason * (code == "RJCT"),
        )
        for reference, code in statuses
    )
    return xml("pacs.002.001.14", "FIToFIPmtStsRpt", GROUP + "".join(entries))


def entry(own, pesos, sign, reference="NOTPROVIDED", status="BOOK", currency="MXN"):
    debtor = nest("RltdPties/Dbtr/Pty/Id/OrgId/Othr/Id", "ALFA") if sign == "CRDT" else ""
    body = f'<Amt Ccy="{currency}">{pesos}</Amt><CdtDbtInd>{sign}</CdtDbtInd>{nest("Sts/Cd", status)}'
    details = nest("NtryDtls/TxDtls", nest("Refs/EndToEndId", reference) + debtor)
    return nest("Ntry", f"{body}<AcctSvcrRef>{own}</AcctSvcrRef><BkTxCd/>{details}")


ACCOUNT = nest("Acct/Id/Othr/Id", "settlement")


def camt054(*entries):
    body = nest("Ntfctn", f"<Id>N1</Id>{ACCOUNT}{''.join(entries)}")
    return xml("camt.054.001.12", "BkToCstmrDbtCdtNtfctn", GROUP + body)


def camt053(balances, *entries, page=1, last=True):
    shown = "".join(
        nest(
            "Bal",
            f'{nest("Tp/CdOrPrtry/Cd", code)}<Amt Ccy="MXN">{pesos}</Amt>'
            f"<CdtDbtInd>CRDT</CdtDbtInd>{nest('Dt/Dt', DAY)}",
        )
        for code, pesos in balances
    )
    pagination = nest("StmtPgntn", nest("PgNb", page) + nest("LastPgInd", str(last).lower()))
    body = nest("Stmt", f"<Id>7</Id>{pagination}{ACCOUNT}{shown}{''.join(entries)}")
    return xml("camt.053.001.12", "BkToCstmrStmt", GROUP + body)


def semt002(shares, frequency="DAIL", update="COMP"):
    details = nest("StmtDtTm/Dt", DAY) + nest("Frqcy/Cd", frequency) + nest("UpdTp/Cd", update)
    details += nest("StmtBsis/Cd", "SETT") + nest("ActvtyInd", "true") + nest("SubAcctInd", "false")
    held = ACME + nest("AggtBal", nest("ShrtLngInd", "LONG") + nest("Qty/Qty/Qty/Unit", shares))
    body = nest("Pgntn", nest("PgNb", 1) + nest("LastPgInd", "true")) + nest("StmtGnlDtls", details)
    body += nest("SfkpgAcct/Id", "settlement") + nest("BalForAcct", held)
    return xml("semt.002.001.11", "SctiesBalCtdyRpt", body)


REFERENCE = "I250303000000001"
STATEMENT = (
    *(":20:B1", ":25:settlement", ":28C:7/1", ":60F:C250303MXN100,"),
    *(f":61:2503030303D30,5NTRF{REFERENCE}//P1\nA payment", ":61:250303RD10,NTRFNONREF"),
    ":62F:C250303MXN79,50",
)
FIN = [
    mt548(REFERENCE, "IPRC//REJT", 40),
    mt54x("546", REFERENCE, 60, ":36B::PSTT//UNIT/0,", ":36B::RSTT//UNIT/40,"),
    mt54x("544", "NONREF", 5, security="ISIN MX01AM050019\n/MX/1??6DACME??6DA"),
    mt9x0("900", REFERENCE, "1234,5", trailer="{5:{CHK:123456789ABC}{PDM:}}"),
    mt9x0("910", "NONREF", "7,", ":52D:/A-1\nALFA", ":72:/BNF/DEP-1"),
    mt296(REFERENCE, "/REJT/AC04\n//closed"),
    mt535("1/ONLY", ("ISIN MX01AM050019", 9), ("1_PE&OLES_*", "N3")),
    mt("950", *STATEMENT),
    mt("941", ":20:B2", ":25:settlement", ":28:7", ":13D:2503031200-0600", ":62F:C250303MXN5,"),
]
XML = [
    sese024(REFERENCE, rejected=True),
    sese025(REFERENCE, 60, 0, 40),
    sese025("NONREF", 5, direction="RECE"),
    pacs002((REFERENCE, "RJCT")),
    camt054(entry("P1", "30.50", "DBIT", REFERENCE), entry("P2", "7", "CRDT")),
    camt053([("OPBD", "100"), ("CLBD", "69.50")], entry("P1", "30.50", "DBIT", REFERENCE)),
    semt002(9),
]
