"""A command's arguments as JSON and back, each according to its annotation."""

from dataclasses import fields, is_dataclass
from datetime import date, datetime
from decimal import Decimal
from enum import Enum
from types import NoneType, UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

from django.core.files.uploadedfile import UploadedFile
from django.db.models import Model

from ccvportal.common import clock

Files = dict[str, UploadedFile]
Kind = TypeVar("Kind")


def stored_arguments(kind: Any) -> dict[str, Any]:
    """A dataclass's fields and their types. One with `compare=False` only saves work, and is left out."""
    hints = get_type_hints(kind)
    return {each.name: hints[each.name] for each in fields(kind) if each.compare}


def encode(command: Any) -> tuple[dict[str, Any], Files]:
    """The arguments as JSON, and the files among them, each under the name that the JSON gives it."""
    files: Files = {}
    return _encode(type(command), command, "", files), files


def decode(kind: type[Kind], arguments: dict[str, Any], files: Files) -> Kind:
    """The arguments from their JSON. Rows are read afresh: one that is gone raises its `DoesNotExist`."""
    return _decode(kind, arguments, files)


def _without_none(kind: Any) -> Any:
    if get_origin(kind) is UnionType:
        (kind,) = set(get_args(kind)) - {NoneType}
    return kind


def _encode(kind: Any, value: Any, place: str, files: Files) -> Any:
    kind = _without_none(kind)
    if value is None or kind in (bool, int, str):
        return value
    if kind in (date, datetime):
        return value.isoformat()
    if kind is Decimal:
        return str(value)
    if kind is UploadedFile:
        files[place] = value
        return place
    within = f"{place}." if place else ""
    if get_origin(kind) is list:
        return [_encode(get_args(kind)[0], each, f"{within}{n}", files) for n, each in enumerate(value)]
    if get_origin(kind) is dict and get_args(kind)[0] is str:
        return {key: _encode(get_args(kind)[1], each, within + key, files) for key, each in value.items()}
    if is_dataclass(kind):
        parts = stored_arguments(kind).items()
        return {name: _encode(part, getattr(value, name), within + name, files) for name, part in parts}
    if isinstance(kind, type) and issubclass(kind, Enum):
        return kind(value).value
    if isinstance(kind, type) and issubclass(kind, Model):
        return value.pk
    raise TypeError(f"the argument {place} is a {kind}, which cannot be stored")


def _decode(kind: Any, value: Any, files: Files) -> Any:
    kind = _without_none(kind)
    if value is None or kind in (bool, int, str):
        return value
    if kind is date:
        return date.fromisoformat(value)
    if kind is datetime:
        return clock.local(datetime.fromisoformat(value))
    if kind is UploadedFile:
        return files[value]
    if get_origin(kind) is list:
        return [_decode(get_args(kind)[0], each, files) for each in value]
    if get_origin(kind) is dict:
        return {key: _decode(get_args(kind)[1], each, files) for key, each in value.items()}
    if issubclass(kind, Decimal | Enum):
        return kind(value)
    if issubclass(kind, Model):
        return kind._default_manager.get(pk=value)
    parts = stored_arguments(kind)
    return kind(**{name: _decode(parts[name], each, files) for name, each in value.items()})
