"""Keeps the import paths of earlier releases working, each with a warning. ``moves.toml`` lists them."""

import sys
import tomllib
import warnings
from collections.abc import Sequence
from enum import EnumType
from functools import partial, wraps
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from operator import attrgetter
from pathlib import Path
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

_TABLE = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
# Each old module's new homes. The first stands in for it, and the rest hold what was split off.
MODULES: dict[str, list[str]] = {
    old: [new] if isinstance(new, str) else new for old, new in _TABLE["modules"].items()
}
# Names that changed, by their old dotted path.
NAMES: dict[str, str] = _TABLE["names"]
# For each class, by its present dotted path, the attributes and arguments that were renamed.
ATTRIBUTES: dict[str, dict[str, str]] = _TABLE["attributes"]
_AFFECTED = {*MODULES, *(path.rpartition(".")[0] for path in (*MODULES, *NAMES, *ATTRIBUTES))}


def _warn(old: str, new: str) -> None:
    warnings.warn(f"{old} has moved to {new}", DeprecationWarning, stacklevel=3)


def _moved_name(olds: list[str], module: ModuleType, name: str) -> Any:
    """A module's ``__getattr__``: Python asks it only for a name that the module does not have."""
    for old in () if name.startswith("__") else olds:
        # Python would look for an old package's part under the name of that package's successor.
        part = f"{old}.{name}"
        if old != module.__name__ and part in MODULES and not PathFinder.find_spec(part, module.__path__):
            return import_module(part)
        homes = (f"{home}.{name}" for home in MODULES.get(old, ()) if name in vars(import_module(home)))
        if new := NAMES.get(f"{old}.{name}") or next(homes, None):
            _warn(f"{old}.{name}", new)
            return resolve_name(new)
    raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")


def _answer_for(module: ModuleType, old: str) -> None:
    """Let a module give whatever the one called ``old`` had."""
    lookup = vars(module).setdefault("__getattr__", partial(_moved_name, [], module))
    lookup.args[0].append(old)
    if any(each.startswith(f"{old}.") for each in MODULES):
        # Python looks for a submodule only in something that has a path.
        vars(module).setdefault("__path__", [])


class _Renamed:
    """An attribute, or a member of an enum, under its old name."""

    def __init__(self, old: str, new: str) -> None:
        self.old, self.new = old, new

    def __get__(self, instance: object, owner: type) -> Any:
        if instance is None and not isinstance(owner, EnumType):
            return self
        _warn(self.old, self.new)
        return attrgetter(self.new)(owner if instance is None else instance)

    def __set__(self, instance: object, value: Any) -> None:
        setattr(instance, self.new, value)


def _keep_arguments(kind: type, renamed: dict[str, str]) -> None:
    """Let a class be called with the old names of its fields."""
    method = "__new__" if issubclass(kind, tuple) else "__init__"
    construct = getattr(kind, method)

    @wraps(construct)
    def with_old_names(*in_order: Any, **by_name: Any) -> Any:
        for old in by_name.keys() & renamed.keys() if by_name else ():
            _warn(old, renamed[old])
            by_name[renamed[old]] = by_name.pop(old)
        return construct(*in_order, **by_name)

    setattr(kind, method, with_old_names)


def _keep_attributes(module: ModuleType) -> None:
    for path, renamed in ATTRIBUTES.items():
        home, _, name = path.rpartition(".")
        if home == module.__name__:
            kind = vars(module)[name]
            for old, new in renamed.items():
                setattr(kind, old, _Renamed(old, new))
            if not isinstance(kind, EnumType):
                _keep_arguments(kind, renamed)


class _Gone(Loader):
    """Loads a module that is no longer there, as the very module that took its place."""

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__
        _warn(old, MODULES[old][0])
        sys.modules[old] = import_module(MODULES[old][0])
        _answer_for(sys.modules[old], old)
        # `from package import part` skips the finder if the package's successor already has such a part.
        for part, (home, *_others) in MODULES.items():
            if part.startswith(f"{old}.") and home == MODULES[old][0] + part.removeprefix(old):
                _answer_for(import_module(home), part)


class _Finder(MetaPathFinder):
    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        if name not in _AFFECTED:
            return None
        spec = PathFinder.find_spec(name, path)
        # A folder left with nothing but its __pycache__ has no origin; nor is a successor's file this module.
        if not spec or not spec.origin or name.rpartition(".")[0] != _package_of(name):
            return ModuleSpec(name, _Gone()) if name in MODULES else None
        loader: Any = spec.loader
        execute = loader.exec_module

        def execute_and_answer(module: ModuleType) -> None:
            execute(module)
            _answer_for(module, name)
            _keep_attributes(module)

        loader.exec_module = execute_and_answer
        return spec


def _package_of(name: str) -> str:
    """The real name of the package that a module is being looked for in."""
    parent = name.rpartition(".")[0]
    return sys.modules[parent].__name__ if parent else ""


def install() -> None:
    sys.meta_path.insert(0, _Finder())
