"""The list of commands, read from their source so that showing it imports none of them."""

import argparse
import ast
import textwrap
from pathlib import Path

COMMANDS_DIR = Path(__file__).parent / "management" / "commands"
FROM_DJANGO = {"migrate": "Bring the database up to this version, after an upgrade."}
DJANGO_OPTIONS = [
    "force_color",
    "no_color",
    "pythonpath",
    "settings",
    "skip_checks",
    "traceback",
    "verbosity",
    "version",
]


def own_commands() -> list[str]:
    return sorted(path.stem for path in COMMANDS_DIR.glob("[a-z]*.py"))


def summary(name: str) -> str:
    """The first sentence of the command's ``help``."""
    for node in ast.walk(ast.parse((COMMANDS_DIR / f"{name}.py").read_text(encoding="utf-8"))):
        match node:
            case ast.Assign(targets=[ast.Name(id="help")], value=ast.Constant(value=str(text))):
                return text.partition(". ")[0].rstrip(".") + "."
    return ""


def overview() -> str:
    summaries = {name: summary(name) for name in own_commands()} | FROM_DJANGO
    width = max(map(len, summaries)) + 4
    lines = [
        textwrap.fill(text, 100, initial_indent=f"  {name}".ljust(width), subsequent_indent=" " * width)
        for name, text in sorted(summaries.items())
    ]
    closing = "Run `ccv COMMAND --help` for a command's options."
    return "\n".join(["usage: ccv COMMAND [OPTIONS]", "", "commands:", *lines, "", closing])


def hide_django_options(parser: argparse.ArgumentParser) -> None:
    for action in parser._actions:
        if action.dest in DJANGO_OPTIONS:
            action.help = argparse.SUPPRESS


def version() -> str:
    from importlib.metadata import version

    return f"ccv {version('ccvportal')}"
