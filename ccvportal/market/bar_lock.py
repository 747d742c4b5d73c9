"""The lock on the table of bars, which lets a long history be written before the books' lock is taken.

Nobody sees those rows until their transaction commits, which it does under the books' lock like any other.
Nobody ever waits for this lock, so the two cannot deadlock.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection, transaction
from django.utils.translation import gettext as _

from ccvportal.common.lock import books_lock
from ccvportal.common.refusals import Refusal

ADVISORY_KEY = int.from_bytes(b"ccv_bars")
# So many bars take about a tenth of a second to write.
LONG_HISTORY = 20_000


class BarsBusy(Refusal):
    def __init__(self) -> None:
        super().__init__("busy", _("A long history of prices is being stored. Try again in a minute."))


def require_bars_free() -> None:
    """Take the lock for the rest of this transaction, or refuse. Call it before changing any bar."""
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_try_advisory_xact_lock(%s)", [ADVISORY_KEY])
            if not cursor.fetchone()[0]:
                raise BarsBusy


@contextmanager
def writing_bars(count: int) -> Iterator[None]:
    """A transaction in which nobody else changes a bar. For a long history it leaves the books free."""
    is_long = count >= LONG_HISTORY and connection.vendor == "postgresql"
    with transaction.atomic() if is_long else books_lock():
        require_bars_free()
        yield
