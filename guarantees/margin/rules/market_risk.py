"""The market-risk model: filtered historical expected shortfall.

The Risk Committee's own method is not in hand, so this one is assumed. It is pure, and it is the only
implementation: determinations, withdrawals, the simulator and the back-tests all go through it.
"""

from dataclasses import dataclass
from fractions import Fraction
from math import sqrt

import numpy as np
from numpy.typing import NDArray

from ccvportal.common.articles import article

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Method:
    """The model's constants. Each is the parameter of the same name with `margin_` in front."""

    confidence: Fraction
    window: int
    decay: Fraction
    unscaled_weight: Fraction
    horizon_days: int
    minimum_closes: int
    seed_returns: int
    volatility_floor: Fraction
    warm_up: int
    flat_rate: Fraction

    def tail_size(self, scenarios: int) -> int:
        return max(1, int(scenarios * (1 - self.confidence)))

    @property
    def horizon_factor(self) -> float:
        return sqrt(self.horizon_days)


@dataclass(frozen=True)
class Tail:
    """Why one portfolio has its figure. Amounts are in the unit of the values given."""

    scaled: float
    unscaled: float
    rows: list[int]
    losses: list[float]
    shares: Floats


@dataclass(frozen=True)
class Scenarios:
    """The returns that one close looks back on: a row for each day and a column for each security."""

    method: Method
    plain: Floats
    scaled: Floats
    volatility: Floats
    closes: NDArray[np.int64]

    @property
    def modelled(self) -> NDArray[np.bool_]:
        """Which securities have enough history. The others pay the flat rate."""
        return self.closes >= self.method.minimum_closes

    @article("418", "422")
    def portfolio_figure(self, values: Floats) -> Floats:
        """The modelled securities' risk, for a row of signed values per portfolio."""
        unscaled = float(self.method.unscaled_weight) * self.plain_shortfall(values)
        return np.maximum(self._shortfall(self.scaled, values), unscaled)

    def plain_shortfall(self, values: Floats) -> Floats:
        return self._shortfall(self.plain, values)

    def flat_figure(self, values: Floats) -> Floats:
        return float(self.method.flat_rate) * np.abs(values[:, ~self.modelled]).sum(axis=1)

    def market_risk(self, values: Floats) -> Floats:
        return self.portfolio_figure(values) + self.flat_figure(values)

    def tail(self, values: Floats) -> Tail:
        """One portfolio's worst days, and each security's mean loss on them, which add up to its figure."""
        weight = float(self.method.unscaled_weight)
        scaled = float(self._shortfall(self.scaled, values[None])[0])
        unscaled = weight * float(self.plain_shortfall(values[None])[0])
        if max(scaled, unscaled) == 0:
            return Tail(0.0, 0.0, [], [], np.zeros(len(values)))
        returns = self.scaled if scaled >= unscaled else weight * self.plain
        losses = -returns * (values * self.modelled) * self.method.horizon_factor
        totals = losses.sum(axis=1)
        rows = np.argsort(-totals, kind="stable")[: self.method.tail_size(len(totals))]
        shares = losses[rows].mean(axis=0)
        return Tail(scaled, unscaled, rows.tolist(), totals[rows].tolist(), shares)

    def _shortfall(self, returns: Floats, values: Floats) -> Floats:
        if not len(returns) or not self.modelled.any():
            return np.zeros(len(values))
        size = self.method.tail_size(len(returns))
        worst = np.partition((values * self.modelled) @ returns.T, size - 1, axis=1)[:, :size]
        return np.maximum(-worst.mean(axis=1), 0) * self.method.horizon_factor


def carried_forward(closes: Floats) -> Floats:
    """Each missing close (NaN) replaced by the one before it; still NaN before the first."""
    rows = np.where(np.isnan(closes), 0, np.arange(len(closes))[:, None])
    return np.take_along_axis(closes, np.maximum.accumulate(rows, axis=0), axis=0)


def returns_over(closes: Floats, days: int) -> Floats:
    """Simple returns from each row to the one `days` later.

    A day with no close has a return of zero, and the next close carries the whole move, so a gap in
    the prices hides no loss.
    """
    filled = carried_forward(closes)
    return np.nan_to_num(filled[days:] / filled[:-days] - 1, copy=False)


class Model:
    """Returns and volatilities of a table of closes: a row per date, NaN where there is none."""

    def __init__(self, closes: Floats, method: Method) -> None:
        self.method = method
        self._traded = ~np.isnan(closes)
        self._returns = returns_over(closes, 1)
        self._volatility = _volatilities(self._returns, method)

    def scenarios(self, row: int | None = None) -> Scenarios:
        """What was known at the close of that row; by default, the last."""
        end = len(self._returns) if row is None else row
        start = max(0, end - self.method.window)
        plain = self._returns[start:end]
        if end >= self.method.seed_returns:
            volatility = self._volatility[start : end + 1]
        else:
            # The stored volatility starts from the first returns, some of which this close has not seen yet.
            volatility = _volatilities(plain, self.method)
        # Closes count only inside the window: a security that stopped trading long ago has no returns
        # left in it, and would otherwise carry no margin at all.
        closes = self._traded[start : end + 1].sum(axis=0)
        return Scenarios(self.method, plain, plain / volatility[:-1] * volatility[-1], volatility[-1], closes)


def _volatilities(returns: Floats, method: Method) -> Floats:
    """Row t is the volatility known before return t; the last row is today's."""
    decay = float(method.decay)
    variance = np.zeros((len(returns) + 1, returns.shape[1]))
    if len(returns):
        variance[0] = np.square(returns[: method.seed_returns]).mean(axis=0)
    for row, shock in enumerate((1 - decay) * np.square(returns)):
        variance[row + 1] = decay * variance[row] + shock
    return np.maximum(np.sqrt(variance), float(method.volatility_floor))
