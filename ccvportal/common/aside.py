"""Large writes that other connections make after the commit, while the first goes on with the next step.

Until such a write is made, its transaction is there only in part. So this is only for a process that is alone
with its database and starts again if it is killed, as a replay does. The process itself cannot tell, since a
statement that names the table waits for those writes, and has those of the open transaction made first.
"""

import re
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any, NamedTuple

from django.db import DEFAULT_DB_ALIAS, connections
from django.db.models import Model

from ccvportal.common import behind, trips
from ccvportal.common.behind import Write


class _Lane:
    """One table's writes, in order, on a thread and a connection of their own."""

    def __init__(self, database: Any, model: type[Model]) -> None:
        self.database, self.thread = database, ThreadPoolExecutor(1, "writing_aside")
        self.connection: Any = None
        self.last: Future[None] | None = None
        # A statement needs the table's rows if it names it, or a table whose keys are checked against it.
        pointing = [
            each.related_model._meta.db_table  # type: ignore[union-attr]
            for each in model._meta.get_fields(include_hidden=True)
            if each.auto_created and not each.concrete and getattr(each.remote_field, "db_constraint", False)
        ]
        self.is_needed_by = re.compile(rf"(?:{'|'.join([model._meta.db_table, *pointing])})\b").search

    def add(self, job: Write) -> None:
        self.last = self.thread.submit(self._after, self.last, job)

    def _after(self, earlier: Future[None] | None, job: Write) -> None:
        """Make a write, unless an earlier one failed, whose error then becomes this one's."""
        if earlier:
            earlier.result()
        self.connection = self.connection or self.database.another_connection()
        job(self.connection)

    def wait(self) -> None:
        if last := self.last:
            with self.database.wrap_database_errors:
                last.result()
            self.last = None

    def close(self) -> None:
        """See out what was committed, even after a failure, so that the database is left whole."""
        self.thread.shutdown()
        if self.connection:
            self.connection.close()


class _Held(NamedTuple):
    lane: _Lane
    job: Write
    rows: int


class _Aside:
    """It watches the first connection's transactions, so that what they undo is never sent."""

    def __init__(self, database: Any, models: tuple[type[Model], ...]) -> None:
        self.database = database
        self.lanes = {model._meta.db_table: _Lane(database, model) for model in models}
        self.held: tuple[_Held, ...] = ()
        self.held_at: dict[str, tuple[_Held, ...]] = {}

    def hold(self, table: str, job: Write, rows: int) -> bool:
        """Keep a write for after the commit, if it is large or must follow one that is."""
        if not (lane := self.lanes.get(table)) or not self.database.in_atomic_block or trips.are_riding():
            return False
        if rows < behind.MANY_ROWS and not lane.last and all(each.lane is not lane for each in self.held):
            return False
        self.held += (_Held(lane, job, rows),)
        return True

    def saved(self, savepoint: str) -> None:
        self.held_at[savepoint] = self.held

    def rolled_back(self, savepoint: str | None = None) -> None:
        self.held = self.held_at[savepoint] if savepoint else ()

    def committed(self) -> None:
        for lane, job, _rows in self.held:
            lane.add(job)
        self.held = ()
        self.held_at.clear()

    def make_ready_for(self, sql: str) -> None:
        for lane in self.lanes.values():
            if lane.last and lane.is_needed_by(sql):
                lane.wait()
        if due := [each for each in self.held if each.lane.is_needed_by(sql)]:
            self.held = tuple(each for each in self.held if not each.lane.is_needed_by(sql))
            for _lane, job, rows in due:
                behind.write(job, rows)

    def when_ready(self, execute: Callable[..., Any], sql: str, *rest: Any) -> Any:
        self.make_ready_for(sql)
        return execute(sql, *rest)


_aside: ContextVar[_Aside | None] = ContextVar("writing_aside", default=None)


def write(table: str, job: Write, rows: int) -> None:
    """Write so many rows to a table on PostgreSQL: now, behind or aside. They must not change afterwards."""
    if not (aside := _aside.get()) or not aside.hold(table, job, rows):
        make_ready_for(table)
        behind.write(job, rows)


def make_ready_for(sql: str) -> None:
    """Call this before any statement whose text Django's ``execute`` does not see."""
    if aside := _aside.get():
        aside.make_ready_for(sql)


def seeing_all() -> AbstractContextManager[object]:
    """Have this thread's connection wait for what is written aside, as the first one does."""
    aside = _aside.get()
    return connections[DEFAULT_DB_ALIAS].execute_wrapper(aside.when_ready) if aside else nullcontext()


@contextmanager
def writing_aside(*models: type[Model]) -> Iterator[None]:
    """Let large writes to these tables go aside, and no commit wait for the disk."""
    database: Any = connections[DEFAULT_DB_ALIAS]
    if not hasattr(database, "watcher") or database.watcher or database.in_atomic_block:
        yield
        return
    trips.write("SET synchronous_commit = off", ())
    token = _aside.set(aside := _Aside(database, models))
    database.watcher = aside
    try:
        with seeing_all(), behind.switching_often():
            yield
            for lane in aside.lanes.values():
                lane.wait()
    finally:
        database.watcher = None
        _aside.reset(token)
        for lane in aside.lanes.values():
            lane.close()
        if database.connection and database.is_usable():
            trips.write("RESET synchronous_commit", ())
