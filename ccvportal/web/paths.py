"""Reading a value from a row by a path such as ``account__agent__code``, as the ORM spells it."""

from collections.abc import Mapping, Sequence
from functools import cache
from operator import attrgetter
from types import NoneType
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


def follow_all(rows: Sequence[Any], path: str) -> list[Any]:
    """`follow` for many rows. While they are all plain objects, it takes each step for all at once."""
    found, (step, _joint, rest) = list(rows), path.partition("__")
    if any(kind is NoneType or _has_keys(kind) for kind in set(map(type, found))):
        return [follow(row, path) for row in found]
    found = list(map(attrgetter(step), found))
    if any(map(callable, found)):
        found = [each() if callable(each) and not hasattr(each, "all") else each for each in found]
    return follow_all(found, rest) if rest else found


def follow_if_present(row: Any, path: str) -> Any:
    """The value at a path, or None for a row that lacks it, as rows may before they are enriched."""
    try:
        return follow(row, path)
    except (AttributeError, KeyError):
        return None
