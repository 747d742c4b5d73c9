# ruff: noqa: N999  (Django names a command after its file)
import getpass
from dataclasses import replace
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser

from ccvportal.cli.file_options import add_file_options, reading_options
from ccvportal.common import clock
from ccvportal.common.money import price_text
from ccvportal.files.reading import read
from ccvportal.files.series import SERIES
from ccvportal.files.sheet import ADJUSTED, AS_TRADED
from ccvportal.imports.loading import LOADERS, load, loading
from ccvportal.imports.preview import Findings, describe, rehearse, to_store
from ccvportal.imports.rows import Loaded


class Command(BaseCommand):
    help = "Store a file of trades, prices, rates or reference data: all of it, or nothing."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("kind", choices=list(LOADERS), metavar="KIND", help=", ".join(LOADERS))
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument("--dry-run", action="store_true", help="say what would happen, and store nothing")
        parser.add_argument(
            "--accept-jumps", action="store_true", help="confirm that implausible jumps are right"
        )
        parser.add_argument(
            "--basis", choices=[AS_TRADED, ADJUSTED], help="whether prices before a split are adjusted for it"
        )
        add_file_options(parser)

    def handle(
        self, *args: Any, kind: str, file: Path, dry_run: bool, accept_jumps: bool, **options: Any
    ) -> None:
        stamp = clock.stamp_now(f"command:{getpass.getuser()}")
        reading = replace(
            reading_options(options), check_trade_signs=False, keep_unread_trades=True, keep_coded=("prices",)
        )
        sheet = read(kind, file, options=reading)
        # One lock for the check and the load, so that nothing changes between them.
        with loading(kind, sheet):
            sheet = to_store(kind, sheet, stamp.day, reading)
            looks_first = dry_run or kind in (*SERIES, "balances")
            found = rehearse(stamp, kind, sheet) if looks_first else describe(kind, sheet)
            for warning in found.warnings:
                self.warn(f"{sheet.name}: {warning}")
            for jump in found.jumps:
                before, after = price_text(jump["before"]), price_text(jump["after"])
                self.warn(f"{sheet.name}: {jump['series']} jumps from {before} to {after} on {jump['date']}.")
            if dry_run:
                self.report("Would store", found)
                return
            if found.needs_second_person:
                raise CommandError(
                    "Now that the timetable runs, this file needs a second person. Upload it in the portal."
                )
            if found.jump_count and not accept_jumps:
                raise CommandError(
                    f"Implausible jumps: {found.jump_count}. If they are right, add --accept-jumps."
                )
            loaded = load(stamp, kind, sheet)
        self.report("Stored", loaded)

    def warn(self, text: str) -> None:
        self.stderr.write(text, style_func=str)

    def report(self, verb: str, counts: Findings | Loaded) -> None:
        self.stdout.write(
            f"{verb}: {counts.new} new, {counts.changed} corrected, {counts.unchanged} already there."
        )
