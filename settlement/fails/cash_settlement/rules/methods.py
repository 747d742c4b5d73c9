"""The three methods of pricing a cash settlement, in exact fractions. Prices are millionths.

The sections that are named here are those of the cash settlement norm, CCV-CR-NO-SC-01/22.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from fractions import Fraction
from functools import cached_property
from math import prod
from statistics import median
from typing import Any, NamedTuple

from ccvportal.common.articles import article
from ccvportal.common.money import PRICE_UNITS_PER_CENTAVO, cost, rounded


class Method(StrEnum):
    LAST_TRADE = "last_trade"
    """Article 373."""
    SHORTFALL = "shortfall"
    """Article 376.02."""
    TRUE_RANGE = "true_range"
    """Norm CCV-CR-NO-01/22, and CCV-CR-NO-SC-01/22 after it."""


def method_on(day: date) -> Method:
    """The method that was in force on a cash settlement's day."""
    if day >= date(2023, 4, 26):
        return Method.TRUE_RANGE
    return Method.SHORTFALL if day >= date(2022, 1, 3) else Method.LAST_TRADE


class DayBar(NamedTuple):
    """A security's prices on one day."""

    day: date
    open: int
    high: int
    low: int
    close: int

    @property
    def true_range(self) -> Fraction:
        """The mean distance of the open, high and low from the close, over the close (first section, i)."""
        return Fraction(sum(abs(price - self.close) for price in self[1:4]), 3 * self.close)


@article("CCV-CR-NO-SC-01/22")
@dataclass(frozen=True)
class Quote:
    """Everything about one security's prices that a cash settlement uses.

    ``base`` is the latest close, or with none the mark; under article 373, the day's last trade.
    ``risk_rate`` is the one-day expected shortfall or value at risk of a peso sold, for the older methods.
    ``exchange`` is the one that lists the security, whose prices the bars are, if it is on record.
    ``splits`` has the day, new and old of each split since the first bar.
    """

    method: Method
    base: int
    base_date: date | None = None
    bars: Sequence[DayBar] = ()
    horizon: int = 0
    tolerance: Fraction = Fraction(0)
    tender: int | None = None
    risk_rate: Fraction | None = None
    exchange: str = ""
    splits: Sequence[tuple[date, int, int]] = ()

    @property
    def adjusted_bars(self) -> list[DayBar]:
        """The bars for a share as it is now. A true range is a proportion, so it needs no adjusting."""
        factors = (
            prod(Fraction(old, new) for day, new, old in self.splits if day > bar.day) for bar in self.bars
        )
        return [
            DayBar(bar.day, *(rounded(price * factor) for price in bar[1:]))
            for bar, factor in zip(self.bars, factors, strict=True)
        ]

    @cached_property
    def average_true_range(self) -> Fraction:
        """The norm's ATR, which despite its name is the median of the bars' true ranges."""
        return median(bar.true_range for bar in self.bars) if self.bars else Fraction(0)

    @property
    def capped(self) -> bool:
        """Whether the tolerance, r, holds the reference price down."""
        return self.average_true_range > self.tolerance

    @property
    def price(self) -> int:
        """The reference price, P, to six decimals: the close raised by the ATR, or by r if that is less."""
        return rounded(self.base * (1 + min(self.average_true_range, self.tolerance)))

    @property
    def valued_at(self) -> int:
        """What the market risk takes a share to be worth: P, or a tender offer's price if that is higher."""
        return max(self.price, self.tender or 0)

    def stored(self) -> dict[str, Any]:
        return {
            "method": self.method.value,
            "base": self.base,
            "base_date": self.base_date and str(self.base_date),
            "bars": [[str(bar.day), *bar[1:]] for bar in self.bars],
            "horizon": self.horizon,
            "tolerance": str(self.tolerance),
            "tender": self.tender,
            "risk_rate": None if self.risk_rate is None else str(self.risk_rate),
            "exchange": self.exchange,
            **({"splits": [[str(day), *ratio] for day, *ratio in self.splits]} if self.splits else {}),
        }

    @classmethod
    def read(cls, stored: dict[str, Any]) -> "Quote":
        return cls(
            Method(stored["method"]),
            stored["base"],
            stored["base_date"] and date.fromisoformat(stored["base_date"]),
            [DayBar(date.fromisoformat(day), *prices) for day, *prices in stored["bars"]],
            stored["horizon"],
            Fraction(stored["tolerance"]),
            stored["tender"],
            stored["risk_rate"] and Fraction(stored["risk_rate"]),
            stored.get("exchange", ""),
            tuple((date.fromisoformat(day), new, old) for day, new, old in stored.get("splits", ())),
        )


@article("373", "376.02", "CCV-CR-NO-SC-01/22")
def market_risk(quote: Quote, shares: int, trade_amount: int) -> int:
    """One affected account's market risk, RM, in centavos, by the method of the quote."""
    at_risk = rounded((quote.risk_rate or 0) * Fraction(shares * quote.base, PRICE_UNITS_PER_CENTAVO))
    if quote.method is Method.LAST_TRADE:
        return max(cost(shares, quote.base) - trade_amount, 0) if quote.risk_rate is None else at_risk
    return max(cost(shares, quote.valued_at) - trade_amount, at_risk, 0)


@article("CCV-CR-NO-SC-01/22")
def opening_adjustment(quote: Quote, shares: int, opening: int | None) -> int:
    """What the next opening adds for one affected account, in centavos: PAd, in the fourth section.

    It is measured from the reference price even where a tender offer set the market risk.
    """
    if quote.method is not Method.TRUE_RANGE or opening is None:
        return 0
    return cost(shares, max(opening - quote.price, 0))


class Estimate(NamedTuple):
    """The terms of a cash settlement between one buyer and one seller, in centavos."""

    market_risk: int
    balance_difference: int
    opening_adjustment: int
    expenses: int

    @property
    def to_affected(self) -> int:
        return self.market_risk + self.opening_adjustment

    @property
    def total(self) -> int:
        return sum(self)


@article("376.01", "CCV-CR-NO-SC-01/22")
def estimate(
    quote: Quote, shares: int, purchases: int, sales: int, opening: int | None = None, expenses: int = 0
) -> Estimate:
    """All the terms of a cash settlement between one buyer and one seller (third and fifth sections)."""
    risk, adjustment = market_risk(quote, shares, purchases), opening_adjustment(quote, shares, opening)
    return Estimate(risk, max(purchases - sales, 0), adjustment, expenses)
