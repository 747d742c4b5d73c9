"""An institution's tax number, legal entity identifier and numbers at the depository."""

import re

from django.utils.translation import gettext as _
from stdnum import lei
from stdnum.mx import rfc

from ccvportal.common.refusals import Refusal

COMPANY_RFC_LENGTH = 12
LEI_LENGTH = 20
DEPOSITORY_NUMBER = re.compile(r"[0-9A-Z][0-9A-Z-]{0,34}")


def clean_rfc(text: str) -> str:
    # The check digit is not tested: the tax authority has issued numbers that fail it.
    number = rfc.compact(text)
    if len(number) != COMPANY_RFC_LENGTH or not rfc.is_valid(number):
        message = _("A company's RFC has three letters, a date as YYMMDD and three more characters.")
        raise Refusal("bad_rfc", message)
    return number


def clean_lei(text: str) -> str:
    """A legal entity identifier, tidied. It may be empty, since an institution need not have one."""
    number = lei.compact(text)
    if number and not (len(number) == LEI_LENGTH and number.isascii() and lei.is_valid(number)):
        raise Refusal("bad_lei", _("An LEI has 20 characters and ends in two check digits. Copy it again."))
    return number


def clean_depository_number(text: str) -> str:
    number = "".join(text.split()).upper()
    if not DEPOSITORY_NUMBER.fullmatch(number):
        message = _("“%(text)s” is not a number at Indeval: use up to 35 digits, letters or hyphens.")
        raise Refusal("bad_depository_number", message % {"text": text})
    return number
