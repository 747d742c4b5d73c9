"""Running one command, and putting into words the errors that its user can mend."""

import difflib
import gc
from pathlib import Path

import django
from django.conf import settings
from django.core import management
from django.core.exceptions import ImproperlyConfigured
from django.core.management import CommandError
from django.db import DatabaseError, OperationalError, connection, connections
from django.utils import translation
from django.utils.log import configure_logging

from ccvportal.cli import usage
from ccvportal.cli.environment import WITHOUT_DATABASE, options_of, split_options
from ccvportal.common.garbage import seldom_collecting
from ccvportal.common.refusals import Refusal

START_FROM_NOTHING = {"demo", "init", "migrate", "replay", "restore"}
# PostgreSQL's error codes.
NO_SUCH_TABLE_OR_COLUMN, NOT_PERMITTED = ("42P01", "42703"), "42501"


def execute(name: str, arguments: list[str]) -> None:
    try:
        configure_logging(settings.LOGGING_CONFIG, settings.LOGGING)
    except ValueError as error:
        raise ImproperlyConfigured(f"A setting in the environment cannot be read: {error}") from error
    with seldom_collecting():
        django.setup()
        # All that has been imported stays to the end, so no collection need search it.
        gc.freeze()
    # Never deactivated: an error's lazy message is put into words after the command has ended.
    translation.activate("en")
    if name not in management.get_commands():
        close = difflib.get_close_matches(name, usage.own_commands(), n=1)
        hint = f"Did you mean `ccv {close[0]}`?" if close else "Run `ccv --help` for the list."
        raise CommandError(f"There is no command {name!r}. {hint}")

    command = management.load_command_class(management.get_commands()[name], name)
    command._called_from_command_line = True  # type: ignore[attr-defined]
    parser = command.create_parser("ccv", name, conflict_handler="resolve", allow_abbrev=False)
    own = name in usage.own_commands()
    if own:
        usage.hide_django_options(parser)
        for option, (_variable, metavar, text) in options_of(name).items():
            parser.add_argument(option, metavar=metavar, help=text)
    else:
        # Django's own commands mean an alias by --database, and there is only one.
        arguments = split_options(name, arguments)[1]
    options = vars(parser.parse_args(arguments))
    # Django's checks import every page. The servers run them; other commands need not wait.
    options["skip_checks"] = own or options.get("skip_checks", False)
    try:
        if name in START_FROM_NOTHING:
            settings.DATA_DIR.mkdir(mode=0o700, parents=True, exist_ok=True)
        elif own and name not in WITHOUT_DATABASE:
            _require_installation()
        command.execute(*options.pop("args", ()), **options)
    finally:
        connections.close_all()


def _require_installation() -> None:
    # Merely connecting to a missing SQLite file would create it.
    missing = connection.vendor == "sqlite" and not Path(connection.settings_dict["NAME"]).exists()
    if missing or "django_migrations" not in connection.introspection.table_names():
        raise CommandError(
            f"There is no installation in {_database_name()}. "
            "Choose another with --data or --database, or make one with `ccv init` or `ccv demo`."
        )


def _database_name() -> str:
    config = connection.settings_dict
    if connection.vendor == "sqlite":
        return str(config["NAME"])
    return f"{config['NAME']} at {config['HOST'] or 'the local socket'}"


def explain(error: Exception) -> str | None:
    """What to tell the user, or None for a fault of the program, which deserves its traceback."""
    if isinstance(error, Refusal | CommandError | ImproperlyConfigured):
        return str(error)
    if isinstance(error, DatabaseError):
        cause, code = str(error).strip().partition("\n")[0], getattr(error.__cause__, "sqlstate", None)
        if code in NO_SUCH_TABLE_OR_COLUMN or cause.startswith(("no such table", "no such column")):
            return f"The database {_database_name()} is not at this version ({cause}). Run `ccv migrate`."
        if type(error) in (OperationalError, DatabaseError) or code == NOT_PERMITTED:
            return f"Cannot use the database {_database_name()}: {cause}"
    if isinstance(error, OSError) and error.filename is not None:
        return f"{error.filename}: {error.strerror}"
    return None
