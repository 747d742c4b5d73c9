from typing import Any

from django.core.management.base import BaseCommand, CommandParser

from ccvportal.common import audit, clock, real_time
from ccvportal.common.lock import books_lock
from ccvportal.hosting import safety


class Command(BaseCommand):
    help = "Compare the time that the books go by with the database's clock and this machine's."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--accept", action="store_true", help="go by the database's clock, although it has jumped"
        )

    def handle(self, *args: Any, accept: bool, **options: Any) -> None:
        safety.require_migrated()
        if accept and (jump := real_time.read().jump):
            with books_lock():
                audit.record(clock.stamp_now("operator"), "clock.accept", round(jump.total_seconds()))
            real_time.accept_jump()
        reading = real_time.read()
        told = reading.real + reading.jump
        times = {"The books": reading.real, "The database": told, "This machine": told + reading.skew}
        for whose, moment in times.items():
            self.stdout.write(f"{whose:13}{clock.local(moment):%Y-%m-%d %H:%M:%S}")
        if reading.jump:
            self.stderr.write("The database's clock has jumped. Put it back, or run `ccv clock --accept`.")
            raise SystemExit(1)
