"""The arrays in which trades and positions are handled in bulk."""

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]


def distinct(values: Integers) -> list[int]:
    """The different values, in order. For a few, NumPy takes longer to begin than Python to finish."""
    if len(values) < 100:
        return sorted(set(values.tolist()))
    low, high = int(values.min()), int(values.max())
    if high - low > len(values):
        return np.unique(values).tolist()
    # Ids and dates lie close together, and counting them is ten times as fast as hashing them.
    return [low] if low == high else (np.flatnonzero(np.bincount(values - low)) + low).tolist()


def sorting_order(*keys: Integers) -> Integers:
    """The order that sorts rows by the first key, then by the next, and so on. Ties keep their order.

    Where the keys and the row's own place fit in one integer, sorting that is ten times as fast.
    """
    count = len(keys[0])
    if count < 1_000:
        return np.lexsort(keys[::-1])
    lows = [int(key.min()) for key in keys]
    widths = [(int(key.max()) - low).bit_length() for key, low in zip(keys, lows, strict=True)]
    if sum(widths) + count.bit_length() > 63:
        if len(keys) == 1:
            return np.argsort(keys[0], kind="stable")
        by_the_rest = sorting_order(*keys[1:])
        return by_the_rest[sorting_order(keys[0][by_the_rest])]
    joined = np.zeros(count, np.int64)
    for key, low, width in zip(keys, lows, widths, strict=True):
        if width:
            joined <<= width
            joined += key - low
    joined <<= count.bit_length()
    joined += np.arange(count)
    joined.sort()
    joined &= (1 << count.bit_length()) - 1
    return joined
