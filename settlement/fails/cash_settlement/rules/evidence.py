"""How often each n and r would have covered the next opening (the norm's second section).

These are statistics, so they are floats. No booked figure comes from here.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class Series(NamedTuple):
    """One security's daily bars, each a row of open, high, low and close.

    ``judged`` lists the rows whose reference price is compared with the next row's opening.
    """

    bars: Floats
    judged: NDArray[np.intp]


class Coverage(NamedTuple):
    """How one pair of n and r would have done. The means are over all days, as fractions of the close."""

    horizon: int
    tolerance: Fraction
    days: int
    covered: int
    mean_uplift: float
    mean_adjustment: float

    @property
    def share(self) -> float:
        return self.covered / self.days


def _medians(series: Series, horizon: int) -> Floats:
    """The ATR at each judged row: of its latest n + 1 bars, or of as many as there are."""
    close = series.bars[:, 3:]
    ranges = (np.abs(series.bars[:, :3] - close) / close).mean(axis=1)
    padded = np.concatenate([np.full(horizon, np.inf), ranges])
    windows = np.sort(sliding_window_view(padded, horizon + 1)[series.judged])
    rows, counts = np.arange(len(windows)), np.minimum(series.judged, horizon) + 1
    return (windows[rows, (counts - 1) // 2] + windows[rows, counts // 2]) / 2


def coverage(
    market: Iterable[Series], horizons: Sequence[int], tolerances: Sequence[Fraction]
) -> list[Coverage]:
    """For each pair of n and r, how often the reference price was at or above the next opening."""
    if not (market := [series for series in market if len(series.judged)]):
        return []
    closes = np.concatenate([series.bars[series.judged, 3] for series in market])
    openings = np.concatenate([series.bars[series.judged + 1, 0] for series in market])
    found = []
    for horizon in horizons:
        medians = np.concatenate([_medians(series, horizon) for series in market])
        for tolerance in tolerances:
            uplift = np.minimum(medians, float(tolerance))
            lacking = np.maximum(openings - np.round(closes * (1 + uplift)), 0) / closes
            means = float(uplift.mean()), float(lacking.mean())
            found.append(Coverage(horizon, tolerance, len(closes), int((lacking == 0).sum()), *means))
    return found
