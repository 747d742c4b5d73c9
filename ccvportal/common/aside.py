"""Large writes that a second connection makes after the commit, while the first goes on with the next step.

Until such a write is made, its transaction is there only in part. So this is only for a process that is alone
with its database and starts again if it is killed, as a replay does. The process itself cannot tell, since a
statement that names the table waits for those writes, and has those of the open transaction made first.
"""

import re
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from django.db import DEFAULT_DB_ALIAS, connections
from django.db.models import Model

from ccvportal.common import behind, trips
from ccvportal.common.behind import Write


def _mentions_of(model: type[Model]) -> re.Pattern[str]:
    """What shows that a statement needs a table's rows: its name, or that of one whose keys point to it."""
    pointing = [
        each.related_model._meta.db_table
        for each in model._meta.get_fields(include_hidden=True)
        if each.auto_created and not each.concrete and getattr(each.remote_field, "db_constraint", False)
    ]
    return re.compile(rf"(?:{'|'.join([model._meta.db_table, *pointing])})\b")


class _Aside:
    """It watches the first connection's transactions, so that what they undo is never sent."""

    def __init__(self, database: Any, models: tuple[type[Model], ...]) -> None:
        self.database = database
        self.mentions = {model._meta.db_table: _mentions_of(model) for model in models}
        self.held: tuple[tuple[str, Write, int], ...] = ()
        self.held_at: dict[str, tuple[tuple[str, Write, int], ...]] = {}
        self.sent: dict[str, Future[None]] = {}
        self.last: Future[None] | None = None
        self.thread = ThreadPoolExecutor(1, "writing_aside")
        self.second: Any = None

    def unwritten(self) -> set[str]:
        return {*self.sent, *(table for table, *_write in self.held)}

    def saved(self, savepoint: str) -> None:
        self.held_at[savepoint] = self.held

    def rolled_back(self, savepoint: str | None = None) -> None:
        self.held = self.held_at[savepoint] if savepoint else ()

    def committed(self) -> None:
        for table, job, _rows in self.held:
            self.sent[table] = self.last = self.thread.submit(self._after, self.last, job)
        self.held = ()
        self.held_at.clear()

    def _after(self, earlier: Future[None] | None, job: Write) -> None:
        """Make a write, unless an earlier one failed, whose error then becomes this one's."""
        if earlier:
            earlier.result()
        self.second = self.second or self.database.another_connection()
        job(self.second)

    def make_ready_for(self, sql: str) -> None:
        if not self.held and not self.sent:
            return
        needed = {table for table in self.unwritten() if self.mentions[table].search(sql)}
        for table in needed & self.sent.keys():
            with self.database.wrap_database_errors:
                self.sent[table].result()
            del self.sent[table]
        due = [write for table, *write in self.held if table in needed]
        self.held = tuple(each for each in self.held if each[0] not in needed)
        for job, rows in due:
            behind.write(job, rows)

    def when_ready(self, execute: Callable[..., Any], sql: str, *rest: Any) -> Any:
        self.make_ready_for(sql)
        return execute(sql, *rest)

    def close(self) -> None:
        """See out what was committed, even after a failure, so that the database is left whole."""
        self.thread.shutdown()
        if self.second:
            self.second.close()


_aside: ContextVar[_Aside | None] = ContextVar("writing_aside", default=None)


def write(table: str, job: Write, rows: int) -> None:
    """Write so many rows to a table on PostgreSQL: now, behind or aside. They must not change afterwards."""
    aside = _aside.get()
    if (
        aside
        and table in aside.mentions
        and aside.database.in_atomic_block
        and not trips.are_riding()
        and (rows >= behind.MANY_ROWS or table in aside.unwritten())
    ):
        aside.held += ((table, job, rows),)
    else:
        make_ready_for(table)
        behind.write(job, rows)


def make_ready_for(sql: str) -> None:
    """Call this before any statement whose text Django's ``execute`` does not see."""
    if aside := _aside.get():
        aside.make_ready_for(sql)


@contextmanager
def writing_aside(*models: type[Model]) -> Iterator[None]:
    """Let large writes to these tables go aside. It gains only where they are seldom read."""
    database: Any = connections[DEFAULT_DB_ALIAS]
    if not hasattr(database, "watcher") or database.watcher or database.in_atomic_block:
        yield
        return
    token = _aside.set(aside := _Aside(database, models))
    database.watcher = aside
    try:
        with database.execute_wrapper(aside.when_ready), behind.switching_often():
            yield
    finally:
        database.watcher = None
        _aside.reset(token)
        aside.close()
    if aside.last:
        with database.wrap_database_errors:
            aside.last.result()
