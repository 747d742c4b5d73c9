from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandParser
from django.db import connections

from ccvportal.hosting import roles, safety
from ccvportal.hosting.supervisor import supervise


class Command(BaseCommand):
    help = "Run the timetable, imports and notices, downloads and the live exposure, each in its own process."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--queue", choices=settings.QUEUES, help="serve this queue alone (default: all)")

    def handle(self, *args: Any, queue: str | None, **options: Any) -> None:
        safety.require_fit_to_run()
        connections.close_all()
        if queue:
            roles.worker(queue)
        else:
            supervise([*(["worker", name] for name in settings.QUEUES), ["exposure"]], grace=80)
