from typing import Any

from django.core.management.base import BaseCommand, CommandParser

from ccvportal.access.accounts import user_named
from ccvportal.access.tokens import USUAL_DAYS, issue_token
from ccvportal.access.trail import COMMAND_LINE


class Command(BaseCommand):
    help = "Print a new API token that acts as USER."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("user", metavar="USER")
        parser.add_argument("--days", type=int, default=USUAL_DAYS, help="its life (default: %(default)s)")
        parser.add_argument("--read-only", action="store_true", help="leave out the write scope")

    def handle(self, *, user: str, days: int, read_only: bool, **options: Any) -> None:
        scopes = ["read"] if read_only else ["read", "write"]
        self.stdout.write(issue_token(COMMAND_LINE, user_named(user), "ccv token", scopes, days))
