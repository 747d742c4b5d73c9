"""Messages as an exchange and the depository would send them. simplefix works out lengths and checksums."""

import simplefix
from django.core.files.uploadedfile import SimpleUploadedFile

from ccvportal.files.reading import read
from ccvportal.imports.loading import load

# ALFA sells BETA 100 ACME at 10.00, on Monday at 09:00 in Mexico City.
USUAL = {35: "AE", 49: "BMV", 571: "1", 55: "ACME", 65: "A", 32: "100", 31: "10", 75: "20250303"}
USUAL[60] = "20250303-15:00:00"


def fix(tags=(), version="FIX.4.4", sides=((2, "ALFA"), (1, "BETA"))):
    """A tag whose value is None is left out."""
    message = simplefix.FixMessage()
    for tag, value in {8: version, **USUAL, **dict(tags)}.items():
        message.append_pair(tag, value)
    message.append_pair(552, len(sides) or None)
    for side, firm in sides:
        for pair in ((54, side), (453, 2), (448, "desk"), (452, 11), (448, firm), (447, "D"), (452, 1)):
            message.append_pair(*pair)
    return message.encode()


def transfer(sender="ALFA", before="", after=""):
    debtor = f"<Dbtr><Pty><Id><OrgId><Othr><Id>{sender}</Id></Othr></OrgId></Id></Pty></Dbtr>"
    return f"<TxDtls>{before}<RltdPties>{debtor}</RltdPties>{after}</TxDtls>"


def entry(reference, amount, *transfers, direction="CRDT", status="BOOK", reversal="false", currency="MXN"):
    return (
        f'<Ntry><Amt Ccy="{currency}">{amount}</Amt><CdtDbtInd>{direction}</CdtDbtInd>'
        f"<RvslInd>{reversal}</RvslInd><Sts><Cd>{status}</Cd></Sts>"
        + (f"<AcctSvcrRef>{reference}</AcctSvcrRef>" if reference else "")
        + f"<BkTxCd/><NtryDtls>{''.join(transfers or [transfer()])}</NtryDtls></Ntry>"
    )


def shares(quantity, key="1_ACME_A"):
    return (
        f"<RltdQties><Qty><Unit>{quantity}</Unit></Qty></RltdQties>"
        f"<FinInstrmId><OthrId><Id>{key}</Id><Tp><Prtry>CCV</Prtry></Tp></OthrId></FinInstrmId>"
    )


def camt(*entries):
    return (
        '<Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.054.001.12"><BkToCstmrDbtCdtNtfctn>'
        "<GrpHdr><MsgId>M1</MsgId><CreDtTm>2025-03-03T09:00:00</CreDtTm></GrpHdr>"
        f"<Ntfctn><Id>N1</Id><Acct><Id><Othr><Id>0001</Id></Othr></Id></Acct>{''.join(entries)}</Ntfctn>"
        "</BkToCstmrDbtCdtNtfctn></Document>"
    ).encode()


def send(market, kind, content):
    """How many records were new, changed and there already."""
    return tuple(vars(load(market.stamp, kind, read(kind, content))).values())


def post_file(client, path, content, **fields):
    return client.post(
        f"/api/v1/{path}", {"file": SimpleUploadedFile("sent", content), **fields}, format="multipart"
    )
