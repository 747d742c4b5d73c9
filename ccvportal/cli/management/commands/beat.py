from typing import Any

from django.core.management import BaseCommand
from django.db import connections

from ccvportal.hosting import roles, safety


class Command(BaseCommand):
    help = "Tick the workers' clock. A second beat is harmless, and covers for the first."

    def handle(self, *args: Any, **options: Any) -> None:
        safety.require_fit_to_run()
        connections.close_all()
        roles.beat()
