"""Queries that every step or page asks, compiled once.

The ORM takes several times longer to build a small query than the database takes to answer it.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from copy import copy
from functools import cache, lru_cache, partial, wraps
from typing import Any, ParamSpec, TypeVar

from django.db import DEFAULT_DB_ALIAS, connections
from django.db.models import QuerySet

from ccvportal.common import trips

Arguments = ParamSpec("Arguments")
Row = TypeVar("Row")

Remembered = dict[Any, dict[Any, Any]]

_remembered: ContextVar[Remembered | None] = ContextVar("rows_read_once", default=None)


@lru_cache(maxsize=1)
def _read_while(models: tuple[Any, ...], _fingerprint: str) -> Remembered:
    """What this process has read of these tables while their rows had this fingerprint."""
    return {model: {} for model in models}


def _read_before(models: tuple[Any, ...]) -> Remembered:
    database = connections[DEFAULT_DB_ALIAS]
    if not models or database.vendor != "postgresql":
        return {model: {} for model in models}
    tables = ", ".join(f"ARRAY(SELECT whole::text FROM {each._meta.db_table} AS whole)" for each in models)
    [(fingerprint,)] = trips.read(f"SELECT sha256(textsend(concat({tables})))", (), prepared=True)
    return _read_while(models, fingerprint)


@contextmanager
def reading_once(*models: Any, while_unchanged: tuple[Any, ...] = ()) -> Iterator[None]:
    """Within this block, each compiled query of one of these tables runs once.

    Those of the small tables in ``while_unchanged`` do not run at all if an earlier block saw the same rows,
    which one query tells. A caller that writes holds the lock, and calls ``forget`` if it writes to these.
    """
    token = _remembered.set({model: {} for model in models} | _read_before(while_unchanged))
    try:
        yield
    finally:
        _remembered.reset(token)


def forget(model: Any) -> None:
    """This table has been written to, so the rest of any ``reading_once`` block reads it afresh."""
    (_remembered.get() or {}).pop(model, None)


def remembered(model: Any) -> dict[Any, Any]:
    """Somewhere to keep what was read of a table, until ``reading_once`` ends. Outside it, none is."""
    return (_remembered.get() or {}).get(model, {})


def _answering(compiler: Any, statement: trips.Statement, prepared: bool, *_args: Any, **_kwargs: Any) -> Any:
    """A copy of a compiler for this thread's connection, which answers with the rows of this statement."""

    def chunks(*_args: Any, **_kwargs: Any) -> list[trips.Rows]:
        rows = trips.read(*statement, prepared=prepared)
        return [[row[: compiler.col_count] for row in rows] if compiler.has_extra_select else rows]

    own = copy(compiler)
    own.connection, own.execute_sql = connections[DEFAULT_DB_ALIAS], chunks
    return own


def _freeze(rows: "QuerySet[Any, Row]") -> "QuerySet[Any, Row]":
    """Make the queryset, and its copies, run the SQL that it compiles to now."""
    query: Any = rows.query
    compiler = query.get_compiler(DEFAULT_DB_ALIAS)
    statement = compiler.as_sql()
    converters = compiler.get_converters([column for column, *_rest in compiler.select[: compiler.col_count]])
    compiler.get_converters = lambda _columns: converters
    query.reads_one_table = statement[0].count("SELECT") == 1 and " JOIN " not in statement[0]
    query.get_compiler = partial(_answering, compiler, statement, False)
    return rows


def _run(rows: Any) -> list[Any]:
    """A frozen queryset's rows, without copying it first."""
    return list(rows.all() if rows._prefetch_related_lookups else rows._iterable_class(rows))


def compiled(build: Callable[Arguments, "QuerySet[Any, Row]"]) -> Callable[Arguments, list[Row]]:
    """Turn a function that builds a queryset into one that reads its rows, afresh at every call.

    Only the SQL is kept, so the queryset must depend on nothing but the function's arguments.
    """

    frozen: Callable[..., Any] = lru_cache(maxsize=64)(
        lambda *args, **kwargs: _freeze(build(*args, **kwargs))
    )

    @wraps(build)
    def read(*args: Arguments.args, **kwargs: Arguments.kwargs) -> list[Row]:
        rows = frozen(*args, **kwargs)
        known = remembered(rows.model) if rows.query.reads_one_table else {}
        if rows not in known:
            known[rows] = _run(rows)
        return list(known[rows])

    return read


def compiled_by_key(build: Callable[[str], "QuerySet[Any, Row]"]) -> Callable[[str], list[Row]]:
    """``compiled`` for a look-up by one of very many keys, which is the query's only value."""
    frozen: Callable[[], Any] = cache(lambda: _freeze(build("any key")))

    @wraps(build)
    def read(key: str) -> list[Row]:
        rows = frozen().all()
        compiler, (sql, [_any_key]), _prepared = rows.query.get_compiler.args
        rows.query.get_compiler = partial(_answering, compiler, (sql, [key]), True)
        return _run(rows)

    return read


@compiled
def all_rows(model: Any) -> "QuerySet[Any]":
    """The whole of a small table, in its default order."""
    return model.objects.all()
