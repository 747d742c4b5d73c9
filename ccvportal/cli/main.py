"""Entry point of ``ccv`` and ``manage.py``."""

import io
import os
import sys
from typing import NoReturn

from ccvportal.cli import usage
from ccvportal.cli.environment import environment_for
from ccvportal.common.garbage import collect_less_often


def main() -> None:
    # What a command prints may be saved and read back as a file, so it is UTF-8 whatever the locale says.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    arguments = sys.argv[1:]
    if arguments[:1] == ["help"]:
        arguments = [*arguments[1:], "--help"]
    if not arguments or arguments[0] in ("-h", "--help"):
        print(usage.overview())
    elif arguments[0] == "--version":
        print(usage.version())
    else:
        try:
            run(arguments[0], arguments[1:])
            sys.stdout.flush()
        except KeyboardInterrupt:
            sys.exit(130)
        except BrokenPipeError:
            # The reader, say `head`, has all it wants. Python would complain again while closing.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            sys.exit(141)


def run(name: str, arguments: list[str]) -> None:
    collect_less_often()
    # Imported here, so that `ccv --help` does not wait for Django.
    from ccvportal.cli import dispatch

    try:
        with environment_for(name, arguments):
            dispatch.execute(name, arguments)
    except Exception as error:
        if (message := dispatch.explain(error)) is None:
            raise
        fail(message)


def fail(message: str) -> NoReturn:
    print(message, file=sys.stderr)
    sys.exit(2)
