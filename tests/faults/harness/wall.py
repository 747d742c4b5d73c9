"""Setting the clocks that ``settings`` reads."""

from contextlib import contextmanager
from datetime import UTC

from django.conf import settings

from ccvportal.common import clock


def set_clock(moment):
    new = settings.CLOCK_FILE.with_suffix(".new")
    new.write_text(moment.astimezone(UTC).isoformat())
    new.replace(settings.CLOCK_FILE)


@contextmanager
def clocks_ahead(days, *whose):
    files = [settings.CLOCK_FILE.with_name(f"days-ahead-{each}") for each in whose]
    try:
        for file in files:
            file.write_text(str(days))
        yield
    finally:
        for file in files:
            file.unlink()


def say(text):
    print(f"{clock.now():%a %H:%M:%S} {text}", flush=True)
