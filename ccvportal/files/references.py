"""The references by which a payment is known, in any standard."""

import re
from enum import StrEnum
from typing import NamedTuple

# What senders write where a reference is required and they have none, without spaces or punctuation.
PLACEHOLDERS = frozenset({
    "NOTPROVIDED", "NONREF", "NOREF", "NOREFERENCE", "NOTAVAILABLE", "NOTAVAIL", "NOTAPPLICABLE", "UNKNOWN",
    "NONE", "NULL", "NIL", "NA", "ND", "SINREFERENCIA", "SINREF", "SR", "SN", "NOAPLICA", "NOPROPORCIONADO",
    "NOPROPORCIONADA", "NINGUNA",
})  # fmt: skip
# An entry's reference with no more digits than this may be only its place in its message.
ORDINAL_DIGITS = 3


class Scheme(StrEnum):
    """Who gave a reference, and to what."""

    # The depository's, for one booking: AcctSvcrRef, field 20 of an MT910, AcctSvcrTxId, a table's reference.
    SERVICER = "servicer"
    # The depository's, for the booking that a payment shares with others.
    BATCH = "batch"
    # NtryRef. Some banks number each message's entries from 1.
    ENTRY = "entry"
    UETR = "uetr"
    # TxId, the first bank's.
    TRANSACTION = "transaction"
    # ClrSysRef, MktInfrstrctrTxId or MITI, the payment or settlement system's.
    CLEARING = "clearing"
    # The sender's own, which it may use again: EndToEndId, field 21 of an MT910, RELA; and InstrId.
    END_TO_END = "end_to_end"
    INSTRUCTION = "instruction"
    # A message's own id with the entry's place in it; SEME.
    MESSAGE = "message"


class Reference(NamedTuple):
    scheme: Scheme
    value: str


def is_placeholder(text: str) -> bool:
    bare = re.sub(r"[\W_]", "", text).upper()
    return not bare.strip("0") or bare in PLACEHOLDERS


def is_ordinal(text: str) -> bool:
    number = text.partition("/")[0]
    return number.isdecimal() and len(number.lstrip("0")) <= ORDINAL_DIGITS


def references_of(*pairs: tuple[Scheme, str]) -> tuple[Reference, ...]:
    """Those that name something, each once."""
    named = (Reference(scheme, text.strip()) for scheme, text in pairs if not is_placeholder(text))
    return tuple(dict.fromkeys(named))
