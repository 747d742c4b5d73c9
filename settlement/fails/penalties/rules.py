"""factor × TIIE28 / 360 × shares × P (norm CCV-CR-NA-02/04, second to fifth)."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from datetime import date
from fractions import Fraction
from typing import Any, NamedTuple

from ccvportal.common.money import MILLION, rounded
from settlement.cycles.rules.nets import OpenRun

DAYS_A_YEAR = 360
DATES = ("due", "rate_for", "rate_date")


def daily(yearly: int) -> Fraction:
    """One day of a yearly rate that is given in millionths of one per cent."""
    return Fraction(yearly, 100 * MILLION * DAYS_A_YEAR)


class Average(NamedTuple):
    """What one account has open on one side of a security."""

    account: int
    side: str
    shares: int
    amount: int

    @property
    def price(self) -> Fraction:
        """Centavos a share."""
        return Fraction(self.amount, self.shares)


def highest_averages(runs: Iterable[OpenRun]) -> dict[int, Average]:
    """P for each security: the highest average trade price among the accounts (fourth, 1 and 2)."""
    sums: dict[tuple[int, int, str], list[int]] = defaultdict(lambda: [0, 0])
    for run in runs:
        figures = sums[run.security, run.account, run.side]
        figures[0] += run.open
        figures[1] += run.open_amount
    highest: dict[int, Average] = {}
    for (security, account, side), (shares, amount) in sorted(sums.items()):
        average = Average(account, side, shares, amount)
        if security not in highest or average.price > highest[security].price:
            highest[security] = average
    return highest


@dataclass
class Part:
    """What was open for one due date. ``in_cash`` says that its own amount replaces shares × P.

    Its TIIE28 is the latest published on or before ``rate_for``, the business day after the due date.
    """

    due: date
    rate_for: date
    in_cash: bool
    shares: int = 0
    amount: int = 0
    spans: list[list[int]] = field(default_factory=list)
    rate_date: date | None = None
    rate: int = 0

    def base(self, price: Fraction) -> Fraction:
        return Fraction(self.amount) if self.in_cash else self.shares * price

    def exact(self, factor: Fraction, price: Fraction) -> Fraction:
        return factor * daily(self.rate) * self.base(price)

    def stored(self) -> dict[str, Any]:
        return {
            name: str(value) if name in DATES and value else value for name, value in asdict(self).items()
        }

    @classmethod
    def read(cls, stored: dict[str, Any]) -> "Part":
        dates: dict[str, Any] = {name: date.fromisoformat(stored[name]) for name in DATES if stored[name]}
        return cls(**stored | dates)


def penalty_amount(factor: Fraction, price: Fraction, parts: Iterable[Part]) -> int:
    """In centavos, rounded once for the account, security and role."""
    return rounded(sum(part.exact(factor, price) for part in parts))
