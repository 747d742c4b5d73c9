"""Restating whole shares by a ratio."""

from collections.abc import Mapping
from fractions import Fraction
from math import floor

from ccvportal.common.money import Key, average_price, share_out
from settlement.cycles.rules.lots import Lots


def restated(shares: Mapping[Key, int], ratio: Fraction) -> dict[Key, int]:
    """The total is rounded down, and fractions go by largest remainder: equal totals stay equal."""
    exact = {key: count * ratio for key, count in shares.items()}
    whole = {key: floor(count) for key, count in exact.items()}
    spare = floor(sum(exact.values())) - sum(whole.values())
    for key in sorted(exact, key=lambda key: (whole[key] - exact[key], key))[:spare]:
        whole[key] += 1
    return whole


def restated_lots(lots: Lots, shares: int) -> Lots:
    """The same trades and amounts over this many shares. A lot left with none passes its amount on."""
    counts = share_out(shares, dict(enumerate(lots["quantity"].tolist())))
    new = lots.copy()
    new["quantity"], new["skipped"] = list(counts.values()), 0
    vanished = int(new["amount"][new["quantity"] == 0].sum())
    new = new[new["quantity"] > 0]
    new["amount"][0] += vanished
    new["price"] = list(map(average_price, new["amount"].tolist(), new["quantity"].tolist()))
    return new


def restated_hold(held: int, before: int, after: int) -> int:
    """The same part of the sale stays held, rounded down."""
    return held * after // before if held else 0
