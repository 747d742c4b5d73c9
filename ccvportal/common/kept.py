"""What a process that is alone with its database knows of a table, so that it need not read it back.

Any write to the table forgets it, and so does undoing one. Only a writer that brings it up to date may keep
it. So a writer that knows nothing of this costs time, and never a wrong figure.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

from django.apps import apps
from django.db.models import Model

Known = dict[Any, Any]
Rows = TypeVar("Rows")


@cache
def _tables() -> dict[str, bool]:
    """Every table, and whether it changes only by statements that name it. A trigger writes to the rest."""
    return {model._meta.db_table: not hasattr(model, "watches") for model in apps.get_models(True)}


def tables_in(sql: str) -> set[str]:
    return _tables().keys() & re.findall(r"\w+", sql)


class Keeper:
    """Whoever makes one tells it of every statement, commit and rollback."""

    def __init__(self) -> None:
        self.known: dict[str, Known] = defaultdict(dict)
        # A query's rows are listed under each of its tables, and hold while none has lost them.
        self.answers: dict[str, Known] = defaultdict(dict)
        self.uncommitted: set[str] = set()

    def running(self, sql: str) -> None:
        if not sql.startswith("SELECT"):
            self.uncommitted |= (tables := tables_in(sql))
            self._forget(tables)

    def rolled_back(self) -> None:
        self._forget(self.uncommitted)

    def committed(self) -> None:
        self.uncommitted = set()

    def _forget(self, tables: Iterable[str]) -> None:
        for table in tables:
            self.known.pop(table, None)
            self.answers.pop(table, None)


keeper: ContextVar[Keeper | None] = ContextVar("keeper", default=None)


def writing(table: str) -> None:
    """Call this for any write that goes around Django's ``execute``."""
    if own := keeper.get():
        own.running(table)


def is_keeping() -> bool:
    return keeper.get() is not None


def kept(model: type[Model]) -> Known:
    """What is known of this table. In any other process that is nothing, and what is put there is lost."""
    return own.known[model._meta.db_table] if (own := keeper.get()) else {}


@contextmanager
def keeping_up(model: type[Model]) -> Iterator[Known]:
    """Write to a table in this block, and make the same changes to what is known of it."""
    known = kept(model)
    yield known
    if own := keeper.get():
        own.known[model._meta.db_table] = known


def answer(query: Hashable, tables: Collection[str], read: Callable[[], Rows]) -> Rows:
    """What ``read`` gives, which follows from these tables alone. It must not be changed."""
    if not (own := keeper.get()) or not tables or not all(map(_tables().get, tables)):
        return read()
    lists = [own.answers[table] for table in tables]
    if not all(query in each for each in lists):
        rows = read()
        for each in lists:
            each[query] = rows
    return lists[0][query]
