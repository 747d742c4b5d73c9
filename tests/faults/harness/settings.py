"""The product's settings, on a wall clock that the harness sets through a file."""

from datetime import datetime

from django.utils import timezone

from ccvportal.settings import *  # noqa: F403
from ccvportal.settings import DATA_DIR

CLOCK_FILE = DATA_DIR / "wall-clock"

timezone.now = lambda: datetime.fromisoformat(CLOCK_FILE.read_text())
