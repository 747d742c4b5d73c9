"""Which trades the CCV clears."""

from collections.abc import Collection

from ccvportal.common.articles import article
from settlement.words import Ground, TradeType

# These are no outright purchase for spot settlement.
UNCLEARED_TYPES = (TradeType.REPO, TradeType.LOAN, TradeType.FORWARD)
# A trade stores its type's place here, so a new type goes at the end. None is a type that was not stated.
STORED_TYPES = (None, *TradeType)


def security_type(key: str) -> str:
    """The type with which a key such as 1_KIMBER_A begins (article 317.III), or nothing if it has none."""
    kind, separator, _rest = key.partition("_")
    return kind.upper() if separator else ""


@article("302")
def clears_security(key: str, is_foreign: bool, debt_types: Collection[str]) -> bool:
    """Shares, warrants and whatever is listed in the SIC are cleared. Domestic debt is not."""
    return is_foreign or security_type(key) not in debt_types


@article("302", "317.II", "3023.01")
def ground_for_rejection(
    security_cleared: bool, kind: TradeType | None, term: int, longest_term: int
) -> Ground | None:
    """Why a trade can never register, if there is such a reason."""
    if not security_cleared:
        return Ground.SECURITY
    if kind in UNCLEARED_TYPES:
        return Ground.TYPE
    return Ground.TERM if term > longest_term else None
