"""From a database URL to the connection's settings."""

from pathlib import Path
from typing import Any

import environ
from django.core.exceptions import ImproperlyConfigured

SQLITE = "django.db.backends.sqlite3"
POSTGRESQL = "ccvportal.common.postgresql"
EXPECTED = "The database must be given as postgres://USER:PASSWORD@HOST/NAME or sqlite:////PATH/TO/FILE."


def database(url: str, data_dir: Path, throwaway: bool) -> dict[str, Any]:
    """Django's settings for a database URL.

    A throw-away SQLite database need not survive a power cut, so it never waits for the disk.
    """
    config: dict[str, Any] = (
        _parsed(url) if url else {"ENGINE": SQLITE, "NAME": str(data_dir / "ccv.sqlite3")}
    )
    if config["ENGINE"] == SQLITE:
        config["OPTIONS"] = {
            # An IMMEDIATE transaction is the books' one lock on SQLite.
            "transaction_mode": "IMMEDIATE",
            "timeout": 60,
            "init_command": f"PRAGMA journal_mode=WAL; PRAGMA synchronous={'OFF' if throwaway else 'FULL'}",
        }
    else:
        # Without keepalives, a process whose network was cut would wait for hours.
        options: dict[str, Any] = {"connect_timeout": 10, "keepalives_idle": 30, "keepalives_interval": 10}
        config["OPTIONS"] = options | config.get("OPTIONS", {})
        config |= {"ENGINE": POSTGRESQL, "CONN_MAX_AGE": 60, "CONN_HEALTH_CHECKS": True}
    return config


def _parsed(url: str) -> dict[str, Any]:
    if url.partition("://")[0] not in ("postgres", "postgresql", "sqlite"):
        raise ImproperlyConfigured(EXPECTED)
    try:
        config = environ.Env.db_url_config(url)
    except ValueError as error:
        raise ImproperlyConfigured(EXPECTED) from error
    if not config.get("NAME"):
        raise ImproperlyConfigured(EXPECTED)
    return config
