"""Queries that every step or page asks, compiled once.

The ORM takes several times longer to build a small query than the database takes to answer it.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, lru_cache, partial, wraps
from operator import itemgetter
from typing import Any, ParamSpec, TypeVar

from django.db import DEFAULT_DB_ALIAS, connections
from django.db.models import QuerySet, prefetch_related_objects
from django.db.models.query import (
    FlatValuesListIterable,
    ModelIterable,
    NamedValuesListIterable,
    ValuesIterable,
    get_related_populators,
)
from django.db.models.utils import create_namedtuple_class

from ccvportal.common import kept, trips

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


def worked_out(model: Any, work: Callable[[], Row]) -> Row:
    """What a function makes of one table, kept as long as the table's rows are. It must not be changed."""
    known = remembered(model)
    if work not in known:
        known[work] = work()
    return known[work]


class _Frozen:
    """A queryset's SQL, with all that turns the database's rows into the queryset's own."""

    def __init__(self, rows: Any) -> None:
        self.rows, self.compiler = rows, rows.query.get_compiler(DEFAULT_DB_ALIAS)
        self.sql, self.values = self.compiler.as_sql()
        self.tables = kept.tables_in(self.sql)
        self.reads_one_table = self.sql.count("SELECT") == 1 and " JOIN " not in self.sql
        selected = [column for column, *_rest in self.compiler.select[: self.compiler.col_count]]
        self.converters = self.compiler.get_converters(selected)
        self.shape = self._shape(selected)

    def _shape(self, selected: list[Any]) -> Callable[[Any], Any]:
        kind, query = self.rows._iterable_class, self.rows.query
        if kind is ModelIterable:
            return self._instance_maker(selected)
        names = list(query.selected or [*query.values_select, *query.annotation_select])
        if kind is ValuesIterable:
            return lambda row: dict(zip(names, row, strict=True))
        if kind is NamedValuesListIterable:
            return create_namedtuple_class(*names)._make
        return itemgetter(0) if kind is FlatValuesListIterable else tuple

    def _instance_maker(self, selected: list[Any]) -> Callable[[Any], Any]:
        compiler, make = self.compiler, self.rows.model.from_db
        places = compiler.klass_info["select_fields"]
        names = [selected[place].target.attname for place in places]
        related = get_related_populators(compiler.klass_info, compiler.select, DEFAULT_DB_ALIAS)  # type: ignore[call-arg]

        def instance(row: Any) -> Any:
            made = make(DEFAULT_DB_ALIAS, names, row[places[0] : places[-1] + 1])
            for each in related:
                each.populate(row, made)
            for name, place in compiler.annotation_col_map.items():
                setattr(made, name, row[place])
            return made

        return instance

    def read(self, values: Sequence[Any], *, prepared: bool = False) -> list[Any]:
        read = partial(trips.read, self.sql, values, prepared=prepared)
        found: Any = read() if prepared else kept.answer((self.sql, repr(values)), self.tables, read)
        if self.compiler.has_extra_select:
            found = [row[: self.compiler.col_count] for row in found]
        if self.converters:
            found = self.compiler.apply_converters(found, self.converters)
        found = list(map(self.shape, found))
        if self.rows._prefetch_related_lookups:
            prefetch_related_objects(found, *self.rows._prefetch_related_lookups)
        return found


def compiled(build: Callable[Arguments, "QuerySet[Any, Row]"]) -> Callable[Arguments, list[Row]]:
    """Turn a function that builds a queryset into one that reads its rows, afresh at every call.

    Only the SQL is kept, so the queryset must depend on nothing but the function's arguments.
    """

    freeze: Callable[..., _Frozen] = lru_cache(maxsize=64)(
        lambda *args, **kwargs: _Frozen(build(*args, **kwargs))
    )

    @wraps(build)
    def read(*args: Arguments.args, **kwargs: Arguments.kwargs) -> list[Row]:
        frozen = freeze(*args, **kwargs)
        known = remembered(frozen.rows.model) if frozen.reads_one_table else {}
        if frozen not in known:
            known[frozen] = frozen.read(frozen.values)
        return list(known[frozen])

    return read


def compiled_by_key(build: Callable[[str], "QuerySet[Any, Row]"]) -> Callable[[str], list[Row]]:
    """``compiled`` for a look-up by one of very many keys, which is the query's only value."""
    freeze = cache(lambda: _Frozen(build("any key")))

    @wraps(build)
    def read(key: str) -> list[Row]:
        return freeze().read([key], prepared=True)

    return read


@compiled
def all_rows(model: Any) -> "QuerySet[Any]":
    """The whole of a small table, in its default order."""
    return model.objects.all()
