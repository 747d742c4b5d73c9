"""The cash or the security that a row names, and how much of it."""

from decimal import Decimal

from django.utils.translation import gettext as _

from ccvportal.common.money import CASH
from ccvportal.common.refusals import Refusal

ASSET_FAULTS = dict.fromkeys(["unknown_security", "ambiguous_security"], "asset")


def units_of(asset: str, figure: Decimal) -> int:
    """A figure in pesos or shares, as whole centavos or whole shares."""
    units = figure * (100 if asset == CASH else 1)
    if units != int(units):
        raise Refusal("bad_amount", _("Give whole centavos or whole shares."))
    return int(units)


def is_cash(name: str | None) -> bool:
    return (name or CASH).upper() == CASH
