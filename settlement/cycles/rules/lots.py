"""The members of a run, packed in the order in which they leave it."""

import numpy as np
from numpy.typing import NDArray

from ccvportal.common.money import cost

# Stored runs are read with this layout, so it never changes.
LOT = np.dtype(
    [
        ("trade", "<i8"),
        ("moment", "<i4"),  # Twice the millisecond of the day, plus the exchange.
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


def first_shares_cost(lot: np.void, shares: int) -> int:
    """The first k shares of a trade cost round(k × price), so its parts add up to the whole (355.IV)."""
    _trade, _moment, _folio, skipped, quantity, price, amount = lot.item()
    if shares == quantity:
        return amount
    return min(amount, cost(skipped + shares, price) - cost(skipped, price))


def cut(lots: Lots, start: int, end: int) -> Lots:
    """The shares after the first ``start``, up to the ``end``-th. There is at least one."""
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
