import gc
from argparse import ArgumentTypeError
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import replace
from datetime import datetime, time
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.utils import translation
from rich.console import Console
from rich.progress import Progress

from ccvportal.cli.file_options import add_convention_options, reading_options
from ccvportal.common.clock import MEXICO_CITY, instant, instant_text
from ccvportal.common.garbage import keep_freed_memory, seldom_collecting
from ccvportal.common.money import money_text
from ccvportal.files import limits
from ccvportal.files.folders import read_folder
from ccvportal.files.sheet import Sheet
from ccvportal.hosting.database import holds_data
from ccvportal.replay.schema import create_tables

if TYPE_CHECKING:
    from ccvportal.replay.player import Player


def _instant(text: str) -> datetime:
    try:
        return datetime.strptime(text.strip().replace("T", " "), "%Y-%m-%d %H:%M").replace(tzinfo=MEXICO_CITY)
    except ValueError:
        raise ArgumentTypeError(f'{text!r} is not a time such as "2025-03-04 17:00"') from None


def _share(share: Fraction | None) -> str:
    return "nothing yet" if share is None else f"{float(share):.2%}"


def _read(folder: Path, options: dict[str, Any]) -> dict[str, Sheet]:
    """The folder's sheets. This has a thread of its own, while the database makes the tables."""
    reading = replace(reading_options(options), keep_unread_trades=True, keep_coded=("prices", "trades"))
    with translation.override("en"), limits.for_large_files() if options["large"] else nullcontext():
        return read_folder(folder, required=("agents", "securities"), options=reading)


class Command(BaseCommand):
    help = "Run a folder of inputs through the timetable on a simulated clock, and write the reports."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("folder", type=Path, metavar="FOLDER")
        parser.add_argument("--out", type=Path, metavar="DIR", required=True, help="where the reports go")
        parser.add_argument(
            "--until",
            type=_instant,
            metavar='"YYYY-MM-DD HH:MM"',
            help="when to stop (default: once nothing is open)",
        )
        parser.add_argument(
            "--iso20022", action="store_true", help="also write every ISO 20022 message, in DIR/iso20022"
        )
        parser.add_argument(
            "--large",
            action="store_true",
            help=f"take files of up to {limits.LARGE} times the usual bytes and rows",
        )
        add_convention_options(parser)

    def handle(self, *args: Any, folder: Path, out: Path, until: datetime | None, **options: Any) -> None:
        if out.resolve() == folder.resolve():
            raise CommandError("The reports would overwrite trades.csv. Give --out another folder.")
        if holds_data():
            raise CommandError("That database holds data. A replay needs an empty one.")
        keep_freed_memory()
        player = self._load(folder, until, options)
        # The program and the inputs stay to the end, so no collection need search them, nor the one at exit.
        gc.freeze()
        out.mkdir(parents=True, exist_ok=True)
        with player.writing_aside():
            self._play(player)
            player.write_reports(out)
        self._summarise(player, out)
        if options["iso20022"]:
            from ccvportal.interchange.formats.iso20022.envelopes import write_folder

            count = write_folder(out / "iso20022", player.first_day)
            self.stdout.write(f"{count:,} ISO 20022 messages are in {out / 'iso20022'}.")

    @seldom_collecting()
    def _load(self, folder: Path, until: datetime | None, options: dict[str, Any]) -> "Player":
        with ThreadPoolExecutor(1) as reader:
            sheets_read = reader.submit(_read, folder, options)
            # The engine is imported here, while the files are being read.
            from ccvportal.replay.player import Player

            create_tables()
        sheets = sheets_read.result()
        for sheet in sheets.values():
            for warning in sheet.warnings:
                self.stderr.write(f"{sheet.name}: {warning}")
        return Player(sheets, until)

    def _play(self, player: "Player") -> None:
        start, console = player.now, Console(stderr=True)
        end = player.until or instant(player.last_input, time.max)
        with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
            bar = progress.add_task(instant_text(start), total=(end - start).total_seconds())
            for now in player.play():
                progress.update(bar, completed=(now - start).total_seconds(), description=instant_text(now))

    def _summarise(self, player: "Player", out: Path) -> None:
        from ccvportal.replay.outstanding import outstanding
        from settlement.positions.activity import totals

        figures = totals()
        lines = [
            f"Replayed from {player.first_day} to {instant_text(player.now)}.",
            f"  Trades           {figures.trades:,}",
            f"  Value            {money_text(figures.value)}",
            f"  Netted           {_share(figures.share_netted)}",
            f"  Settled on time  {_share(figures.share_on_time)}",
            f"  Refused events   {len(player.refusals):,}",
            f"Reports are in {out}.",
        ]
        if not player.until and (still_open := list(outstanding())):
            lines += ["Still open:", *(f"  {line}" for line in still_open)]
        self.stdout.write("\n".join(lines))
