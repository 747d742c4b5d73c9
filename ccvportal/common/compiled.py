"""Queries that every step or page asks, compiled once.

The ORM takes several times longer to build a small query than the database takes to answer it.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from copy import copy
from functools import lru_cache, wraps
from typing import Any, ParamSpec, TypeVar

from django.db import DEFAULT_DB_ALIAS, connections
from django.db.models import QuerySet

Arguments = ParamSpec("Arguments")
Row = TypeVar("Row")

_remembered: ContextVar[dict[Any, dict[Any, list[Any]]] | None] = ContextVar("rows_read_once", default=None)


@contextmanager
def reading_once(*models: Any) -> Iterator[None]:
    """Within this block, which must not write to these tables, each compiled query of them runs once."""
    token = _remembered.set({model: {} for model in models})
    try:
        yield
    finally:
        _remembered.reset(token)


def remembered(model: Any) -> dict[Any, Any]:
    """Somewhere to keep what was read of a table, until ``reading_once`` ends. Outside it, none is."""
    return (_remembered.get() or {}).get(model, {})


def _freeze(rows: "QuerySet[Any, Row]") -> "QuerySet[Any, Row]":
    """Make the queryset, and its copies, run the SQL that it compiles to now."""
    query: Any = rows.query
    compiler = query.get_compiler(DEFAULT_DB_ALIAS)
    statement = compiler.as_sql()
    compiler.as_sql = lambda: statement

    def on_this_threads_connection(*_args: Any, **_kwargs: Any) -> Any:
        own = copy(compiler)
        own.connection = connections[DEFAULT_DB_ALIAS]
        return own

    query.get_compiler = on_this_threads_connection
    return rows


def _run(rows: Any) -> list[Any]:
    """A frozen queryset's rows, without copying it first."""
    return list(rows.all() if rows._prefetch_related_lookups else rows._iterable_class(rows))


def compiled(build: Callable[Arguments, "QuerySet[Any, Row]"]) -> Callable[Arguments, list[Row]]:
    """Turn a function that builds a queryset into one that reads its rows, afresh at every call.

    Only the SQL is kept, so the queryset must depend on nothing but the function's arguments.
    """

    frozen: Callable[..., QuerySet[Any, Row]] = lru_cache(maxsize=64)(
        lambda *args, **kwargs: _freeze(build(*args, **kwargs))
    )

    @wraps(build)
    def read(*args: Arguments.args, **kwargs: Arguments.kwargs) -> list[Row]:
        rows = frozen(*args, **kwargs)
        if rows not in (known := remembered(rows.model)):
            known[rows] = _run(rows)
        return list(known[rows])

    return read


@compiled
def all_rows(model: Any) -> "QuerySet[Any]":
    """The whole of a small table, in its default order."""
    return model.objects.all()
