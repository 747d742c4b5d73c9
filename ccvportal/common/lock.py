"""The one lock that every write to the books takes first. There are no row locks."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import ParamSpec, TypeVar

from django.db import connection, transaction

from ccvportal.common import facts

ADVISORY_KEY = int.from_bytes(b"ccvbooks")

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


@contextmanager
def books_lock() -> Iterator[None]:
    """A transaction that holds the lock. It nests, and an inner one rolls back alone."""
    with transaction.atomic():
        # On SQLite the transaction is IMMEDIATE, which is the lock.
        if connection.vendor == "postgresql":
            with connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_xact_lock(%s)", [ADVISORY_KEY])
        yield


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
    with books_lock(), facts.apart():
        yield
        transaction.set_rollback(True)


@contextmanager
def snapshot() -> Iterator[None]:
    """Read the books as they stood at one moment. On PostgreSQL this does not hold up writers."""
    outermost = not connection.in_atomic_block
    with transaction.atomic():
        if outermost and connection.vendor == "postgresql":
            with connection.cursor() as cursor:
                cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        yield
