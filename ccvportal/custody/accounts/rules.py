"""What the CCV's accounts are for, and when two account numbers are the same."""

import re
import unicodedata
from functools import lru_cache

from ccvportal.common.articles import article
from ccvportal.common.words import Word
from ccvportal.common.words import gettext_noop as _
from ccvportal.ledger.accounts import Kind

CLABE_WEIGHTS = (3, 7, 1) * 6
DASHES = re.compile("[\u2010-\u2015\u2212]")


class Purpose(Word):
    SETTLEMENT = "settlement", _("Settlement account")
    EARLY_DELIVERY = "early_delivery", _("Early deliveries")
    CONTRIBUTIONS = "contributions", _("Contributions fund")
    CLEARING_FUND = "clearing_fund", _("Clearing fund")
    RESERVE = "reserve", _("Reserve fund")
    CAPITAL = "capital", _("The CCV's capital")
    BANK = "bank", _("Overnight account at the bank")


# The accounts that members pay and deliver into.
PAID_INTO = (Purpose.SETTLEMENT, Purpose.EARLY_DELIVERY, Purpose.CONTRIBUTIONS, Purpose.CLEARING_FUND)
# The kinds of the books that are kept apart from the administration accounts.
KEPT_APART = {
    Kind.EARLY_DELIVERY: Purpose.EARLY_DELIVERY,
    Kind.CONTRIBUTIONS: Purpose.CONTRIBUTIONS,
    Kind.OUTGOING: Purpose.CONTRIBUTIONS,
    Kind.CLEARING_FUND: Purpose.CLEARING_FUND,
    Kind.RESERVE: Purpose.RESERVE,
    Kind.CAPITAL: Purpose.CAPITAL,
}


@article("303")
def purpose_of(kind: Kind | str) -> Purpose:
    """Which of the CCV's accounts holds what the books keep in an account of this kind."""
    return KEPT_APART.get(Kind(kind), Purpose.SETTLEMENT)


def tidied(text: str) -> str:
    """A number as it is kept: in capitals, with plain hyphens, and without spaces or invisible marks."""
    plain = DASHES.sub("-", unicodedata.normalize("NFKC", text))
    return "".join(c for c in plain if not c.isspace() and unicodedata.category(c) != "Cf").upper()


@lru_cache(maxsize=20_000)
def number_key(text: str) -> str:
    """What is the same in every way of writing one account's number, or one purpose's name."""
    return re.sub("[-./_'\u0300-\u036f]", "", unicodedata.normalize("NFD", tidied(text)))


# What a purpose with no number may be called in a statement or an advice, by its key.
NAMES = {number_key(purpose): purpose for purpose in Purpose} | {
    "LIQUIDACION": Purpose.SETTLEMENT,
    "ENTREGAANTICIPADA": Purpose.EARLY_DELIVERY,
    "APORTACIONES": Purpose.CONTRIBUTIONS,
    "FONDODEAPORTACIONES": Purpose.CONTRIBUTIONS,
    "FONDODECOMPENSACION": Purpose.CLEARING_FUND,
    "RESERVA": Purpose.RESERVE,
    "FONDODERESERVA": Purpose.RESERVE,
}


def looks_like_clabe(number: str) -> bool:
    return len(number) == len(CLABE_WEIGHTS) and number.isascii() and number.isdigit()


def is_clabe(number: str) -> bool:
    """Whether this is 18 digits, of which the last brings their weighted sum to a multiple of 10."""
    if not looks_like_clabe(number):
        return False
    return sum(int(digit) * weight for digit, weight in zip(number, CLABE_WEIGHTS, strict=True)) % 10 == 0
