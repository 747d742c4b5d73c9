import sys
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError, CommandParser, call_command

from ccvportal.access.invitations import HOURS_VALID, invite_first_administrator
from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import books_lock
from ccvportal.common.models import Installation
from ccvportal.common.refusals import Refusal
from ccvportal.hosting import database, safety
from ccvportal.rulebook.safeguards import adopt_recommended


class Command(BaseCommand):
    help = "Take an empty database to a first administrator, who finishes the set-up in the portal."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--username", help="the administrator's user name (asked for if left out)")
        parser.add_argument("--email", help="the administrator's address (asked for if left out)")
        parser.add_argument("--name", default="", help="the administrator's full name")

    def handle(self, *args: Any, name: str, **options: Any) -> None:
        safety.require_safe_settings()
        if database.holds_data():
            raise Refusal(
                "database_not_empty",
                "This database already holds data, so nothing was done. "
                "After an upgrade run `ccv migrate`; for a new link, `ccv reinvite USER`.",
            )
        username = options["username"] or ask("--username", "Administrator's user name")
        email = options["email"] or ask("--email", "Administrator's e-mail address")
        call_command("migrate", verbosity=0, interactive=False)
        with books_lock():
            Installation.objects.create(mode=Installation.Mode.LIVE)
            adopt_recommended(Stamp(clock.now(), username))
            link = invite_first_administrator(username, email, name)
        self.stdout.write(
            "The database is ready. Start `ccv serve`, `ccv worker` and `ccv beat`.\n"
            f"{username} chooses a password here, once, within {HOURS_VALID} hours:\n\n  {link}\n\n"
            f"The set-up checklist is then at {settings.PUBLIC_URL}/setup/"
        )


def ask(option: str, question: str) -> str:
    try:
        if sys.stdin.isatty():
            return input(f"{question}: ").strip()
    except EOFError:
        pass
    raise CommandError(f"Give {option}.")
