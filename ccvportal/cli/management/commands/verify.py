from typing import Any

from django.core.management.base import BaseCommand

from ccvportal.operations.checks import faults


class Command(BaseCommand):
    help = "Check the books' invariants and the audit chain."

    def handle(self, *args: Any, **options: Any) -> None:
        if broken := faults():
            self.stderr.write("\n".join(f"Broken: {fault}" for fault in broken))
            raise SystemExit(1)
        self.stdout.write("The books and the audit chain hold.")
