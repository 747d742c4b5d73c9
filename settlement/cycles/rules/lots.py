"""Lots: the trades, or parts of trades, that make up a run, packed oldest first."""

from collections.abc import Sequence
from itertools import compress, pairwise

import numpy as np
from numpy.typing import NDArray

from ccvportal.common.arrays import Integers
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

# Whole trades with small figures may be stored in under half the room: these fields of each lot, as a word
# apiece, and one more byte at the end. That makes the length odd, which tells the two layouts apart.
SHORT = ("trade", "moment", "folio", "quantity", "price", "amount")
WORD, SHORT_ENDING = np.dtype("<u4"), b"\1"
SHORT_BYTES = len(SHORT) * WORD.itemsize
_LOW_WORDS = np.array([LOT.fields[name][1] // WORD.itemsize for name in SHORT])  # type: ignore[index]


def pack_short(words: NDArray[np.uint32], sizes: Integers) -> list[bytes]:
    """Some runs as they are stored, from a row of ``SHORT`` for each lot and the lots that each run has."""
    data = words.astype(WORD, copy=False).reshape(-1).view(np.uint8).data
    edges = [0, *(sizes.cumsum() * SHORT_BYTES).tolist()]
    return [b"".join((data[start:end], SHORT_ENDING)) for start, end in pairwise(edges)]


def _widened(short: bytes | memoryview) -> Lots:
    count = len(short) // SHORT_BYTES
    words = np.zeros((count, LOT.itemsize // WORD.itemsize), WORD)
    words[:, _LOW_WORDS] = np.frombuffer(short, WORD, count * len(SHORT)).reshape(count, len(SHORT))
    return np.frombuffer(words.data.toreadonly(), LOT) if count else np.empty(0, LOT)


def unpack(data: bytes | memoryview) -> Lots:
    return _widened(data) if len(data) % 2 else np.frombuffer(data, LOT)


def unpack_all(packed: Sequence[bytes]) -> tuple[Lots, Integers]:
    """The lots of some runs, end to end, and how many each run has."""
    lengths = np.fromiter(map(len, packed), np.int64, len(packed))
    is_short = lengths % 2 == 1
    sizes = lengths // np.where(is_short, SHORT_BYTES, LOT.itemsize)
    short = _widened(b"".join([each[:-1] for each in compress(packed, is_short.tolist())]))
    if is_short.all():
        return short, sizes
    lots, from_short = np.empty(sizes.sum(), f"V{LOT.itemsize}"), is_short.repeat(sizes)
    lots[from_short] = short.view(lots.dtype)
    lots[~from_short] = np.frombuffer(b"".join(compress(packed, (~is_short).tolist())), lots.dtype)
    return lots.view(LOT), sizes


def unpack_each(packed: Sequence[bytes]) -> list[Lots]:
    """``unpack`` for many runs."""
    lots, sizes = unpack_all(packed)
    return [lots[start:end] for start, end in pairwise([0, *sizes.cumsum().tolist()])]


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
