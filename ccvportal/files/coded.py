"""Long columns held in arrays, which read as lists do."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from ccvportal.common.arrays import Integers


class ArrayColumn(Sequence[Any]):
    """A column that makes no Python object for a row until one is asked for."""

    @abstractmethod
    def as_list(self) -> list[Any]: ...

    @abstractmethod
    def take(self, places: Sequence[int] | Integers) -> "ArrayColumn":
        """The rows at these places."""

    def __iter__(self) -> Iterator[Any]:
        return iter(self.as_list())


@dataclass(frozen=True, eq=False)
class Coded(ArrayColumn):
    """The different values, and for each row the place of its own among them.

    A million trades have few different cells, so work is done once for each.
    """

    values: Sequence[Any]
    codes: Integers

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, place: Any) -> Any:
        if isinstance(place, slice):
            return Coded(self.values, self.codes[place]).as_list()
        return self.values[self.codes[place]]

    def as_list(self) -> list[Any]:
        return np.fromiter(self.values, object, len(self.values))[self.codes].tolist()

    def take(self, places: Sequence[int] | Integers) -> "Coded":
        """The rows at these places, with only the values that they have."""
        codes = self.codes[np.asarray(places, np.int64)]
        used = np.bincount(codes, minlength=len(self.values)) > 0
        return Coded(list(compress(self.values, used.tolist())), (np.cumsum(used) - 1)[codes])

    def mapped(self, new_values: Mapping[Any, Any]) -> "Coded":
        return Coded([new_values[value] for value in self.values], self.codes)


@dataclass(frozen=True, eq=False)
class WholeNumbers(ArrayColumn):
    """Numbers of up to 18 digits that seldom repeat, such as folios, so that coding would gain nothing."""

    numbers: Integers

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, place: Any) -> Any:
        return self.numbers[place].tolist()

    def as_list(self) -> list[int]:
        return self.numbers.tolist()

    def take(self, places: Sequence[int] | Integers) -> "WholeNumbers":
        return WholeNumbers(self.numbers[np.asarray(places, np.int64)])


def different(cells: Sequence[Any]) -> set[Any]:
    """The different values of a column of any kind."""
    return set(cells.values if isinstance(cells, Coded) else cells)


def coded(cells: Sequence[Any]) -> Coded:
    """A column of any kind as its values and codes."""
    if isinstance(cells, Coded):
        return cells
    codes = {value: code for code, value in enumerate(dict.fromkeys(cells))}
    return Coded(list(codes), np.fromiter(map(codes.__getitem__, cells), np.int64, len(cells)))


def integers_of(cells: Sequence[Any], number: Callable[[Any], int]) -> Integers:
    """What a function makes of each row's value. It is called once for each different one."""
    column = coded(cells)
    return np.fromiter(map(number, column.values), np.int64, len(column.values))[column.codes]


def taken(cells: Sequence[Any], places: Sequence[int] | Integers) -> Any:
    """A column's cells at these places, as a column of the same kind."""
    if isinstance(cells, ArrayColumn):
        return cells.take(places)
    return list(map(cells.__getitem__, places.tolist() if isinstance(places, np.ndarray) else places))
