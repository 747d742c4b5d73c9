"""How much waits for a viewer on each page. The menu asks on every page, so one query answers for all."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from django.core.exceptions import EmptyResultSet

from ccvportal.common import clock, trips
from ccvportal.web.routes import Route
from ccvportal.web.viewer import Viewer


@dataclass(frozen=True)
class _Question:
    """Two with the same key have the same SQL, which takes far longer to build than to run."""

    key: tuple[object, ...]
    pages: list[Route[Any]] = field(compare=False)


@lru_cache(maxsize=512)
def _statement(question: _Question) -> tuple[list[str], str, list[Any]]:
    names: list[str] = []
    selects: list[str] = []
    values: list[Any] = []
    for page in question.pages:
        for rows in page.waiting():
            counted = rows.order_by() if rows.query.distinct else rows.order_by().values("pk")
            with suppress(EmptyResultSet):
                sql, parameters = counted.query.sql_with_params()
                names.append(page.name)
                selects.append(f"(SELECT COUNT(*) FROM ({sql}) AS waiting)")
                values.extend(parameters)
    # The cache keeps the question, which must not keep a request alive.
    question.pages.clear()
    return names, f"SELECT {', '.join(selects)}", values


def _key(viewer: Viewer) -> tuple[object, ...]:
    agent = viewer.agent and (viewer.agent.pk, viewer.agent.ends_on, *sorted(viewer.codes.items()))
    return viewer.user and viewer.user.pk, viewer.roles, viewer.exchange, agent, clock.today()


def counts(viewer: Viewer, pages: list[Route[Any]]) -> Counter[str]:
    """By route. One with a `count` of its own has the last word, unless its `waiting` found nothing."""
    names, sql, values = _statement(_Question((*_key(viewer), *map(type, pages)), list(pages)))
    found: Counter[str] = Counter()
    if names:
        # Planning it takes PostgreSQL ten times as long as running it.
        for name, size in zip(names, trips.read(sql, values, prepared=True)[0], strict=True):
            found[name] += size
    for page in pages:
        kind = type(page)
        if kind.count is not Route.count and (found[page.name] or kind.waiting is Route.waiting):
            found[page.name] = page.count()
    return found
