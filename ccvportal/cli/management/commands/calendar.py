from typing import Any

from django.core.management.base import BaseCommand, CommandParser

from ccvportal.rulebook.business_days import Calendar


class Command(BaseCommand):
    help = "Print a year's bank holidays that fall on a weekday."
    requires_system_checks = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("year", type=int)

    def handle(self, *args: Any, year: int, **options: Any) -> None:
        for day in Calendar().holidays(year):
            self.stdout.write(day.isoformat())
