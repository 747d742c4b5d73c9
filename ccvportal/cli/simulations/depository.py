"""``ccv simulate depository``."""

import logging
import os
import signal
from argparse import SUPPRESS, ArgumentParser
from datetime import timedelta
from pathlib import Path
from threading import Event
from typing import Any

from django.core.management.base import OutputWrapper

from ccvportal.cli.simulations import figures
from ccvportal.cli.simulations.depository_actions import ACTIONS
from ccvportal.common.refusals import Refusal
from ccvportal.stand_ins.depository import store
from ccvportal.stand_ins.depository.books import Standard
from ccvportal.stand_ins.depository.desk import Desk
from ccvportal.stand_ins.depository.faults import USUAL_DELAY, Fault, Faults
from ccvportal.stand_ins.depository.folder import Gateway, books_in
from ccvportal.stand_ins.depository.statements import Hours

HELP = "Answer the CCV's messages from books of its own. With an action, work on those books instead."
FOLDER = "the folder that it shares with the CCV (default: $CCV_DEPOSITORY_DIR)"
PAUSE_SECONDS = 0.2
DAY_SECONDS = 86_400


def add_arguments(parser: ArgumentParser) -> None:
    option = parser.add_argument
    option("--dir", metavar="DIR", help=FOLDER)
    option(
        "--standard",
        choices=[standard.value for standard in Standard],
        help="of its advices and statements (default: $CCV_DEPOSITORY_STANDARD, or iso15022)",
    )
    option(
        "--faults",
        metavar="LIST",
        default="",
        help=f"all, or some of {', '.join(Fault)}; as NAME or NAME=CHANCE",
    )
    option("--seed", type=int, default=0, metavar="N", help="chooses which faults happen (default: 0)")
    option(
        "--longest-delay",
        type=int,
        default=USUAL_DELAY.seconds,
        metavar="SECONDS",
        help="of any one fault, by its own clock (default: %(default)s)",
    )
    option(
        "--closes-at", default="18:00", metavar="HH:MM", help="the final statements (default: %(default)s)"
    )
    option(
        "--intraday", default="12:00", metavar="HH:MM,…", help="the others, or none (default: %(default)s)"
    )
    option("--once", action="store_true", help="do what is due now, and stop")
    actions = parser.add_subparsers(dest="action", metavar="ACTION")
    for name, action in ACTIONS.items():
        own = actions.add_parser(name, help=action.help, description=action.help, allow_abbrev=False)
        own.add_argument("--dir", metavar="DIR", default=SUPPRESS, help=FOLDER)
        for argument, about in action.arguments.items():
            details = {"help": about} if isinstance(about, str) else about
            own.add_argument(
                argument, **({} if argument[0] == "-" else {"metavar": argument.upper()}) | details
            )


def _desk(options: dict[str, Any]) -> Desk:
    standard = options["standard"] or os.environ.get("CCV_DEPOSITORY_STANDARD") or Standard.ISO15022
    if standard not in list(Standard):
        raise Refusal(
            "bad_standard", f"CCV_DEPOSITORY_STANDARD is {' or '.join(Standard)}, not {standard!r}."
        )
    if not 0 < options["longest_delay"] <= DAY_SECONDS:
        raise Refusal("bad_delay", f"The longest delay is from 1 to {DAY_SECONDS:,} seconds.")
    closes_at, *others = figures.hours(options["closes_at"])
    if others:
        raise Refusal("bad_time", "The day closes once: give --closes-at one time.")
    intraday = () if options["intraday"] == "none" else figures.hours(options["intraday"])
    faults = Faults(
        options["seed"], figures.chances(options["faults"]), timedelta(seconds=options["longest_delay"])
    )
    return Desk(Standard(standard), faults, Hours(closes_at, intraday))


def _serve(stdout: OutputWrapper, folder: Path, options: dict[str, Any]) -> None:
    gateway, stopped = Gateway(folder, _desk(options)), Event()
    log = logging.getLogger("ccvportal.stand_ins.depository")
    log.handlers, log.propagate = [logging.StreamHandler(stdout)], False
    log.setLevel(logging.INFO)
    if options["once"]:
        stopped.set()
    else:
        signal.signal(signal.SIGTERM, lambda _number, _frame: stopped.set())
    gateway.run(PAUSE_SECONDS, lambda: not stopped.is_set())


def handle(stdout: OutputWrapper, options: dict[str, Any]) -> None:
    if not (name := os.environ.get("CCV_DEPOSITORY_DIR") if options["dir"] is None else options["dir"]):
        raise Refusal("no_folder", "Name the folder of the link, with --dir or CCV_DEPOSITORY_DIR.")
    if not (action := options["action"]):
        _serve(stdout, Path(name), options)
        return
    with store.opened(books_in(Path(name)), create=action in ("open", "clock")) as books:
        lines = list(ACTIONS[action].perform(books, options))
    for line in lines:
        stdout.write(line)
