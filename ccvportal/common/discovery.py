"""Gathers what the modules of a package declare, one module for each subject."""

import pkgutil
from functools import cache
from importlib import import_module
from typing import Any


@cache
def declarations(package: str, name: str) -> tuple[Any, ...]:
    """The value called ``name`` in each module that has one, in the modules' alphabetical order."""
    found = pkgutil.iter_modules(import_module(package).__path__, f"{package}.")
    modules = [import_module(module.name) for module in sorted(found, key=lambda module: module.name)]
    return tuple(getattr(module, name) for module in modules if hasattr(module, name))


def collect(package: str, name: str) -> list[Any]:
    """The items of all those lists, as one."""
    return [item for declared in declarations(package, name) for item in declared]
