"""What an applicant must hand in, and what it is sent."""

from dataclasses import dataclass

from django.utils.functional import Promise
from django.utils.translation import gettext_lazy as _

from ccvportal.common.articles import article


@dataclass(frozen=True)
class Requirement:
    """One document of a checklist. ``optional`` is the text's «en su caso»: it may not apply."""

    article: str
    title: str | Promise
    optional: bool = False


_DEED = _("Deed of incorporation, with its registration and the current by-laws")
_TAX_ID = _("Tax identification card")
_ADDRESS = _("Tax address, telephone and fax")
_LICENCE = _("The authority's letter of authorisation")
_DEPOSITORY = _("Contract with Indeval, with its account numbers")
_POWERS = _("Power of attorney of whoever signs")
_SIGNATURES = _("The secretary's certificate of names, signatures and posts")
_KEYS = _("Request for access keys, naming who answers for them")
_ADHESION = _("Two signed copies of the contract of adhesion")
_SYSTEMS = _("Certificate that its systems meet the standards")

CLEARING = (
    Requirement("206.I", _DEED),
    Requirement("206.II", _TAX_ID),
    Requirement("206.III", _ADDRESS),
    Requirement("206.IV", _LICENCE),
    Requirement("206.V", _("Receipt of the letter asking to become a shareholder")),
    Requirement("206.VI", _DEPOSITORY),
    Requirement("206.VII", _POWERS, optional=True),
    Requirement("206.VIII", _SIGNATURES),
    Requirement("206.IX", _("Audited financial statements, and those of the last quarter")),
    Requirement("206.X", _KEYS),
    Requirement("206.XI", _ADHESION),
    Requirement("206.XII", _("Method for setting the limits of non-clearing agents"), optional=True),
    Requirement("206.XIII", _("Draft contracts with non-clearing agents"), optional=True),
    Requirement("207", _SYSTEMS),
    Requirement("307", _("Information for setting the limit")),
)
NON_CLEARING = (
    Requirement("214.I", _DEED),
    Requirement("214.II", _TAX_ID),
    Requirement("214.III", _ADDRESS),
    Requirement("214.IV", _LICENCE),
    Requirement("214.V", _DEPOSITORY),
    Requirement("214.VI", _POWERS, optional=True),
    Requirement("214.VII", _SIGNATURES),
    Requirement("214.VIII", _KEYS, optional=True),
    Requirement("214.IX", _ADHESION),
    Requirement("214.X", _("Service contract with at least one clearing agent")),
    Requirement("215", _SYSTEMS, optional=True),
)

# Article 210: what a clearing contract must contain.
CONTRACT_CLAUSES = {
    "210.I": _("The services and their cost"),
    "210.II": _("The limit of responsibility"),
    "210.III": _("The clearing agent's duties in keeping accounts"),
    "210.IV": _("Information and reports"),
    "210.V": _("Both parties' duty to observe the rules"),
    "210.VI": _("Term, early termination and rescission"),
}

_SENT_TO_ALL = (
    _("A copy of the Reglamento and of the Manual"),
    _("The form of the contract of adhesion"),
    _("How to reach the CCV's principal officers"),
)
_SENT_TO_CLEARING = (
    _("How to reach the firm that certifies systems"),
    _("The current subscription price of the share"),
    _("The Risk Committee's criteria for the limits of non-clearing agents"),
)


@article("206", "207", "214", "215")
def checklist(*, clears: bool) -> dict[str, Requirement]:
    return {item.article: item for item in (CLEARING if clears else NON_CLEARING)}


@article("205", "213")
def enclosures(*, clears: bool) -> tuple[str | Promise, ...]:
    """What goes with the list of requirements (205, 213)."""
    return _SENT_TO_ALL + (_SENT_TO_CLEARING if clears else ())
