"""An institution's tax number and legal entity identifier."""

from django.utils.translation import gettext as _
from stdnum import lei
from stdnum.mx import rfc

from ccvportal.common.refusals import Refusal

COMPANY_RFC_LENGTH = 12
LEI_LENGTH = 20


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
