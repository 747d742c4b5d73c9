"""Writing rows without the ORM, which takes about fifteen times as long as ``COPY``.

That leaves out defaults and validation: name every column, and pass only integers, text, bytes, booleans,
dates and None.
"""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from functools import cache
from itertools import repeat
from operator import itemgetter
from typing import Any

import psycopg
from django.db import connection, models

from ccvportal.common import aside, behind, trips
from ccvportal.common.bulk.columns import CHUNK, columns_of, types_of
from ccvportal.common.bulk.copy_format import WIRE_TYPES, Column, are_alike, by_column, copy_data

Row = Sequence[Any]

ROW_BYTES = 200


def _target(model: type[models.Model], names: Iterable[str]) -> str:
    return f"{model._meta.db_table} ({', '.join(columns_of(model, names))})"


def _weight(rows: Sequence[Row]) -> int:
    """How many ordinary rows take as long to write as these, going by the first one's binary cells."""
    return len(rows) * (1 + sum(len(cell) for cell in rows[0] if isinstance(cell, bytes)) // ROW_BYTES)


def _execute_many(sql: str, rows: Iterable[Row]) -> None:
    connection.ensure_connection()
    with connection.wrap_database_errors:
        connection.connection.executemany(sql, rows)


@cache
def _insert_sql(model: type[models.Model], names: tuple[str, ...], place: str = "?") -> str:
    return f"INSERT INTO {_target(model, names)} VALUES ({', '.join([place] * len(names))})"


def _unnest(model: type[models.Model], names: Sequence[str], rows: Sequence[Row]) -> tuple[str, list[Any]]:
    arrays, values = [], list[Any]()
    for kind, column in zip(types_of(model, names), zip(*rows, strict=True), strict=True):
        if kind in WIRE_TYPES:
            # Joining them is several times faster than psycopg's packing of a list.
            arrays.append(f"%s::{kind}[]")
            cells = [str(column[0])] * len(column) if are_alike(column) else map(str, column)
            values.append("{" + ",".join(cells).replace("None", "NULL") + "}")
        else:
            arrays.append(f"%b::{kind}[]")
            values.append(list(column))
    # Subqueries hide how many rows these are, so that a join probes for each and never reads a whole history.
    hidden = ", ".join(f"(SELECT {array})" for array in arrays)
    return f"unnest({hidden})", values


def _execute_bound(model: type[models.Model], sql: str, values: list[Any], rows: int) -> None:
    """Run a write with its arrays sent in binary, which Django's own cursor cannot do."""

    def execute(database: Any) -> None:
        with psycopg.Cursor(database) as cursor:
            cursor.execute(sql, values, prepare=False)

    aside.write(model._meta.db_table, execute, rows)


def _copy(model: type[models.Model], names: Sequence[str], rows: Sequence[Row] | bytes, count: int) -> None:
    """``COPY`` rows, or their bytes in PostgreSQL's binary format."""
    sql, types = f"COPY {_target(model, names)} FROM STDIN (FORMAT binary)", types_of(model, names)

    def execute(database: Any) -> None:
        with database.cursor() as cursor, cursor.copy(sql) as copy:
            if isinstance(rows, bytes):
                copy.write(rows)
            else:
                copy.set_types(types)
                deque(map(copy.write_row, rows), maxlen=0)

    aside.write(model._meta.db_table, execute, count)


@cache
def _update_sql(model: type[models.Model], added: tuple[str, ...], replaced: tuple[str, ...]) -> str:
    changes = [f"{column} = {column} + %s" for column in columns_of(model, added)]
    changes += [f"{column} = %s" for column in columns_of(model, replaced)]
    return f'UPDATE {model._meta.db_table} SET {", ".join(changes)} WHERE "{model._meta.pk.column}" = %s'


def update_row(model: type[models.Model], pk: int, amounts: Mapping[str, int], **set_to: Any) -> None:
    """Add to some columns of a row that is known to be there, and set others."""
    trips.write(_update_sql(model, tuple(amounts), tuple(set_to)), [*amounts.values(), *set_to.values(), pk])


@cache
def _on_conflict(
    model: type[models.Model], keys: tuple[str, ...], added: tuple[str, ...], replaced: tuple[str, ...]
) -> str:
    table = model._meta.db_table
    changes = [f"{column} = {table}.{column} + excluded.{column}" for column in columns_of(model, added)]
    changes += [f"{column} = excluded.{column}" for column in columns_of(model, replaced)]
    return f"ON CONFLICT ({', '.join(columns_of(model, keys))}) DO UPDATE SET {', '.join(changes)}"


def add_to_row(
    model: type[models.Model], keys: Mapping[str, Any], amounts: Mapping[str, int], **set_to: Any
) -> None:
    """Add to some columns of the row with these keys and set others. If there is no such row, it is made."""
    cells = {**keys, **amounts, **set_to}
    conflict = _on_conflict(model, tuple(keys), tuple(amounts), tuple(set_to))
    trips.write(f"{_insert_sql(model, tuple(cells), '%s')} {conflict}", list(cells.values()))


def instant(moment: datetime) -> Any:
    """An aware datetime as a cell of these rows."""
    return connection.ops.adapt_datetimefield_value(moment)


def insert_row(model: type[models.Model], /, **cells: Any) -> None:
    """One row, for a path on which even ``save`` is too slow."""
    trips.write(_insert_sql(model, tuple(cells), "%s"), list(cells.values()))


def insert_rows(model: type[models.Model], names: Sequence[str], rows: Sequence[Row], **same: Any) -> None:
    """Insert rows of ``names``, with the cells that are the ``same`` in every row."""
    if not rows:
        return
    if connection.vendor == "postgresql" and len(rows) >= behind.MANY_ROWS:
        columns, alike = by_column(model, names, rows)
        _copy(model, *copy_data(model, columns, same | alike, len(rows)), _weight(rows))
        return
    if same:
        cells = tuple(same.values())
        names, rows = (*names, *same), [(*row, *cells) for row in rows]
    if connection.vendor != "postgresql":
        _execute_many(_insert_sql(model, tuple(names)), rows)
        return
    if len(rows) == 1 and trips.are_riding():
        trips.write(_insert_sql(model, tuple(names), "%s"), rows[0])
        return
    _copy(model, names, list(rows), _weight(rows))


def insert_arrays(model: type[models.Model], arrays: Mapping[str, Column], **same: Any) -> None:
    """Insert columns, none of them null, with the cells that are the ``same`` in every row.

    A column is an array of integers or ``datetime64[D]``, or a list of bytes or of a few different texts.
    """
    names, count = [*arrays, *same], len(next(iter(arrays.values())))
    for start in range(0, count, CHUNK):
        chunk = {name: column[start : start + CHUNK] for name, column in arrays.items()}
        if connection.vendor == "postgresql":
            size = min(CHUNK, count - start)
            _copy(model, *copy_data(model, chunk, same, size), size)
        else:
            cells = [*map(_as_list, chunk.values()), *map(repeat, same.values())]
            _execute_many(_insert_sql(model, tuple(names)), zip(*cells, strict=False))


def _as_list(column: Column) -> list[Any]:
    if isinstance(column, list):
        return column
    return (column.astype(str) if column.dtype.kind == "M" else column).tolist()


def upsert_rows(
    model: type[models.Model], keys: Sequence[str], names: Sequence[str], rows: Sequence[Row]
) -> None:
    """Insert rows of ``keys`` then ``names``; where the keys are there already, overwrite ``names``."""
    if not rows:
        return
    conflict, every = _on_conflict(model, tuple(keys), (), tuple(names)), (*keys, *names)
    if len(rows) == 1:
        trips.write(f"{_insert_sql(model, every, '%s')} {conflict}", rows[0])
    elif connection.vendor == "postgresql":
        source, values = _unnest(model, every, rows)
        _execute_bound(
            model, f"INSERT INTO {_target(model, every)} SELECT * FROM {source} {conflict}", values, len(rows)
        )
    else:
        _execute_many(f"{_insert_sql(model, every)} {conflict}", rows)


def update_rows(model: type[models.Model], names: Sequence[str], rows: Sequence[Row]) -> None:
    """Set ``names`` from rows that end with the primary key."""
    if not rows:
        return
    table, columns = model._meta.db_table, columns_of(model, names)
    key = model._meta.pk
    if connection.vendor == "postgresql":
        # In the order of their keys, rows that share a page are changed together.
        source, values = _unnest(model, [*names, key.name], sorted(rows, key=itemgetter(-1)))
        changes = ", ".join(f"{column} = new.{column}" for column in columns)
        new = f"{source} AS new ({', '.join(columns)}, row_key)"
        sql = f"UPDATE {table} SET {changes} FROM {new} WHERE {table}.{key.column} = row_key"
        _execute_bound(model, sql, values, _weight(rows))
    else:
        changes = ", ".join(f"{column} = ?" for column in columns)
        _execute_many(f"UPDATE {table} SET {changes} WHERE {key.column} = ?", rows)


def save_fields(rows: Sequence[models.Model], names: Sequence[str]) -> None:
    """Write these fields of loaded instances. It is an upsert, since ``bulk_update`` builds a CASE for each
    field and takes seconds for a thousand rows."""
    if rows:
        type(rows[0])._default_manager.bulk_create(
            rows, update_conflicts=True, unique_fields=["pk"], update_fields=names
        )
