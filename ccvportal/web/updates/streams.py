"""What may change many times a second. A page shows a stream if drawing it read one of its tables."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum
from typing import Any

from django.db.models import Model

from ccvportal.common.models import AuditEntry, AuditHead
from ccvportal.interchange.models import FeedDay, FixSession
from ccvportal.market.models import HeldPrice, LastTrade, MarkDecision
from ccvportal.notices.models import Delivery
from guarantees.models import Reading
from settlement.models import Batch, Trade, TradeLoad


def _tables(*models: type[Model]) -> frozenset[str]:
    return frozenset(model._meta.db_table for model in models)


class Stream(Enum):
    # Whatever is kept until the audit chain moves on is taken to rest on the trades.
    TRADES = _tables(Trade, Batch, TradeLoad, FeedDay, FixSession, AuditHead)
    AUDIT_LOG = _tables(AuditEntry)
    MARKS = _tables(LastTrade, HeldPrice, MarkDecision)
    EXPOSURE = _tables(Reading)
    DELIVERIES = _tables(Delivery)


_READ = re.compile(r'(?:FROM|JOIN)\s+"?(\w+)')
_passing_over = ContextVar("reads_passed_over", default=False)


class Reads:
    """Notes the SQL that a page runs, as a wrapper of the connection's ``execute``."""

    def __init__(self) -> None:
        self._statements: set[str] = set()

    def __call__(self, execute: Callable[..., Any], sql: object, *rest: Any) -> Any:
        if not _passing_over.get():
            self._statements.add(str(sql))
        return execute(sql, *rest)

    def streams(self) -> set[Stream]:
        tables = {table for sql in self._statements for table in _READ.findall(sql)}
        return {stream for stream in Stream if stream.value & tables}


@contextmanager
def passed_over() -> Iterator[None]:
    """For reads whose answer no stream changes, whichever tables they join."""
    token = _passing_over.set(True)
    try:
        yield
    finally:
        _passing_over.reset(token)
