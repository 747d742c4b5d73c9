"""A long column held as its different values, and for each row the place of its own among them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from ccvportal.common.arrays import Integers

# The values of a column whose codes are the numbers themselves, such as folios.
WHOLE_NUMBERS = range(10**18)


@dataclass(frozen=True, eq=False)
class Coded(Sequence[Any]):
    """It reads as a list does. A million trades have few different cells, so work is done once for each."""

    values: Sequence[Any]
    codes: Integers

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, place: Any) -> Any:
        if isinstance(place, slice):
            return Coded(self.values, self.codes[place]).as_list()
        return self.values[self.codes[place]]

    def __iter__(self) -> Iterator[Any]:
        return iter(self.as_list())

    def as_list(self) -> list[Any]:
        if self.values is WHOLE_NUMBERS:
            return self.codes.tolist()
        return np.fromiter(self.values, object, len(self.values))[self.codes].tolist()

    def take(self, places: Sequence[int] | Integers) -> "Coded":
        """The rows at these places, with only the values that they have."""
        codes = self.codes[np.asarray(places, np.int64)]
        if self.values is WHOLE_NUMBERS:
            return Coded(WHOLE_NUMBERS, codes)
        used = np.bincount(codes, minlength=len(self.values)) > 0
        return Coded(list(compress(self.values, used.tolist())), (np.cumsum(used) - 1)[codes])

    def mapped(self, new_values: Mapping[Any, Any]) -> "Coded":
        return Coded([new_values[value] for value in self.values], self.codes)


def different(cells: Sequence[Any]) -> set[Any]:
    """The different values of a column, coded or not."""
    is_coded = isinstance(cells, Coded) and cells.values is not WHOLE_NUMBERS
    return set(cells.values if is_coded else cells)  # type: ignore[attr-defined]


def whole_numbers(cells: Sequence[Any]) -> Integers | None:
    """The numbers of a column that is known to hold nothing but up to 18 digits in each row."""
    return cells.codes if isinstance(cells, Coded) and cells.values is WHOLE_NUMBERS else None


def as_integers(cells: Sequence[Any], numbers: Mapping[Any, int]) -> Integers:
    """The number that stands for each row's value."""
    if isinstance(cells, Coded) and cells.values is not WHOLE_NUMBERS:
        return np.array([numbers[value] for value in cells.values], np.int64)[cells.codes]
    return np.fromiter(map(numbers.__getitem__, cells), np.int64, len(cells))


def coded(cells: Sequence[Any]) -> Coded:
    """A column of any kind as its values and codes."""
    if isinstance(cells, Coded) and cells.values is not WHOLE_NUMBERS:
        return cells
    codes = {value: code for code, value in enumerate(dict.fromkeys(cells))}
    return Coded(list(codes), as_integers(cells, codes))


def integers_of(cells: Sequence[Any], number: Callable[[Any], int]) -> Integers:
    """What a function makes of each row's value. It is called once for each different one."""
    column = coded(cells)
    return np.fromiter(map(number, column.values), np.int64, len(column.values))[column.codes]


def taken(cells: Sequence[Any], places: Sequence[int] | Integers) -> Any:
    """A column's cells at these places. A list gives a list, and a coded column a coded one."""
    if isinstance(cells, Coded):
        return cells.take(places)
    return list(map(cells.__getitem__, places.tolist() if isinstance(places, np.ndarray) else places))
