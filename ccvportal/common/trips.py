"""Fewer trips to PostgreSQL, for a path on which the trips take longer than the work.

Within ``riding_along``, writes and reads that are asked ahead wait, and go with the next statement. They
keep their order, so the code in the block sees what it would see outside it. On SQLite nothing waits.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from django.db import DEFAULT_DB_ALIAS, connections, transaction

Statement = tuple[str, Sequence[Any]]
Rows = list[tuple[Any, ...]]

WRITTEN_TABLE = re.compile(r'(?:INSERT INTO|UPDATE|DELETE FROM) "?(\w+)')


@dataclass
class _Rider:
    sql: str
    values: tuple[Any, ...]
    prepared: bool = True
    rows: Rows | None = None


class _WouldRead(Exception):
    """Stops a function that is asked ahead, at its first read."""


class _Riders:
    """The statements that wait, and by their SQL the reads that no write has outdated since."""

    def __init__(self, database: Any) -> None:
        self.database, self.asking = database, False
        self.waiting: list[_Rider] = []
        self.asked: dict[str, _Rider] = {}

    def write(self, sql: str, values: Sequence[Any]) -> None:
        table = WRITTEN_TABLE.match(sql)
        if watcher := getattr(self.database, "watcher", None):
            watcher.make_ready_for(sql)
        self.asked = {text: each for text, each in self.asked.items() if table and table[1] not in text}
        self.waiting.append(_Rider(sql, tuple(values), prepared=bool(table)))

    def ask(self, sql: str, values: Sequence[Any]) -> None:
        self.asked[sql] = _Rider(sql, tuple(values))
        self.waiting.append(self.asked[sql])

    def answer(self, sql: str, values: Sequence[Any]) -> Rows | None:
        """The rows of a read that was asked ahead. They serve once."""
        if (rider := self.asked.pop(sql, None)) is None or rider.values != tuple(values):
            return None
        if rider.rows is None:
            self.send()
        return rider.rows

    def send(self) -> None:
        if self.waiting:
            with self.database.cursor() as cursor:
                cursor.execute("", ())

    def carry(self, execute: Callable[..., Any], sql: str, values: Any, many: bool, context: Any) -> Any:
        """Run one of Django's statements, with those that wait ahead of it."""
        cursor = context["cursor"].cursor
        if many or not isinstance(values, list | tuple) or hasattr(cursor, "name"):
            self.send()
        if sql and not sql.startswith("SELECT"):
            self.asked.clear()
        riders, self.waiting = self.waiting, []
        if not riders:
            return execute(sql, values, many, context)
        all_values = [*(value for rider in riders for value in rider.values), *values]
        try:
            texts = [self.database.prepared(r.sql, len(r.values)) if r.prepared else r.sql for r in riders]
            result = execute("; ".join([*texts, sql]), all_values, many, context)
        except BaseException:
            # If nothing could be sent, PostgreSQL knows of no error, and would commit without the riders.
            if self.database.in_atomic_block:
                self.database.set_rollback(True)
            raise
        for rider in riders:
            rider.rows = cursor.fetchall() if rider.sql.startswith("SELECT") and rider.prepared else None
            cursor.nextset()
        return result


_riders: ContextVar[_Riders | None] = ContextVar("statements_riding_along", default=None)


def are_riding() -> bool:
    return _riders.get() is not None


def write(sql: str, values: Sequence[Any]) -> None:
    """Run a statement whose result nobody reads. If it waits, its error is raised by the next statement."""
    if riders := _riders.get():
        riders.write(sql, values)
        return
    with connections[DEFAULT_DB_ALIAS].cursor() as cursor:
        cursor.execute(sql, values)


def read(sql: str, values: Sequence[Any], *, prepared: bool = False) -> Rows:
    """A query's rows. One that is asked very often, and has the same plan for any value, is ``prepared``."""
    if riders := _riders.get():
        if riders.asking:
            raise _WouldRead(sql, values)
        if prepared and sql not in riders.asked:
            riders.ask(sql, values)
        if (rows := riders.answer(sql, values)) is not None:
            return rows
    database: Any = connections[DEFAULT_DB_ALIAS]
    if prepared and database.vendor == "postgresql":
        sql = database.prepared(sql, len(values))
    with database.cursor() as cursor:
        cursor.execute(sql, values)
        return cursor.fetchall()


def ask_ahead(*readers: Callable[[], object]) -> None:
    """Have the first ``read`` of each function go with the next statement, prepared, to be ready when it is
    called in earnest. The functions are run only as far as that read, and must do nothing before it.

    A wrong guess costs only time: a read with other values, or after a write to its table, is made afresh.
    """
    if (riders := _riders.get()) is None:
        return
    for reader in readers:
        riders.asking = True
        try:
            reader()
        except _WouldRead as wanted:
            riders.ask(*wanted.args)
        finally:
            riders.asking = False


def send_waiting_writes() -> None:
    """Call this before any statement that goes around Django's ``execute``, such as ``COPY``."""
    if riders := _riders.get():
        riders.send()
        riders.asked.clear()


@contextmanager
def riding_along() -> Iterator[None]:
    """Let statements wait. A block that writes lies in a transaction, which must roll back if it raises."""
    if _riders.get() or (database := connections[DEFAULT_DB_ALIAS]).vendor != "postgresql":
        yield
        return
    token = _riders.set(riders := _Riders(database))
    try:
        with database.execute_wrapper(riders.carry):
            yield
            riders.send()
    finally:
        _riders.reset(token)


@contextmanager
def riding_transaction() -> Iterator[None]:
    """``atomic`` and ``riding_along``, in which ``BEGIN`` and ``COMMIT`` take no trips of their own."""
    database = connections[DEFAULT_DB_ALIAS]
    own = database.vendor == "postgresql" and not database.in_atomic_block and not _riders.get()
    with transaction.atomic(), riding_along():
        if own:
            # Otherwise psycopg would send a BEGIN of its own. It still rolls back what it finds open.
            database.connection.autocommit = True
            write("BEGIN", ())
        yield
        if own:
            write("COMMIT", ())
