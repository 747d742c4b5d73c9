"""Cutting a long delimited file into columns with NumPy, five times as fast as the ``csv`` module.

It takes only what a program writes: no quotes, and the same cells in every line. Anything else is left to
``csv``, so a file means the same whichever of the two cuts it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ccvportal.common.arrays import Integers
from ccvportal.files.coded import Coded, WholeNumbers

LONGEST_CELL = 64
MOST_DIGITS = 18
# Cells are compared eight bytes at a time. The n-th mask keeps the first n bytes of such a word.
WORD = 8
MASKS = np.array([(1 << 8 * size) - 1 for size in range(WORD + 1)], np.uint64)
# Multiplying by an odd number near 2^64 over the golden ratio spreads keys evenly over the highest bits.
SPREAD = np.uint64(0x9E3779B97F4A7C15)
SLOT_BITS = 17
# Text is searched a stretch at a time, so that the flags for its bytes stay in the processor's cache.
STRETCH = 1 << 18

Words = list[NDArray[np.uint64]]


@dataclass(frozen=True)
class PlainTable:
    """``edges`` has a row for each column's left edge, and one for the last right edge. An edge is the place
    in ``text`` of the delimiter or line end beside each line's cell."""

    text: bytes
    edges: NDArray[np.int32]

    def __len__(self) -> int:
        return self.edges.shape[1]

    def _spans(self, place: int) -> tuple[Integers, Integers]:
        starts = self.edges[place].astype(np.int64) + 1
        return starts, self.edges[place + 1] - starts

    def column(self, place: int) -> Coded | None:
        """A column's cells, with the different ones in the order in which they first appear.

        None if a cell is long, or begins with a space, which ``csv`` would drop.
        """
        starts, sizes = self._spans(place)
        if (longest := int(sizes.max())) > LONGEST_CELL:
            return None
        word_at = np.ndarray((len(self.text) - WORD + 1,), "<u8", self.text, strides=(1,))
        alike = longest == sizes.min()
        words = [
            word_at[starts + offset] & MASKS[np.clip((longest if alike else sizes) - offset, 0, WORD)]
            for offset in range(0, max(longest, 1), WORD)
        ]
        first_like = _first_like(words)
        firsts = np.flatnonzero(first_like == np.arange(len(starts)))
        spans = zip(starts[firsts].tolist(), sizes[firsts].tolist(), strict=True)
        cells = [self.text[start : start + size].decode() for start, size in spans]
        codes = np.empty(len(starts), np.int64)
        codes[firsts] = np.arange(len(firsts))
        return None if any(cell.startswith(" ") for cell in cells) else Coded(cells, codes[first_like])

    def numbers(self, place: int) -> WholeNumbers | None:
        """A column's whole numbers, or None unless every cell is plain digits."""
        starts, sizes = self._spans(place)
        if sizes.min() < 1 or sizes.max() > MOST_DIGITS:
            return None
        letters, numbers = np.frombuffer(self.text, np.uint8), np.zeros(len(starts), np.int64)
        for offset in range(int(sizes.max())):
            digits, within = letters[starts + offset] - np.uint8(ord("0")), offset < sizes
            if (within & (digits > 9)).any():
                return None
            numbers = np.where(within, numbers * 10 + digits, numbers)
        return WholeNumbers(numbers)


def _first_like(words: Words) -> Integers:
    """For each row, the first row with the same words.

    Each row goes to a slot of a hash table, and the first to reach a slot stands for those equal to it. The
    others, which only share the slot, go round again with another hash.
    """
    keys, rows = np.zeros(len(words[0]), np.uint64), np.arange(len(words[0]))
    found, bits = None, SLOT_BITS
    while len(rows):
        for word in words:
            keys = (keys ^ (keys >> np.uint64(32)) ^ word) * SPREAD
        slots = (keys >> np.uint64(64 - bits)).view(np.int64)
        table = np.full(1 << bits, len(rows))
        np.minimum.at(table, slots, np.arange(len(rows)))
        first = table[slots]
        if found is None:
            found = first
        else:
            found[rows] = rows[first]
        others = np.flatnonzero(np.logical_or.reduce([word != word[first] for word in words]))
        rows, keys, words = rows[others], keys[others], [word[others] for word in words]
        bits = min(bits + 2, len(rows).bit_length() + 1)
    assert found is not None
    return found


def _places_of(letters: NDArray[np.uint8], one: int, other: int) -> NDArray[np.int32]:
    found = []
    for start in range(0, len(letters), STRETCH):
        stretch = letters[start : start + STRETCH]
        found.append((np.flatnonzero((stretch == one) | (stretch == other)) + start).astype(np.int32))
    return np.concatenate(found)


def plain_table(text: bytes, delimiter: str, lines_above: int, width: int) -> PlainTable | None:
    """The lines after the first ``lines_above``, if the file is plain and each has ``width`` cells."""
    if b"\r" in text:
        text = text.replace(b"\r\n", b"\n")
    if b'"' in text or b"\r" in text:
        return None
    header_end = -1
    for _line in range(lines_above):
        if (header_end := text.find(b"\n", header_end + 1)) < 0:
            return None
    end = len(text)
    while end > header_end and text[end - 1] == ord("\n"):
        end -= 1
    # The padding lets a word be read at any cell.
    body = b"".join([memoryview(text)[header_end:end], b"\n", bytes(LONGEST_CELL + WORD)])
    letters = np.frombuffer(body, np.uint8)
    places = _places_of(letters, ord("\n"), ord(delimiter))
    lines, rest = divmod(len(places) - 1, width)
    line_ends = letters[places] == ord("\n")
    if not lines or rest or not line_ends[::width].all() or np.count_nonzero(line_ends) != lines + 1:
        return None
    edges = np.empty((width + 1, lines), np.int32)
    edges[:width], edges[width] = places[:-1].reshape(lines, width).T, places[width::width]
    return PlainTable(body, edges)
