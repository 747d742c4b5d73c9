from pathlib import Path
from typing import Any

from django.core.management import BaseCommand, CommandParser, call_command

from ccvportal.hosting.backups.restoring import restore
from ccvportal.hosting.backups.writing import contents, key_fingerprint


class Command(BaseCommand):
    help = "Load a backup into an empty database of either kind, and verify its books."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE", help="written by `ccv backup`")

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        manifest = restore(file)
        self.stdout.write(f"Restored {contents(manifest)}, as of {manifest['taken_at']}.")
        if manifest["key"] not in ("", key_fingerprint()):
            self.stderr.write(
                "CCV_SECRET_KEY is not the key that the backup was taken with. "
                "Run with that key, or every user's second factor will have to be enrolled again."
            )
        call_command("verify")
