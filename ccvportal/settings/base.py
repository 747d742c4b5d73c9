"""The apps, the database, time and language."""

from pathlib import Path

import environ

env = environ.Env()

PACKAGE_DIR = Path(__file__).resolve().parent.parent
DATA_DIR = Path(env.str("CCV_DATA_DIR", "ccv-data")).resolve()
SECRET_KEY = env.str("CCV_SECRET_KEY", "unset")

DATABASES = {"default": env.db_url("DATABASE_URL", f"sqlite:///{DATA_DIR / 'ccv.sqlite3'}")}
if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    # An IMMEDIATE transaction is the books' one lock on SQLite.
    DATABASES["default"]["OPTIONS"] = {
        "transaction_mode": "IMMEDIATE",
        "timeout": 60,
        "init_command": "PRAGMA journal_mode=WAL",
    }
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
AUTH_USER_MODEL = "common.User"
MEDIA_ROOT = DATA_DIR / "uploads"

OWN_APPS = [
    "ccvportal.common",
    "ccvportal.rulebook",
    "ccvportal.agents",
    "ccvportal.market",
    "ccvportal.access",
    "ccvportal.notices",
    "ccvportal.ledger",
    "guarantees",
    "settlement",
    "ccvportal.billing",
    "ccvportal.discipline",
    "ccvportal.registry",
    "ccvportal.operations",
    "ccvportal.interchange",
    "ccvportal.imports",
    "ccvportal.hosting",
    "ccvportal.web",
    "ccvportal.portal",
    "ccvportal.cli",
]

TIME_ZONE = "America/Mexico_City"
USE_TZ = True
LANGUAGE_CODE = "es-mx"
LANGUAGES = [("es-mx", "Español"), ("en", "English")]
LOCALE_PATHS = [PACKAGE_DIR / "locale"]
