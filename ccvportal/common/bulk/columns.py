"""A model's columns, as hand-written SQL names them."""

from collections.abc import Iterable
from functools import cache
from typing import cast

from django.db import connection, models

# The most rows that are held in one piece on their way to or from the database.
CHUNK = 100_000


def _fields(model: type[models.Model], names: Iterable[str]) -> list[models.Field]:
    return [cast(models.Field, model._meta.get_field(name)) for name in names]


@cache
def _column(model: type[models.Model], name: str) -> str:
    return f'"{_fields(model, [name])[0].column}"'


def columns_of(model: type[models.Model], names: Iterable[str]) -> list[str]:
    return [_column(model, name) for name in names]


@cache
def _type(model: type[models.Model], name: str, _vendor: str) -> str:
    return str(_fields(model, [name])[0].rel_db_type(connection)).partition("(")[0]


def types_of(model: type[models.Model], names: Iterable[str]) -> list[str]:
    return [_type(model, name, connection.vendor) for name in names]
