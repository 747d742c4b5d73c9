"""Which database and data folder a command gets. Settings come from the environment, so this runs first."""

import argparse
import os
import signal
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

OPTIONS = {
    "--data": ("CCV_DATA_DIR", "DIR", "the data folder (default: $CCV_DATA_DIR, or ./ccv-data)"),
    "--database": (
        "DATABASE_URL",
        "URL",
        "the database (default: $DATABASE_URL, or SQLite in the data folder)",
    ),
}
WITHOUT_DATABASE = {"backtest", "calendar", "read", "simulate"}
SERVERS = {"beat", "exposure", "fix", "serve", "worker"}
# These work out margin beside the feed and the database, where NumPy's threads only wait for each other.
ONE_THREAD = {"demo", "exposure", "replay", "worker"}
# What could lead a rehearsal to a live installation.
LIVE_VARIABLES = ("CCV_DATA_DIR", "CCV_DEMO", "DATABASE_URL", "EMAIL_URL", "REDIS_URL")
NOT_THE_FOLDER = (
    "The demo does not use CCV_DEPOSITORY_DIR: it has its own depository, "
    "and its fictional instructions must not reach a real one.\n"
)


def options_of(command: str) -> dict[str, tuple[str, str, str]]:
    if command == "replay":
        return {"--database": ("DATABASE_URL", "URL", "an empty database (default: a throw-away one)")}
    return {} if command in WITHOUT_DATABASE else OPTIONS


@contextmanager
def environment_for(command: str, arguments: list[str]) -> Iterator[None]:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "ccvportal.settings")
    if command in ONE_THREAD:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    chosen, _rest = split_options(command, arguments)
    if command in WITHOUT_DATABASE or {"-h", "--help"} & set(arguments):
        _isolate(DATABASE_URL="sqlite://:memory:")
        yield
    elif command == "replay":
        # SIGTERM would otherwise end the process without removing the folder.
        signal.signal(signal.SIGTERM, lambda number, _frame: sys.exit(128 + number))
        with tempfile.TemporaryDirectory(prefix="ccv-replay-") as folder:
            _isolate(CCV_DATA_DIR=folder, CCV_THROWAWAY=str(not chosen), **chosen)
            yield
    else:
        os.environ.update(chosen)
        if command == "demo":
            os.environ.update(CCV_DEMO="true", CCV_TICK_SECONDS=os.environ.get("CCV_TICK_SECONDS", "2"))
            if os.environ.pop("CCV_DEPOSITORY_DIR", None):
                sys.stderr.write(NOT_THE_FOLDER)
            for variable in ("CCV_PUBLIC_URL", "EMAIL_URL"):
                os.environ.pop(variable, None)
        elif command in SERVERS:
            os.environ.setdefault("CCV_LOG_FORMAT", "json")
            os.environ.setdefault("CCV_LOG_LEVEL", "INFO")
        yield


def split_options(command: str, arguments: list[str]) -> tuple[dict[str, str], list[str]]:
    """The variables that the options set, and the other arguments."""
    parser = argparse.ArgumentParser(f"ccv {command}", add_help=False, allow_abbrev=False)
    for option, (variable, metavar, _help) in options_of(command).items():
        parser.add_argument(option, dest=variable, metavar=metavar, type=_not_empty)
    given, rest = parser.parse_known_args(arguments)
    return {variable: value for variable, value in vars(given).items() if value is not None}, rest


def _not_empty(value: str) -> str:
    # An unset shell variable must not quietly select the default database.
    if not value:
        raise argparse.ArgumentTypeError("must not be empty")
    return value


def _isolate(**variables: str) -> None:
    for variable in LIVE_VARIABLES:
        os.environ.pop(variable, None)
    os.environ.update(variables)
