from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandParser

from ccvportal.cli.file_options import add_file_options, reading_options
from ccvportal.files.kinds import KINDS
from ccvportal.files.reading import read
from ccvportal.files.writing import write_sheet


class Command(BaseCommand):
    help = "Print a file as the importer understands it, as clean CSV. It stores nothing."
    requires_system_checks = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("kind", choices=list(KINDS), metavar="KIND", help=", ".join(KINDS))
        parser.add_argument(
            "file", type=Path, metavar="FILE", help="CSV, gzip, XLSX, XLS, FIX, camt.054 or the SIE's JSON"
        )
        add_file_options(parser)

    def handle(self, *args: Any, kind: str, file: Path, **options: Any) -> None:
        sheet = read(kind, file, options=reading_options(options))
        write_sheet(kind, sheet, self.stdout)
        for warning in sheet.warnings:
            self.stderr.write(f"{sheet.name}: {warning}", style_func=str)
