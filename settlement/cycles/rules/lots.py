"""Lots: the trades, or parts of trades, that make up a run, packed oldest first."""

import numpy as np
from numpy.typing import NDArray

from ccvportal.common.articles import article
from ccvportal.common.money import cost

# Stored runs are read with this layout, so it never changes.
LOT = np.dtype(
    [
        ("trade", "<i8"),
        ("moment", "<i4"),  # Millisecond of the day × 2 + exchange (0 or 1), to sort by both at once.
        ("folio", "<i8"),
        ("skipped", "<i8"),  # Shares of the same trade that come before this lot.
        ("quantity", "<i8"),
        ("price", "<i8"),
        ("amount", "<i8"),
    ]
)
Lots = NDArray[np.void]


def unpack(data: bytes | memoryview) -> Lots:
    return np.frombuffer(data, LOT)


@article("355.IV")
def first_shares_cost(lot: np.void, shares: int) -> int:
    """What a lot's first shares come to. A trade's first k cost round(k × price), so its parts add up."""
    _trade, _moment, _folio, skipped, quantity, price, amount = lot.item()
    if shares == quantity:
        return amount
    return min(amount, cost(skipped + shares, price) - cost(skipped, price))


def cut(lots: Lots, start: int, end: int) -> Lots:
    """The lots of the shares after the first ``start`` and up to the ``end``-th, which must be some."""
    ends = lots["quantity"].cumsum()
    first, last = int(ends.searchsorted(start, "right")), int(ends.searchsorted(end))
    part = lots[first : last + 1].copy()
    kept = end - int(ends[last] - lots[last]["quantity"])
    part[-1]["amount"] = first_shares_cost(part[-1], kept)
    part[-1]["quantity"] = kept
    if dropped := start - int(ends[first] - lots[first]["quantity"]):
        part[0]["amount"] -= first_shares_cost(part[0], dropped)
        part[0]["quantity"] -= dropped
        part[0]["skipped"] += dropped
    return part
