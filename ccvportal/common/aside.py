"""Large writes that other connections make after the commit, while the first goes on with the next step.

Until such a write is made, its transaction is there only in part. So this is only for a process that is alone
with its database and starts again if it is killed, as a replay does. The process itself cannot tell, since a
statement that names the table waits for those writes, and has those of the open transaction made first.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from operator import methodcaller
from typing import Any, NamedTuple

from django.db import DEFAULT_DB_ALIAS, connections
from django.db.models import Model

from ccvportal.common import behind, kept, trips
from ccvportal.common.behind import Write


class _Lane:
    """A thread and a connection, which make some tables' writes in order."""

    def __init__(self, database: Any) -> None:
        self.database, self.thread = database, ThreadPoolExecutor(1, "writing_aside")
        self.connection: Any = None
        self.last: Future[None] | None = None

    def add(self, job: Write) -> Future[None]:
        self.last = self.thread.submit(self._after, self.last, job)
        return self.last

    def _after(self, earlier: Future[None] | None, job: Write) -> None:
        """Make a write, unless an earlier one failed, whose error then becomes this one's."""
        if earlier:
            earlier.result()
        self.connection = self.connection or self.database.another_connection()
        job(self.connection)

    def close(self) -> None:
        """See out what was committed, even after a failure, so that the database is left whole."""
        self.thread.shutdown()
        if self.connection:
            self.connection.close()


class _Table:
    def __init__(self, model: type[Model], lane: _Lane) -> None:
        self.lane = lane
        self.last_sent: Future[None] | None = None
        self.put_off: Sequence[str] = ()
        # A statement needs the table's rows if it names it, or a table whose keys are checked against it; or
        # if it begins a snapshot, which would never see them otherwise.
        pointing = [
            each.related_model._meta.db_table  # type: ignore[union-attr]
            for each in model._meta.get_fields(include_hidden=True)
            if each.auto_created and not each.concrete and getattr(each.remote_field, "db_constraint", False)
        ]
        signs = [model._meta.db_table, *pointing, "ISOLATION LEVEL"]
        self.is_needed_by = re.compile(rf"(?:{'|'.join(signs)})\b").search

    @property
    def is_behind(self) -> bool:
        return bool(self.last_sent or self.put_off)

    def send_put_off(self) -> None:
        statements, self.put_off = self.put_off, ()
        for statement in statements:
            self.last_sent = self.lane.add(methodcaller("execute", statement))

    def wait(self) -> None:
        self.send_put_off()
        if sent := self.last_sent:
            with self.lane.database.wrap_database_errors:
                sent.result()
            self.last_sent = None


class _Held(NamedTuple):
    table: _Table
    job: Write
    rows: int


class _Aside:
    """It watches the first connection's transactions, so that what they undo is never sent."""

    def __init__(self, database: Any, groups: Iterable[Iterable[type[Model]]]) -> None:
        self.database = database
        self.lanes = {_Lane(database): group for group in groups}
        self.tables = {
            model._meta.db_table: _Table(model, lane) for lane, group in self.lanes.items() for model in group
        }
        self.keeper = kept.Keeper()
        self.held: tuple[_Held, ...] = ()
        self.held_at: dict[str, tuple[_Held, ...]] = {}

    def hold(self, name: str, job: Write, rows: int) -> bool:
        """Keep a write for after the commit, if it is large or must follow one that is."""
        if not (table := self.tables.get(name)) or not self.database.in_atomic_block or trips.are_riding():
            return False
        follows = table.is_behind or any(each.table is table for each in self.held)
        if rows < behind.MANY_ROWS and not follows:
            return False
        self.held += (_Held(table, job, rows),)
        return True

    def saved(self, savepoint: str) -> None:
        self.held_at[savepoint] = self.held

    def rolled_back(self, savepoint: str | None = None) -> None:
        self.keeper.rolled_back()
        self.held = self.held_at[savepoint] if savepoint else ()

    def committed(self) -> None:
        for table, job, _rows in self.held:
            table.last_sent = table.lane.add(job)
        self.held = ()
        self.held_at.clear()
        self.keeper.committed()

    def make_ready_for(self, sql: str) -> None:
        self.keeper.running(sql)
        for table in self.tables.values():
            if table.is_behind and table.is_needed_by(sql):
                table.wait()
        if due := [each for each in self.held if each.table.is_needed_by(sql)]:
            self.held = tuple(each for each in self.held if not each.table.is_needed_by(sql))
            for _table, job, rows in due:
                behind.write(job, rows)

    def when_ready(self, execute: Callable[..., Any], sql: str, *rest: Any) -> Any:
        self.make_ready_for(sql)
        return execute(sql, *rest)


_aside: ContextVar[_Aside | None] = ContextVar("writing_aside", default=None)


def write(table: str, job: Write, rows: int) -> None:
    """Write so many rows to a table on PostgreSQL: now, behind or aside. They must not change afterwards."""
    kept.writing(table)
    if not (aside := _aside.get()) or not aside.hold(table, job, rows):
        make_ready_for(table)
        behind.write(job, rows)


def make_ready_for(sql: str) -> None:
    """Call this before any statement whose text Django's ``execute`` does not see."""
    if aside := _aside.get():
        aside.make_ready_for(sql)


@contextmanager
def putting_off(model: type[Model], statements: Sequence[str]) -> Iterator[None]:
    """Have these statements run aside before the table is next needed, and at the latest as the block ends.

    Until then all its rows are written aside. Enter it within ``writing_aside``, and outside any transaction.
    """
    if not (aside := _aside.get()) or aside.database.in_atomic_block:
        raise RuntimeError("nothing can be put off here")
    aside.tables[model._meta.db_table].put_off = statements
    try:
        yield
    finally:
        begin_put_off(model)


def begin_put_off(model: type[Model]) -> None:
    if aside := _aside.get():
        aside.tables[model._meta.db_table].send_put_off()


def is_on() -> bool:
    return _aside.get() is not None


def seeing_all() -> AbstractContextManager[object]:
    """Have this thread's connection wait for what is written aside, as the first one does."""
    aside = _aside.get()
    return connections[DEFAULT_DB_ALIAS].execute_wrapper(aside.when_ready) if aside else nullcontext()


@contextmanager
def writing_aside(*groups: Iterable[type[Model]]) -> Iterator[None]:
    """Let each group of tables have a connection for its large writes, and no commit wait for the disk."""
    database: Any = connections[DEFAULT_DB_ALIAS]
    if not hasattr(database, "watcher") or database.watcher or database.in_atomic_block:
        yield
        return
    trips.write("SET synchronous_commit = off", ())
    token = _aside.set(aside := _Aside(database, groups))
    keeping, database.watcher = kept.keeper.set(aside.keeper), aside
    try:
        with seeing_all(), behind.switching_often():
            yield
            for table in aside.tables.values():
                table.wait()
    finally:
        database.watcher = None
        _aside.reset(token)
        kept.keeper.reset(keeping)
        for lane in aside.lanes:
            lane.close()
        if database.connection and database.is_usable():
            trips.write("RESET synchronous_commit", ())
