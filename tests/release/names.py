"""Every public name of this version, by kind."""

import inspect
import re
from argparse import ArgumentParser
from importlib import import_module

from django.conf import settings
from django.core.management import load_command_class

from ccvportal.celery import app
from ccvportal.cli.usage import own_commands
from ccvportal.operations.reports import all_reports
from ccvportal.operations.timetable.turns import steps
from ccvportal.replay.events import actions
from ccvportal.rulebook.parameters import definitions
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


def _commands():
    for name in own_commands():
        yield name
        if (ROOT / f"ccvportal/cli/management/commands/{name}.py").exists():
            command = load_command_class("ccvportal.cli", name)
            command.add_arguments(parser := ArgumentParser(add_help=False))
            yield from (f"{name} {option}" for action in parser._actions for option in action.option_strings)


def public_names():
    app.loader.import_default_modules()
    kinds = {
        "apps": [name.rpartition(".")[2] for name in settings.OWN_APPS],
        "commands": _commands(),
        "events": actions(),
        "pages": [route.path for route in routes().values() if route.page],
        "parameters": definitions(),
        "python": _python(),
        "refusals": _in_source(r'Refusal\(\s*"(\w+)"'),
        "reports": [
            f"{each.name} {place} {name}" for each in all_reports() for place, name in enumerate(each.columns)
        ],
        "settings": _in_source(r'env\.\w+\(\s*"(\w+)"'),
        "steps": steps(),
        "tasks": [name for name in app.tasks if not name.startswith("celery.")],
    }
    return {kind: sorted(set(names)) for kind, names in kinds.items()}
