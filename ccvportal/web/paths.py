"""Reading a value from a row by a path such as ``account__agent__code``, as the ORM spells it."""

from collections.abc import Mapping
from functools import cache
from typing import Any


@cache
def _has_keys(kind: type) -> bool:
    return issubclass(kind, Mapping)


def follow(row: Any, path: str) -> Any:
    """The value at the end of a path through attributes, keys and methods, or None if a step gives None."""
    if isinstance(row, dict) and path in row:
        # A row from `QuerySet.values` has the whole path as one key.
        return row[path]
    for step in path.split("__"):
        if row is None:
            return None
        row = row[step] if _has_keys(type(row)) else getattr(row, step)  # type: ignore[arg-type]
        # A related manager is callable too, but is itself the value.
        row = row() if callable(row) and not hasattr(row, "all") else row
    return row


def follow_if_present(row: Any, path: str) -> Any:
    """The value at a path, or None for a row that lacks it, as rows may before they are enriched."""
    try:
        return follow(row, path)
    except (AttributeError, KeyError):
        return None
