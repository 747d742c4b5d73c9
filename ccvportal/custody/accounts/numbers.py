"""Account numbers as people type them."""

import re

from django.utils.translation import gettext as _

from ccvportal.common.refusals import Refusal
from ccvportal.custody.accounts import rules

DEPOSITORY_NUMBER = re.compile(r"[0-9A-Z][0-9A-Z-]{0,34}")


def clean_depository_number(text: str) -> str:
    number = rules.tidied(text)
    if not DEPOSITORY_NUMBER.fullmatch(number):
        message = _("“%(text)s” is not a number at Indeval: use up to 35 digits, letters or hyphens.")
        raise Refusal("bad_depository_number", message % {"text": text})
    return number


def clean_cash_account(text: str) -> str:
    """A cash account's number. One of 18 digits is a CLABE, and must end in its check digit."""
    number = clean_depository_number(text)
    if not rules.looks_like_clabe(digits := rules.number_key(number)):
        return number
    if not rules.is_clabe(digits):
        raise Refusal("bad_clabe", _("A CLABE has 18 digits and ends in a check digit. Copy it again."))
    return digits
