"""Long reads on two connections, so that PostgreSQL answers one while Python works on the other's rows."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

from django.db import connection
from django.utils import translation

from ccvportal.common import aside

Item = TypeVar("Item")


def _on_another_connection(
    read: Callable[[Item], object], items: Iterator[Item], language: str | None
) -> None:
    try:
        with aside.seeing_all(), translation.override(language):
            for item in items:
                read(item)
    finally:
        connection.close()


def read_each(read: Callable[[Item], object], items: Iterable[Item]) -> None:
    """Call a function that only reads, once for each item. Nobody may write meanwhile."""
    waiting, other = iter(list(items)), None
    with ThreadPoolExecutor(1, "reading") as thread:
        if connection.vendor == "postgresql" and not connection.in_atomic_block:
            language = translation.get_language()
            other = thread.submit(copy_context().run, _on_another_connection, read, waiting, language)
        for item in waiting:
            read(item)
    if other:
        other.result()
