"""The accounts of the books (articles 303 to 305, 402 and 435)."""

from typing import NamedTuple

from ccvportal.common.words import CCV, Word
from ccvportal.common.words import gettext_noop as _


class Kind(Word):
    SETTLEMENT = "settlement", _("Settlement account")
    CONTRIBUTIONS = "contributions", _("Contributions fund")
    CLEARING_FUND = "clearing_fund", _("Clearing fund")
    EARLY_DELIVERY = "early_delivery", _("Early deliveries")
    OUTGOING = "outgoing", _("Withdrawals under way")
    LOAN_COLLATERAL = "loan_collateral", _("Collateral for loans")
    POOL = "pool", _("Settlement pool")
    RESERVE = "reserve", _("Reserve fund")
    CAPITAL = "capital", _("The CCV's capital")
    CASH_SETTLEMENTS = "cash_settlements", _("Cash settlements collected")
    SUSPENSE = "suspense", _("Unidentified advices")
    IN_TRANSIT = "in_transit", _("In transit")
    UNDELIVERED = "undelivered", _("Came back, and still owed")
    OUTSIDE = "outside", _("Outside the CCV")


class Account(NamedTuple):
    """An account of the books. Its owner is an agent's code, or CCV."""

    owner: str
    kind: Kind


POOL = Account(CCV, Kind.POOL)
RESERVE = Account(CCV, Kind.RESERVE)
CAPITAL = Account(CCV, Kind.CAPITAL)
SUSPENSE = Account(CCV, Kind.SUSPENSE)
# The rest of the world, and the only account that goes below zero: by as much as the CCV holds.
OUTSIDE = Account(CCV, Kind.OUTSIDE)
