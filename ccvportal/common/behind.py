"""Large writes that PostgreSQL works on while Python goes on with the next thing.

Within ``writing_behind``, a second thread sends each large write, on the same connection and so in the same
transaction. Any other statement first waits for those before it, and raises their error if they had one. So
the code in the block sees just what it would see outside it.
"""

import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any

from django.db import DEFAULT_DB_ALIAS, connections

from ccvportal.common import trips

# A write is given psycopg's own connection. It may not use Django's, which belongs to the first thread.
Write = Callable[[Any], object]

# A smaller write is over before a thread could be handed it.
MANY_ROWS = 1_000
SAVEPOINTS = ("SAVEPOINT ", "RELEASE SAVEPOINT ")
# The database stands idle whenever the sending thread waits for Python's lock, by default for 5 ms.
SWITCH_SECONDS = 0.0005


@contextmanager
def switching_often() -> Iterator[None]:
    usual = sys.getswitchinterval()
    sys.setswitchinterval(SWITCH_SECONDS)
    try:
        yield
    finally:
        sys.setswitchinterval(usual)


class _Writer:
    def __init__(self, database: Any) -> None:
        self.database = database
        self.thread: ThreadPoolExecutor | None = None
        self.last: Future[None] | None = None
        self.switching = ExitStack()
        self.writing, self.closed = threading.Lock(), False

    def add(self, write: Write) -> None:
        if not self.thread:
            self.thread = ThreadPoolExecutor(1, "writing_behind")
            self.switching.enter_context(switching_often())
        self.last = self.thread.submit(self._after, self.last, write, self.database.connection)

    def _after(self, earlier: Future[None] | None, write: Write, database: Any) -> None:
        """Make a write, unless an earlier one failed, whose error then becomes this one's."""
        if earlier:
            earlier.result()
        with self.writing:
            if not self.closed:
                write(database)

    def wait(self) -> None:
        if self.last:
            try:
                with self.database.wrap_database_errors:
                    self.last.result()
            finally:
                self.last = None if self.last.done() else self.last

    def in_its_turn(self, execute: Callable[..., Any], sql: str, *rest: Any) -> Any:
        """Run one of Django's statements. A savepoint has no result, so it need not wait."""
        if self.last and sql.startswith(SAVEPOINTS) and not trips.are_riding():
            return self.add(lambda database: database.execute(sql))
        self.wait()
        return execute(sql, *rest)

    def close(self) -> None:
        """Drop the writes that have not begun, and see out the one that has.

        One that came after the rollback would be committed alone, so not even a signal cuts this short.
        """
        self.closed = True
        try:
            with self.writing:
                pass
        except (KeyboardInterrupt, SystemExit):
            self.close()
            raise
        if self.thread:
            self.switching.close()
            self.thread.shutdown()


_writer: ContextVar[_Writer | None] = ContextVar("writing_behind", default=None)


def write(job: Write, rows: int) -> None:
    """Make a write of so many rows on PostgreSQL, now or behind. Its rows must not change afterwards."""
    trips.send_waiting_writes()
    writer, database = _writer.get(), connections[DEFAULT_DB_ALIAS]
    if writer and (writer.last or rows >= MANY_ROWS):
        writer.add(job)
        return
    database.ensure_connection()
    with database.wrap_database_errors:
        job(database.connection)


def catch_up() -> None:
    """Call this before any read that goes around Django's ``execute``."""
    trips.send_waiting_writes()
    if writer := _writer.get():
        writer.wait()


@contextmanager
def writing_behind() -> Iterator[None]:
    """Let large writes go on behind. The block lies in a transaction, which must roll back if it raises."""
    if _writer.get() or (database := connections[DEFAULT_DB_ALIAS]).vendor != "postgresql":
        yield
        return
    token = _writer.set(writer := _Writer(database))
    try:
        with database.execute_wrapper(writer.in_its_turn):
            yield
        writer.wait()
    finally:
        _writer.reset(token)
        writer.close()
