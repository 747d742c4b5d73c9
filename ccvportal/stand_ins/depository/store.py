"""The stand-in's books in a file, which is whole after a kill at any moment."""

import fcntl
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import is_dataclass
from datetime import date, datetime
from functools import cache
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

from ccvportal.common.moments import local
from ccvportal.common.refusals import Refusal
from ccvportal.stand_ins.depository.books import Books

_hints = cache(get_type_hints)


def _plain(value: Any) -> Any:
    return value.isoformat() if isinstance(value, date) else vars(value)


def _typed(kind: Any, value: Any) -> Any:
    """What JSON gave, as the type that the books declare for it."""
    if kind is type(value):
        return value
    origin, inner = get_origin(kind), get_args(kind)
    if origin is UnionType:
        return None if value is None else _typed(next(one for one in inner if one is not NoneType), value)
    if origin is dict:
        return {key: _typed(inner[1], each) for key, each in value.items()}
    if origin in (list, tuple):
        return origin(_typed(inner[0], each) for each in value)
    if kind in (date, datetime):
        return date.fromisoformat(value) if kind is date else local(datetime.fromisoformat(value))
    if is_dataclass(kind) and isinstance(kind, type):
        return kind(**{name: _typed(_hints(kind)[name], each) for name, each in value.items()})
    if kind in (int, str, bool):
        raise TypeError(f"{value!r} is no {kind.__name__}")
    return kind(value)


def as_text(books: Books) -> str:
    return json.dumps(books, default=_plain)


def write_whole(path: Path, content: bytes) -> None:
    """Under a hidden name first, so that a reader finds all of it or none."""
    hidden = path.with_name(f".{path.name}.tmp")
    with hidden.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    hidden.replace(path)


def load(path: Path) -> Books:
    try:
        books: Books = _typed(Books, json.loads(path.read_bytes()))
    except FileNotFoundError:
        message = f"There are no books in {path}. Begin with `ccv simulate depository open`."
        raise Refusal("no_books", message) from None
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise Refusal("bad_books", f"{path} is not a file of the stand-in's books.") from None
    return books


def save(path: Path, books: Books) -> None:
    write_whole(path, as_text(books).encode())


@contextmanager
def opened(path: Path, *, create: bool = False) -> Iterator[Books]:
    """The books, for one process at a time. They are saved if they changed and nothing was refused."""
    if create:
        path.parent.mkdir(parents=True, exist_ok=True)
    elif not path.exists():
        load(path)
    with path.with_name(f"{path.name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        books = load(path) if path.exists() else Books()
        before = as_text(books)
        yield books
        if (after := as_text(books)) != before:
            write_whole(path, after.encode())
