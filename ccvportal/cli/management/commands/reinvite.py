from typing import Any

from django.core.management.base import BaseCommand, CommandParser

from ccvportal.access.accounts import user_named
from ccvportal.access.invitations import start_afresh
from ccvportal.access.trail import COMMAND_LINE


class Command(BaseCommand):
    help = "Take away USER's password, second factor and tokens, and print a new invitation link."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("user", metavar="USER")

    def handle(self, *, user: str, **options: Any) -> None:
        self.stdout.write(start_afresh(COMMAND_LINE, user_named(user)).link)
