"""What must be true before a real installation may run."""

import io
import os
from collections.abc import Iterator
from urllib.parse import urlsplit

from django.conf import settings
from django.core.management import call_command

from ccvportal.common import real_time
from ccvportal.common.models import Installation
from ccvportal.common.refusals import Refusal
from ccvportal.hosting import database

LOOPBACK = ("127.0.0.1", "localhost", "::1")
NEW_KEY = "python3 -c 'import secrets; print(secrets.token_urlsafe(50))'"


def unsafe_settings(bind: str | None = None) -> Iterator[str]:
    key = os.environ.get("CCV_SECRET_KEY", "")
    if len(key) < 50 or len(set(key)) < 10:
        yield f"CCV_SECRET_KEY must be 50 or more random characters. Make one with: {NEW_KEY}"
    address = urlsplit(settings.PUBLIC_URL)
    if not os.environ.get("CCV_PUBLIC_URL") or not address.hostname or address.path:
        yield "CCV_PUBLIC_URL must be the address that users type, with no path, as https://ccv.example.com"
    elif not settings.HTTPS and (address.scheme != "http" or address.hostname not in LOOPBACK):
        yield "CCV_PUBLIC_URL must start with https://, unless it is on this machine alone."
    elif not settings.HTTPS and bind and urlsplit(f"//{bind}").hostname not in LOOPBACK:
        yield f"Without https in CCV_PUBLIC_URL the portal may listen only on loopback, not on {bind}."
    if 0 < len(settings.METRICS_TOKEN) < 20:
        yield "CCV_METRICS_TOKEN must be 20 or more characters."
    if settings.DEMO:
        yield "CCV_DEMO belongs to `ccv demo`. Unset it."
    if settings.DEBUG:
        yield "DEBUG must be off."


def require_safe_settings(bind: str | None = None) -> None:
    if problems := list(unsafe_settings(bind)):
        raise Refusal("unsafe_settings", "\n  ".join(["These settings are not safe to run with:", *problems]))


def require_migrated() -> None:
    if unknown := database.unknown_migration():
        raise Refusal(
            "database_too_new",
            f"The database has the migration {unknown}, which this version lacks. "
            "Run the version that made it, or restore the backup from before the upgrade.",
        )
    if database.needs_migrating():
        raise Refusal(
            "needs_migrating", "The database is behind this version. Back it up, then run `ccv migrate`."
        )


def require_fit_to_run(bind: str | None = None) -> None:
    require_safe_settings(bind)
    mode = database.installed_mode()
    if mode is None:
        raise Refusal("not_installed", "This database has not been set up. Run `ccv init` first.")
    if mode != Installation.Mode.LIVE:
        raise Refusal("not_live", f"This database holds a {mode}. Run `ccv init` on an empty one.")
    require_migrated()
    call_command("check", verbosity=0, stdout=io.StringIO())
    real_time.watch_for_jumps()
