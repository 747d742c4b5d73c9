from pathlib import Path
from typing import Any

from django.core.management import BaseCommand, CommandParser

from ccvportal.hosting.backups.writing import back_up, contents


class Command(BaseCommand):
    help = "Write the database and the uploaded files to one file. The system may keep running."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE", help="a new file, such as ccv-2025-03-31.zip")

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        self.stdout.write(f"Wrote {file}: {contents(back_up(file))}.")
