"""What holds for every command."""

import json
import re
from dataclasses import FrozenInstanceError, is_dataclass
from datetime import date, datetime
from decimal import Decimal
from enum import Enum
from pathlib import Path
from types import UnionType
from typing import get_args, get_origin

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile, UploadedFile
from django.db.models import Manager, Model

from ccvportal.portal.cycles.commands import FundPool
from ccvportal.web.actions import Action
from ccvportal.web.approvals import commands
from ccvportal.web.arguments import decode, encode, stored_arguments
from ccvportal.web.commands import Command
from ccvportal.web.routes import routes
from tests.builders import at

EXAMPLES = {
    bool: True,
    int: 2**60 + 1,
    str: "Año 1",
    date: date(2025, 3, 4),
    datetime: at("10:15:30.000001"),
    Decimal: Decimal("0.050"),
    UploadedFile: SimpleUploadedFile("paper.pdf", b"on paper"),
}


def example(kind, blank):
    """A value of that type. With `blank`, whatever may be None is None."""
    if get_origin(kind) is UnionType:
        return None if blank else example(get_args(kind)[0], blank)
    if get_origin(kind) is list:
        return [example(get_args(kind)[0], blank)]
    if get_origin(kind) is dict:
        return {"key": example(get_args(kind)[1], blank)}
    if is_dataclass(kind):
        return kind(**{name: example(part, blank) for name, part in stored_arguments(kind).items()})
    if issubclass(kind, Enum):
        return list(kind)[-1]
    return kind(pk=7) if issubclass(kind, Model) else EXAMPLES[kind]


def signature(kind):
    if is_dataclass(kind):
        return f"({', '.join(f'{name}: {signature(part)}' for name, part in stored_arguments(kind).items())})"
    return re.sub(r"[\w.]+\.", "", str(kind)) if get_origin(kind) else kind.__name__


def test_every_action_that_can_wait_has_a_command():
    waiting = [route for route in routes().values() if issubclass(route, Action) and route.can_wait()]
    assert {"withdraw-collateral", "pay-out", "notify-accounts", "confirm-upload"} < {
        each.name for each in waiting
    }
    assert [route.name for route in waiting if route.command_class() is None] == []


def test_each_command_is_in_its_subjects_commands_module():
    assert [name for name, kind in commands().items() if not kind.__module__.endswith(".commands")] == []


def test_names_and_arguments_stay_as_waiting_requests_hold_them():
    """Add a line for a new command. docs/approvals.md says how an existing one may change."""
    pinned = Path(__file__).with_name("stored_names.txt").read_text().splitlines()
    assert [name + signature(kind) for name, kind in sorted(commands().items())] == pinned


@pytest.mark.parametrize("blank", [False, True])
def test_arguments_come_back_from_json_with_their_values_and_types(blank, monkeypatch):
    monkeypatch.setattr(Manager, "get", lambda manager, pk: manager.model(pk=pk))
    for kind in commands().values():
        command = example(kind, blank)
        values, files = encode(command)
        back = decode(kind, json.loads(json.dumps(values)), files)
        assert back == command
        assert list(map(type, vars(back).values())) == list(map(type, vars(command).values()))


def test_a_command_cannot_be_changed():
    with pytest.raises(FrozenInstanceError):
        FundPool(1, "a").amount = 2


def test_an_argument_added_with_a_default_is_read_from_an_older_request():
    class Later(Command):
        amount: int
        note: str = "none"

    assert decode(Later, {"amount": 5}, {}) == Later(5, "none")


def test_a_float_is_not_stored():
    class Inexact(Command):
        pesos: float

    with pytest.raises(TypeError, match="pesos"):
        encode(Inexact(0.1))
