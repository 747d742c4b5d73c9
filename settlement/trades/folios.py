"""How a folio is stored: a number that orders it, and a label wherever that number alone does not name it.

Most folios are numbers that are unique in their exchange's day, and have no label. A label is the last part
of the trade's key: ``A17`` for a folio with letters, and ``17@1_ACME_A`` where folios start again in each
security.
"""

import re
from urllib.parse import quote, unquote

Folio = int | str

MAX_FOLIO = 10**18 - 1
# Folios with letters come after every number, in the order of their last 18 digits.
LETTERED = MAX_FOLIO + 1
MAX_LENGTH = 64
NUMBER = re.compile(r"[0-9]{1,18}")
TEXT = re.compile(rf"(?=.*[0-9A-Za-z])[ -~]{{1,{MAX_LENGTH}}}")
NOT_DIGITS = re.compile(r"[^0-9]")


def folio_of(text: str) -> Folio:
    return int(text) if NUMBER.fullmatch(text) else text


def is_folio(folio: Folio) -> bool:
    return TEXT.fullmatch(folio) is not None if isinstance(folio, str) else 0 <= folio <= MAX_FOLIO


def number_of(folio: Folio) -> int:
    return LETTERED + int(NOT_DIGITS.sub("", folio)[-18:] or 0) if isinstance(folio, str) else folio


def label_of(folio: Folio, security: str = "") -> str:
    """``security`` is the key of the security within which the folio is unique, if it is not by day."""
    if isinstance(folio, int):
        return f"{folio}@{security}" if security else ""
    # A slash would end the key's part, and an at sign would begin its security.
    text = quote(folio, safe=":#+=")
    return f"{text}@{security}" if security else text


def as_sent(number: int, label: str) -> Folio:
    """The folio as its exchange wrote it."""
    return number if number < LETTERED else unquote(label.partition("@")[0])


def split_name(name: str) -> tuple[Folio, str]:
    """The folio in the last part of a key, and the security's key if it has one."""
    text, _at, security = name.partition("@")
    return folio_of(unquote(text)), security
