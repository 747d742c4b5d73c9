"""The product's settings, on clocks that the harness sets through files.

All of them follow the wall clock. A file named for a kind of process, or for the database, puts that one off.
"""

import os
from datetime import datetime, timedelta
from pathlib import Path

from django.apps import AppConfig
from django.utils import timezone

from ccvportal.settings import *  # noqa: F403
from ccvportal.settings import DATA_DIR, INSTALLED_APPS

CLOCK_FILE = Path(os.environ.get("CCV_FAULT_CLOCKS", DATA_DIR)) / "wall-clock"
INSTALLED_APPS = [*INSTALLED_APPS, f"{__name__}.Clocks"]
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
SECOND_FACTOR_REQUIRED = False


def _wall():
    return datetime.fromisoformat(CLOCK_FILE.read_text())


def days_ahead(whose):
    try:
        return timedelta(days=int(CLOCK_FILE.with_name(f"days-ahead-{whose}").read_text() or 0))
    except FileNotFoundError:
        return timedelta()


def own_error():
    """That of the clock of this process's machine."""
    return days_ahead(os.environ.get("PGAPPNAME", "").partition("-")[0])


class Clocks(AppConfig):
    name = "tests.faults.harness"

    def ready(self):
        from ccvportal.common import real_time

        timezone.now = lambda: _wall() + own_error()
        real_time.uptime = lambda: _wall().timestamp()
        real_time.ask_database = lambda: (None, _wall() + days_ahead("database"))
