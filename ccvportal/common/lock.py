"""The one lock that every write to the books takes first. There are no row locks."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from django.db import DEFAULT_DB_ALIAS, OperationalError, connection, connections, transaction

from ccvportal.common import facts, trips
from ccvportal.common.compiled import reading_once
from ccvportal.common.waiting import waiting_at_most

ADVISORY_KEY = int.from_bytes(b"ccvbooks")

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


@contextmanager
def books_lock(*, few_trips: bool = False) -> Iterator[None]:
    """A transaction that holds the lock. It nests, and an inner one rolls back alone.

    With ``few_trips`` the lock is asked for with the block's first statement, and its last writes go with
    the commit.
    """
    database: Any = connections[DEFAULT_DB_ALIAS]
    held = getattr(database, "holds_books_lock", False)
    with trips.riding_transaction() if few_trips else transaction.atomic():
        # On SQLite the transaction is IMMEDIATE, which is the lock.
        if database.vendor == "postgresql" and not held:
            trips.write("SELECT pg_advisory_xact_lock(%s)", [ADVISORY_KEY])
        database.holds_books_lock = True
        try:
            yield
        finally:
            database.holds_books_lock = held


def locked(service: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make a function a service: one transaction under the lock, with the reactions to its facts."""

    @wraps(service)
    def under_lock(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with books_lock(), facts.reacting():
            return service(*args, **kwargs)

    return under_lock


@contextmanager
def rehearsal() -> Iterator[None]:
    """Run real services, with their reactions, and undo them. Read what you need before the block ends."""
    # What a page has read once may be just what is rehearsed, so here everything is read afresh.
    with books_lock(), facts.apart(), reading_once():
        yield
        transaction.set_rollback(True)


def if_books_are_free(write: Callable[[], object]) -> bool:
    """Do it under the lock if nobody holds that now, and say whether it was done. This never waits."""
    if connection.vendor == "postgresql":
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("SELECT pg_try_advisory_xact_lock(%s)", [ADVISORY_KEY])
            if free := bool(cursor.fetchone()[0]):
                write()
            return free
    with ExitStack() as stack:
        try:
            with waiting_at_most(0):
                stack.enter_context(books_lock())
        except OperationalError:
            return False
        write()
        return True


@contextmanager
def _deferred_on_sqlite() -> Iterator[None]:
    """Begin the next transaction as a reader. Django begins every one in the mode that the settings give."""
    connection.ensure_connection()
    sqlite: Any = connection
    usual, sqlite.transaction_mode = sqlite.transaction_mode, "DEFERRED"
    try:
        yield
    finally:
        sqlite.transaction_mode = usual


@contextmanager
def snapshot() -> Iterator[None]:
    """Read the books as they stood at one moment. It neither waits for writers nor holds them up."""
    outermost, postgres = not connection.in_atomic_block, connection.vendor == "postgresql"
    with nullcontext() if postgres else _deferred_on_sqlite(), transaction.atomic():
        if outermost and postgres:
            with connection.cursor() as cursor:
                cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        yield
