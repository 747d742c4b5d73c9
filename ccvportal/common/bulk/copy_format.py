"""Columns as the bytes of PostgreSQL's binary ``COPY``, made without a step of Python for each cell."""

from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import Any

import numpy as np
from django.db import connection, models
from numpy.typing import NDArray
from psycopg.adapt import Transformer
from psycopg.pq import Format

from ccvportal.common.bulk.columns import types_of

Column = NDArray[Any] | list[Any]

COPY_HEADER, COPY_TRAILER, NULL = b"PGCOPY\n\xff\r\n\0" + bytes(8), b"\xff\xff", b"\xff" * 4
WIRE_TYPES = {"bigint": ">i8", "integer": ">i4", "smallint": ">i2", "date": ">i4"}
POSTGRESQL_EPOCH = np.datetime64("2000-01-01")
# So many rows are filled in at a time, which fit in the processor's cache.
ROWS_AT_A_TIME = 4_096


def _cells(kinds: list[str], values: list[Any]) -> list[bytes]:
    """Each value as a cell of its type: its length, and then its bytes."""
    connection.ensure_connection()
    dumper, types = Transformer(connection.connection), connection.connection.adapters.types
    dumper.set_dumper_types([types.get_oid(kind) for kind in kinds], Format.BINARY)
    dumped = dumper.dump_sequence(values, ())
    return [NULL if each is None else len(each).to_bytes(4) + each for each in dumped]


def _of_one_size(
    model: type[models.Model], arrays: Mapping[str, NDArray[Any]], start: bytes, count: int
) -> NDArray[Any]:
    """Rows that begin with these bytes, and go on with a cell of each array."""
    layout = [("start", f"V{len(start)}")]
    for name, kind in zip(arrays, types_of(model, arrays), strict=True):
        layout += [(f"{name} size", ">i4"), (name, WIRE_TYPES[kind])]
    blank = np.zeros(1, layout)
    blank["start"] = start
    for name in arrays:
        blank[f"{name} size"] = blank.dtype[name].itemsize
    rows = np.frombuffer(bytearray(blank.tobytes()) * count, layout)
    for first in range(0, count, ROWS_AT_A_TIME):
        part = slice(first, first + ROWS_AT_A_TIME)
        for name, array in arrays.items():
            rows[name][part] = (
                (array[part] - POSTGRESQL_EPOCH).view(np.int64) if array.dtype.kind == "M" else array[part]
            )
    return rows.view(f"V{rows.itemsize}")


def _of_any_size(kind: str, values: list[Any]) -> list[list[bytes]]:
    """A column's cells, each in one piece or two."""
    if kind == "bytea" and None not in values:
        return [np.fromiter(map(len, values), ">i4", len(values)).view("V4").tolist(), values]
    different = list(set(values))
    cells = dict(zip(different, _cells([kind] * len(different), different), strict=True))
    return [list(map(cells.__getitem__, values))]


def are_alike(cells: Sequence[Any]) -> bool:
    return cells[0] == cells[-1] and cells.count(cells[0]) == len(cells)


def by_column(
    model: type[models.Model], names: Sequence[str], rows: Sequence[Sequence[Any]]
) -> tuple[dict[str, Column], dict[str, Any]]:
    """Some rows' columns, and apart from them the cells that are the same in every row."""
    columns: dict[str, Column] = {}
    same = {}
    for place, (name, kind) in enumerate(zip(names, types_of(model, names), strict=True)):
        if are_alike(cells := list(map(itemgetter(place), rows))):
            same[name] = cells[0]
        elif kind == "bigint" and None not in cells:
            columns[name] = np.fromiter(cells, np.int64, len(cells))
        else:
            columns[name] = cells
    return columns, same


def copy_data(
    model: type[models.Model], columns: Mapping[str, Column], same: Mapping[str, Any], count: int
) -> tuple[list[str], bytes]:
    """The names in the order in which each row has its cells, and the whole of what ``COPY`` is to read."""
    arrays = {name: column for name, column in columns.items() if not isinstance(column, list)}
    lists = {name: column for name, column in columns.items() if isinstance(column, list)}
    names = [*same, *arrays, *lists]
    start = b"".join([len(names).to_bytes(2), *_cells(types_of(model, same), list(same.values()))])
    rows = _of_one_size(model, arrays, start, count)
    if not lists:
        return names, b"".join([COPY_HEADER, rows.data, COPY_TRAILER])
    parts = [rows.tolist()]
    for kind, values in zip(types_of(model, lists), lists.values(), strict=True):
        parts += _of_any_size(kind, values)
    pieces = [COPY_HEADER, *[b""] * (count * len(parts)), COPY_TRAILER]
    for place, part in enumerate(parts, 1):
        pieces[place : -1 : len(parts)] = part
    return names, b"".join(pieces)
