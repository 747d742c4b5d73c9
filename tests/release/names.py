"""Every public name of this version, by kind."""

import inspect
import re
from argparse import ArgumentParser, _SubParsersAction
from dataclasses import is_dataclass
from enum import EnumType
from importlib import import_module
from typing import get_args

from django.conf import settings
from django.core.management import load_command_class

from ccvportal.celery import app
from ccvportal.cli.usage import own_commands
from ccvportal.files.kinds import KINDS
from ccvportal.hosting import metrics
from ccvportal.operations.reports import all_reports
from ccvportal.operations.timetable.turns import steps
from ccvportal.replay.events import actions
from ccvportal.rulebook.parameters import definitions
from ccvportal.web.actions import Action
from ccvportal.web.approvals import commands
from ccvportal.web.arguments import stored_arguments
from ccvportal.web.routes import routes
from tests.processes import ROOT

PYTHON = {
    "ccvportal.common.money": "cost divide millionths pesos rounded share_out to_centavos to_millionths",
    "ccvportal.common.refusals": "BadRows Problem Refusal",
    "ccvportal.files.reading": "read",
    "ccvportal.files.sheet": "Options Sheet",
    "ccvportal.rulebook.business_days": "Calendar",
    "ccvportal.wsgi": "application",
    "ccvportal.celery": "app",
}


def _in_source(pattern):
    files = [
        file
        for package in ("ccvportal", "guarantees", "settlement")
        for file in (ROOT / package).rglob("*.py")
    ]
    return {name for file in files for name in re.findall(pattern, file.read_text(encoding="utf-8"))}


def _arguments(label, function):
    """Each argument with its place, so that moving or renaming one shows."""
    arguments = inspect.signature(function).parameters.values()
    yield from (
        f"{label}({one.name if one.kind is one.KEYWORD_ONLY else f'{place}: {one.name}'})"
        for place, one in enumerate(arguments)
    )


def _python():
    for module, names in PYTHON.items():
        for name in names.split():
            label, value = f"{module}.{name}", getattr(import_module(module), name)
            yield label
            if inspect.isfunction(value) or inspect.isclass(value):
                yield from _arguments(label, value)
            for member, method in vars(value).items() if inspect.isclass(value) else ():
                if inspect.isfunction(method) and not member.startswith("_"):
                    yield from _arguments(f"{label}.{member}", method)


def _options(label, parser):
    for action in parser._actions:
        yield from (f"{label} {option}" for option in action.option_strings)
        for word, own in action.choices.items() if isinstance(action, _SubParsersAction) else ():
            yield f"{label} {word}"
            yield from _options(f"{label} {word}", own)


def _commands():
    for name in own_commands():
        yield name
        command = load_command_class("ccvportal.cli", name)
        command.add_arguments(parser := ArgumentParser(add_help=False))
        yield from _options(name, parser)


def _stored_choices(label, kind):
    """The values of the enums among a command's arguments, however deep."""
    if isinstance(kind, EnumType):
        yield from (f"{label} {member.value}" for member in kind)
    for name, part in stored_arguments(kind).items() if is_dataclass(kind) else ():
        yield from _stored_choices(f"{label}.{name}", part)
    for part in get_args(kind):
        yield from _stored_choices(label, part)


def _requests():
    """What a waiting request names: its action, its command, and the choices among its arguments."""
    yield from (name for name, route in routes().items() if issubclass(route, Action) and route.can_wait())
    for name, kind in commands().items():
        yield name
        yield from _stored_choices(name, kind)


def public_names():
    app.loader.import_default_modules()
    kinds = {
        "apps": [name.rpartition(".")[2] for name in settings.OWN_APPS],
        "commands": _commands(),
        "data folder": _in_source(r'(?:DATA_DIR|MEDIA_ROOT|data_dir)\)? / "([\w.-]+)"'),
        "events": actions(),
        "file columns": [f"{name} {column}" for name, kind in KINDS.items() for column in kind.names],
        "metrics": re.findall(r'"(ccv_\w+)"', inspect.getsource(metrics)),
        "pages": [route.path for route in routes().values() if route.page],
        "parameters": definitions(),
        "python": _python(),
        "refusals": _in_source(r'Refusal\(\s*"(\w+)"'),
        "reports": [
            f"{each.name} {place} {name}" for each in all_reports() for place, name in enumerate(each.columns)
        ],
        "requests": _requests(),
        "settings": _in_source(r'(?:env\.\w+|os\.environ\.get)\(\s*"(\w+)"'),
        "steps": steps(),
        "tasks": [name for name in app.tasks if not name.startswith("celery.")],
    }
    return {kind: sorted(set(names)) for kind, names in kinds.items()}
