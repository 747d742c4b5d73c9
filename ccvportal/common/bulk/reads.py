"""Reading very many rows, or a few of a long history, without making a model of each."""

import json
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import chain
from typing import Any

import numpy as np
import psycopg
from django.core.exceptions import EmptyResultSet
from django.db import connection, models
from django.db.models.expressions import RawSQL

from ccvportal.common import aside, behind, trips
from ccvportal.common.arrays import Integers
from ccvportal.common.bulk.columns import CHUNK, columns_of, types_of

FEW = 50


def next_id(model: type[models.Model]) -> int:
    """The first free id of a table whose ids its writers choose, under the lock."""
    [(last,)] = trips.read(f'SELECT MAX("{model._meta.pk.column}") FROM "{model._meta.db_table}"', ())
    return (last or 0) + 1


def take_ids(model: type[models.Model], count: int) -> range:
    """Ids for new rows of a table that numbers its own, to which only the holder of the lock writes."""
    if not count or connection.vendor != "postgresql":
        first = next_id(model) if count else 0
        return range(first, first + count)
    sql = "SELECT setval(own, nextval(own) + %s) FROM pg_get_serial_sequence(%s, %s) AS own"
    [(last,)] = trips.read(sql, [count - 1, model._meta.db_table, model._meta.pk.column])
    return range(last - count + 1, last + 1)


@cache
def _look_up_sql(
    model: type[models.Model],
    names: tuple[str, ...],
    keys: tuple[str, ...],
    also: str,
    vendor: str,
    one: bool,
) -> str:
    table, (key, *fixed) = model._meta.db_table, columns_of(model, keys)
    wanted = ", ".join(f"{table}.{column}" for column in columns_of(model, names))
    # A subquery hides each value from the planner. Shown a day or an agent that its statistics lack, it
    # expects no rows, takes an index that does not reach the key, and reads them all again at each probe.
    hidden = [
        f"(SELECT %s::{kind})" if vendor == "postgresql" else "%s" for kind in types_of(model, keys[1:])
    ]
    tests = [
        f"{table}.{key} = {'%s' if one else 'wanted.value'}",
        *(f"{table}.{column} = {value}" for column, value in zip(fixed, hidden, strict=True)),
    ]
    where = " AND ".join([*tests, also] if also else tests)
    if one:
        return f"SELECT {wanted} FROM {table} WHERE {where}"
    if vendor != "postgresql":
        return f"SELECT {wanted} FROM json_each(%s) AS wanted CROSS JOIN {table} WHERE {where}"
    values = f"(SELECT json_array_elements_text(%s::json)::{types_of(model, keys)[0]}) AS wanted (value)"
    # OFFSET keeps the planner from turning the probes back into a join.
    probe = f"SELECT {wanted} FROM {table} WHERE {where} OFFSET 0"
    return f"SELECT found.* FROM {values}, LATERAL ({probe}) AS found"


def look_up(
    model: type[models.Model],
    names: Sequence[str],
    key: str,
    values: Iterable[int] | Iterable[str],
    also: str = "",
    /,
    **fixed: Any,
) -> list[tuple[Any, ...]]:
    """Integer and text columns of the rows whose ``key`` has one of these values, by one index probe each.

    PostgreSQL has no statistics of what arrived today, and for an ``IN`` it may read all of that instead.
    ``fixed`` gives other columns their values, and ``also`` is the SQL of a partial index's condition.
    """
    if not (distinct := list(set(values))):
        return []
    one = len(distinct) == 1
    sql = _look_up_sql(model, tuple(names), (key, *fixed), also, connection.vendor, one)
    wanted: Any = distinct[0] if one else json.dumps(distinct)
    return trips.read(sql, [wanted, *fixed.values()])


def among(values: Iterable[int] | Iterable[str]) -> RawSQL | list[Any]:
    """The right side of an ``__in`` lookup, as one parameter however many values there are."""
    if len(items := list(values)) < FEW:
        return items
    if connection.vendor != "postgresql":
        return RawSQL("SELECT value FROM json_each(%s)", [json.dumps(items)])
    if isinstance(items[0], str):
        return RawSQL("SELECT json_array_elements_text(%s::json)", [json.dumps(items)])
    return RawSQL("SELECT unnest(%s::bigint[])", ["{" + ",".join(map(str, items)) + "}"])


class Probing(models.Subquery):
    """The right side of a ``pk__in`` lookup that picks a few rows of a long history.

    Given the bare subquery, PostgreSQL may work it out three times and read the whole table to join it.
    """

    def as_postgresql(self, compiler: Any, database: Any) -> Any:
        return self.as_sql(compiler, database, template="(SELECT unnest(ARRAY(%(subquery)s)))")


def _fetch_binary(sql: str, values: Sequence[Any]) -> list[Any]:
    """A query's rows, sent in PostgreSQL's binary format, which Django's own cursor cannot ask for."""
    aside.make_ready_for(sql)
    behind.catch_up()
    query = connection.ops.compose_sql(sql, values)  # type: ignore[attr-defined]
    with connection.wrap_database_errors, psycopg.Cursor(connection.connection) as cursor:
        return cursor.execute(query, prepare=False, binary=True).fetchall()


def fetch_integers(rows: models.QuerySet[Any], *names: str) -> Integers:
    """Integer columns, none of them null, as one array for each name. Rows come in no particular order."""
    try:
        sql, values = rows.order_by().values_list(*names).query.sql_with_params()
    except EmptyResultSet:
        return np.empty((len(names), 0), np.int64)
    if connection.vendor != "postgresql":
        with connection.cursor() as cursor:
            cursor.execute(sql, values)
            cells = chain.from_iterable(chain.from_iterable(iter(lambda: cursor.fetchmany(CHUNK), [])))
            return np.fromiter(cells, np.int64).reshape(-1, len(names)).T.copy()
    # One packed value for each column, which spares making a Python tuple of each row.
    aliases = [f"c{place}" for place in range(len(names))]
    packed = ", ".join(f"string_agg(int8send({alias}), '')" for alias in aliases)
    query = f"SELECT {packed} FROM ({sql}) AS found ({', '.join(aliases)})"
    (columns,) = _fetch_binary(query, values)
    return np.stack([np.frombuffer(column or b"", ">i8") for column in columns], dtype=np.int64)


def fetch_bytes(rows: models.QuerySet[Any], name: str) -> Iterable[tuple[int, bytes]]:
    """Each row's primary key and one binary column, which the ORM would fetch as hexadecimal text."""
    rows = rows.order_by().values_list("pk", name)
    if connection.vendor != "postgresql":
        return rows
    try:
        return _fetch_binary(*rows.query.sql_with_params())
    except EmptyResultSet:
        return ()
