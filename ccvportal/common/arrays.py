"""The arrays in which trades and positions are handled in bulk."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]

FEW_ROWS = 1_000


def distinct(values: Integers) -> list[int]:
    """The different values, in order. For a few, NumPy takes longer to begin than Python to finish."""
    if len(values) < 100:
        return sorted(set(values.tolist()))
    low, high = int(values.min()), int(values.max())
    if high - low > len(values):
        return np.unique(values).tolist()
    # Ids and dates lie close together, and counting them is ten times as fast as hashing them.
    return [low] if low == high else (np.flatnonzero(np.bincount(values - low)) + low).tolist()


def _joined(keys: Sequence[Integers]) -> Integers | None:
    """Each row's keys and then its place, as one integer, if they fit. Those sort ten times as fast."""
    count = len(keys[0])
    lows = [int(key.min()) for key in keys]
    widths = [(int(key.max()) - low).bit_length() for key, low in zip(keys, lows, strict=True)]
    if sum(widths) + count.bit_length() > 63:
        return None
    joined = np.zeros(count, np.int64)
    for key, low, width in zip(keys, lows, widths, strict=True):
        if width:
            # The sum may wrap round, and comes back when the lowest is taken off.
            joined <<= width
            joined += key
            joined -= low
    joined <<= count.bit_length()
    joined += np.arange(count, dtype=np.min_scalar_type(-count))
    return joined


def sorting_order(*keys: Integers) -> Integers:
    """The order that sorts rows by the first key, then by the next, and so on. Ties keep their order."""
    count = len(keys[0])
    if count < FEW_ROWS:
        return np.lexsort(keys[::-1])
    if (joined := _joined(keys)) is not None:
        joined.sort()
        joined &= (1 << count.bit_length()) - 1
        return joined
    if len(keys) == 1:
        return np.argsort(keys[0], kind="stable")
    by_the_rest = sorting_order(*keys[1:])
    return by_the_rest[sorting_order(keys[0][by_the_rest])]


def grouping_order(*keys: Integers) -> tuple[Integers, Integers]:
    """The ``sorting_order``, and the places in it at which a group of rows with the same keys starts."""
    count = len(keys[0])
    is_first = np.zeros(count, bool)
    if count >= FEW_ROWS and (order := _joined(keys)) is not None:
        order.sort()
        in_order = [order >> count.bit_length()]
        order &= (1 << count.bit_length()) - 1
    else:
        order = sorting_order(*keys)
        in_order = [key[order] for key in keys]
    is_first[:1] = True
    for key in in_order:
        is_first[1:] |= key[1:] != key[:-1]
    return order, np.flatnonzero(is_first)


def summed_by_pairs(one: Integers, other: Integers, *figures: Integers) -> list[Integers]:
    """Each different pair of two ids, in order, and then the sums of each figure over its rows."""
    if not len(one):
        return [one, other, *figures]
    lows = int(one.min()), int(other.min())
    height, width = int(one.max()) - lows[0] + 1, int(other.max()) - lows[1] + 1
    if height * width > 4 * len(one):
        order, starts = grouping_order(one, other)
        sums = [np.add.reduceat(column[order], starts) for column in figures]
        return [one[order[starts]], other[order[starts]], *sums]
    # Where a table of every pair is small, adding into it spares the sort.
    cells = (one - lows[0]) * width + (other - lows[1])
    table, seen = np.zeros((len(figures), height * width), np.int64), np.zeros(height * width, bool)
    for sums_of, column in zip(table, figures, strict=True):
        np.add.at(sums_of, cells, column)
    seen[cells] = True
    found = np.flatnonzero(seen)
    return [found // width + lows[0], found % width + lows[1], *(each[found] for each in table)]


def total(values: Integers) -> int:
    """The sum of figures that are not negative, even one that 64 bits cannot hold."""
    is_safe = len(values) >= FEW_ROWS and int(values.max()) * len(values) < 2**63
    return int(values.sum()) if is_safe else sum(values.tolist())
