"""A route's screens, kept apart from its API: a screen may show the API's fields, and cannot alter them."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, TypedDict, Unpack, cast

from django.core.exceptions import ImproperlyConfigured

from ccvportal.web.columns import Column, Nested
from ccvportal.web.routes import Object, Route, Words


class Touches(TypedDict, total=False):
    """What a screen adds to the fields that it shows, by their keys. `tables` is for `Nested` fields."""

    links: Mapping[str, Callable[[Any], str | None]]
    totals: Collection[str]
    labels: Mapping[str, Words]
    tables: Mapping[str, "Screen"]


@dataclass(frozen=True)
class Screen:
    """A choice among the API's fields. Read as an attribute of a route, it gives the columns to draw."""

    # None stands for every field that is not in `without`.
    entries: Sequence[str | Column] | None
    without: Collection[str] = ()
    touches: Touches = field(default_factory=Touches)

    def __get__(self, route: object, owner: "type[RecordRoute[Any]]") -> list[Column]:
        return owner.columns_of(self)

    def over(self, fields: Sequence[Column]) -> list[Column]:
        by_key = {each.key: each for each in fields}
        entries = [key for key in by_key if key not in self.without] if self.entries is None else self.entries
        _require([*(each for each in entries if isinstance(each, str)), *self.without], by_key)
        columns = [by_key[each] if isinstance(each, str) else each for each in entries]
        for keys in self.touches.values():
            _require(cast(Collection[str], keys), [column.key for column in columns])
        return [self._touched(column) for column in columns]

    def _touched(self, column: Column) -> Column:
        key, touches = column.key, self.touches
        if key in touches.get("links", {}):
            column = replace(column, link=touches["links"][key])
        if key in touches.get("totals", ()):
            column = replace(column, total=True)
        if key in touches.get("labels", {}):
            column = replace(column, label=touches["labels"][key])
        if key in touches.get("tables", {}) and isinstance(column, Nested):
            column = replace(column, columns=touches["tables"][key].over(column.columns))
        return column


def _require(keys: Collection[str], known: Collection[str]) -> None:
    for key in keys:
        if key not in known:
            raise ImproperlyConfigured(f"A screen names {key!r}, which is not among: {', '.join(known)}")


def show(*entries: str | Column, **touches: Unpack[Touches]) -> Screen:
    """A screen of these columns. Each is the key of one of the API's fields, or the screen's own column."""
    return Screen(entries, touches=touches)


def show_all(*, without: Collection[str] = (), **touches: Unpack[Touches]) -> Screen:
    """A screen of the API's fields, in their order."""
    return Screen(None, without, touches)


Columns = Sequence[Column] | Screen


class RecordRoute(Route[Object]):
    """A route that gives records: as `api_fields` to programs, and through its screens to people.

    A class whose screen is a plain list of columns, with no `api_fields` beside it, publishes that list.
    """

    api_fields: ClassVar[Sequence[Column]] = ()
    # The names of the attributes that hold this kind of route's screens.
    screens: ClassVar[Sequence[str]] = ()

    @classmethod
    def declared_fields(cls) -> list[Column]:
        """The fields that a screen chooses among."""
        return list(cls.api_fields)

    @classmethod
    def columns_of(cls, screen: Screen) -> list[Column]:
        return screen.over(cls.declared_fields())

    @classmethod
    def publishes_its_screen(cls) -> bool:
        for members in map(vars, cls.__mro__):
            if "api_fields" in members:
                break
            if any(isinstance(members.get(name), Sequence) for name in cls.screens):
                return True
        return False

    @classmethod
    def published_fields(cls) -> list[Column]:
        """The fields of the API's answer."""
        return cls._on_screens() if cls.publishes_its_screen() else cls.declared_fields()

    @classmethod
    def _on_screens(cls) -> list[Column]:
        return [column for name in cls.screens for column in getattr(cls, name)]

    @classmethod
    def check(cls) -> None:
        super().check()
        # Reading a screen refuses a key that is not among the fields.
        cls._on_screens()
