"""Facts that services record, and the reactions that follow from them in the same transaction.

A service says what happened, and never what should come of it: ``operations/reactions.py`` does. The
reactions run when the outermost service has finished, so none of them sees the books half written.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeVar

from django.conf import settings
from django.utils.module_loading import import_string

from ccvportal.common.moments import Stamp


@dataclass(frozen=True)
class Fact:
    stamp: Stamp


SomeFact = TypeVar("SomeFact", bound=Fact)

# What the running service, and those that it has called, have recorded. None outside a service.
_recorded: ContextVar[list[Fact] | None] = ContextVar("recorded_facts", default=None)


@dataclass(frozen=True)
class Reaction:
    """A row of the table. It is given, together, all the facts of its kinds that it has not yet seen."""

    kinds: tuple[type[Fact], ...]
    run: Callable[[Sequence[Any]], object]


def once_after(*kinds: type[Fact], run: Callable[[Stamp], object]) -> Reaction:
    """A reaction that looks at the books as they now are, so one run serves any number of facts."""
    return Reaction(kinds, lambda facts: run(facts[-1].stamp))


def after_each(kind: type[SomeFact], *, run: Callable[[SomeFact], object]) -> Reaction:
    return Reaction((kind,), lambda facts: [run(fact) for fact in facts])


def record(*facts: Fact) -> None:
    """Say what has happened. The caller holds the lock. Outside any service, the reactions run at once."""
    with reacting() as recorded:
        recorded.extend(facts)


def _react(recorded: list[Fact]) -> None:
    """Run the first row that has something new, until none has. A reaction may record more facts."""
    table: list[Reaction] = [row for path in settings.FACT_REACTIONS for row in import_string(path)]
    seen = [0] * len(table)
    row = 0
    while row < len(table):
        new = [fact for fact in recorded[seen[row] :] if isinstance(fact, table[row].kinds)]
        seen[row] = len(recorded)
        if new:
            table[row].run(new)
        row = 0 if new else row + 1


@contextmanager
def _recording(recorded: list[Fact] | None) -> Iterator[None]:
    token = _recorded.set(recorded)
    try:
        yield
    finally:
        _recorded.reset(token)


@contextmanager
def reacting() -> Iterator[list[Fact]]:
    """The span of a service. An inner one hands its facts on; one that fails takes them with it."""
    outer, recorded = _recorded.get(), list[Fact]()
    with _recording(recorded):
        yield recorded
        if outer is not None:
            outer.extend(recorded)
        elif recorded:
            _react(recorded)


@contextmanager
def apart() -> Iterator[None]:
    """Let each service that is called in this block react as it ends, even inside another service."""
    with _recording(None):
        yield
