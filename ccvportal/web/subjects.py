"""Finds what the modules under ``ccvportal/portal`` declare."""

import pkgutil
from functools import cache
from importlib import import_module
from typing import Any, TypeVar, cast

from django.conf import settings

Kind = TypeVar("Kind")


@cache
def _classes(packages: tuple[str, ...]) -> tuple[type, ...]:
    found: list[type] = []
    for package in packages:
        for info in pkgutil.walk_packages(import_module(package).__path__, f"{package}."):
            values = vars(import_module(info.name)).values()
            found += [each for each in values if isinstance(each, type) and each.__module__ == info.name]
    return tuple(dict.fromkeys(found))


def declared(kind: type[Kind]) -> list[type[Kind]]:
    """The subclasses that give themselves a `name`. One without it is only a base for others."""
    return list(_named(cast(Any, kind), tuple(settings.PORTAL_PACKAGES)))


@cache
def _named(kind: Any, packages: tuple[str, ...]) -> list[Any]:
    return [each for each in _classes(packages) if issubclass(each, kind) and "name" in vars(each)]
