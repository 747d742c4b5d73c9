"""Whole-number money: cash in centavos, prices in millionths of a peso."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeVar

CASH = "MXN"
MILLION = 1_000_000
PRICE_UNITS_PER_CENTAVO = 10_000

# NumPy wraps past 2**63 and SQLite turns to floats, both silently, so everything is bounded on its way in.
MAX_TRADE_AMOUNT = 10**14
MAX_QUANTITY = 10**12
MAX_PRICE = 10**15
MAX_BALANCE = 10**17

Key = TypeVar("Key", bound=Any)


def divide(numerator: int, denominator: int) -> int:
    """The quotient rounded half up, away from zero. The denominator is positive."""
    size = (2 * abs(numerator) + denominator) // (2 * denominator)
    return size if numerator >= 0 else -size


def rounded(value: Fraction | Decimal | float | int) -> int:
    """The nearest whole number, a half going away from zero."""
    return divide(*value.as_integer_ratio())


def cost(shares: int, price: int) -> int:
    """Centavos that this many shares cost at a price in millionths."""
    return divide(shares * price, PRICE_UNITS_PER_CENTAVO)


def average_price(amount: int, shares: int) -> int:
    return divide(abs(amount) * PRICE_UNITS_PER_CENTAVO, abs(shares))


def share_out(total: int, weights: Mapping[Key, int]) -> dict[Key, int]:
    """Split a total in proportion to weights, by largest remainder. Ties go to the smaller key."""
    whole = sum(weights.values())
    parts = {key: total * weight // whole for key, weight in weights.items()}
    by_remainder = sorted(weights, key=lambda key: (-(total * weights[key] % whole), key))
    for key in by_remainder[: total - sum(parts.values())]:
        parts[key] += 1
    return parts


def to_centavos(value: Decimal | str | int) -> int:
    """Pesos as centavos. A fraction of a centavo is a ValueError, never rounded away."""
    exact = Fraction(value) * 100
    if exact.denominator != 1:
        raise ValueError(f"{value} has a fraction of a centavo")
    return exact.numerator


def to_millionths(value: Decimal | str | int) -> int:
    return rounded(Fraction(value) * MILLION)


def _fixed(units: int, places: int, grouping: str = "") -> str:
    whole, part = divmod(abs(units), 10**places)
    return f"{'-' if units < 0 else ''}{whole:{grouping}}.{part:0{places}}"


def pesos(centavos: int) -> str:
    """Centavos as files and the API write them: ``-1234.50``."""
    return _fixed(centavos, 2)


def millionths(value: int) -> str:
    """A price or rate for files and the API: ``51.679447``."""
    return _fixed(value, 6)


def money_text(centavos: int) -> str:
    """Centavos as people read them: ``-$1,234.50``."""
    return f"{'-' if centavos < 0 else ''}${_fixed(abs(centavos), 2, ',')}"


def price_text(value: int) -> str:
    """A price as people read it, with the two to six decimals that it needs: ``1,591.35``."""
    text = _fixed(value, 6, ",")
    return text[:-4] + text[-4:].rstrip("0")


def asset_text(asset: str, amount: int) -> str:
    return money_text(amount) if asset == CASH else f"{amount:,} {asset}"
