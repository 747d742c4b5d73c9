"""A long table held by column, which gives its rows, or its CSV without making a row at all."""

import csv
import io
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ccvportal.common.arrays import Integers
from ccvportal.common.money import pesos

# A row of bytes for each cell. Zeros fill what is left of a row, and are dropped at the end.
Letters = NDArray[np.uint8]
ROWS_AT_A_TIME = 16_384


class Numbers:
    decimals = 0

    def __init__(self, numbers: Integers) -> None:
        self.numbers = numbers

    def cells(self) -> list[Any]:
        return self.numbers.tolist()

    def letters(self, part: slice) -> Letters:
        left, places = np.abs(self.numbers[part]), list[Letters]()
        left = left.astype(np.min_scalar_type(left.max()))
        while len(places) <= self.decimals or left.any():
            rest = left // 10
            digit = (left - rest * 10).astype(np.uint8) + ord("0")
            places.append(digit if len(places) <= self.decimals else digit * (left > 0))
            left = rest
        if self.decimals:
            places.insert(self.decimals, np.full(len(left), ord("."), np.uint8))
        places.append((self.numbers[part] < 0) * np.uint8(ord("-")))
        return np.stack(places[::-1], axis=1)


class Pesos(Numbers):
    """Centavos, as ``pesos`` writes them."""

    decimals = 2

    def cells(self) -> list[Any]:
        return list(map(pesos, self.numbers.tolist()))


class Choices(Numbers):
    """For each row, one of some values, by its place among them."""

    def __init__(self, values: Sequence[object], places: Integers) -> None:
        super().__init__(places)
        self.values = values

    def cells(self) -> list[Any]:
        return list(map(self.values.__getitem__, self.numbers.tolist()))

    @cached_property
    def _written(self) -> NDArray[np.bytes_]:
        return np.array([_as_a_cell(value).encode() for value in self.values], bytes)

    def letters(self, part: slice) -> Letters:
        return self._written.take(self.numbers[part]).view(np.uint8).reshape(-1, self._written.itemsize)


def _as_a_cell(value: object) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow([value, ""])
    return line.getvalue().removesuffix(",\n")


def looked_up(names: dict[int, Any], ids: Integers) -> Choices:
    """The name of each of these ids."""
    known = np.array(sorted(names), np.int64)
    return Choices([names[pk] for pk in known.tolist()], known.searchsorted(ids))


class ColumnTable:
    def __init__(self, *columns: Numbers) -> None:
        self.columns = columns

    def __iter__(self) -> Iterator[tuple[object, ...]]:
        return zip(*(column.cells() for column in self.columns), strict=True)

    def csv(self) -> Iterator[str]:
        """What ``csv`` would write of the rows, a piece at a time."""
        for start in range(0, len(self.columns[0].numbers), ROWS_AT_A_TIME):
            cells = [column.letters(slice(start, start + ROWS_AT_A_TIME)) for column in self.columns]
            lines = np.full((len(cells[0]), sum(each.shape[1] + 1 for each in cells)), ord(","), np.uint8)
            lines[:, -1], left = ord("\n"), 0
            for each in cells:
                lines[:, left : left + each.shape[1]] = each
                left += each.shape[1] + 1
            yield lines.tobytes().translate(None, b"\0").decode()
