"""The product's settings, cut off from any installation. Only DATABASE_URL is taken from outside."""

import atexit
import os
import shutil
import tempfile

for name in [name for name in os.environ if name.startswith("CCV_")] + ["EMAIL_URL", "REDIS_URL"]:
    if not name.startswith("CCV_TEST_"):
        os.environ.pop(name, None)
os.environ.update(
    CCV_DATA_DIR=tempfile.mkdtemp(prefix="ccv-tests-"),
    CCV_SECRET_KEY="only-for-tests-" * 4,
    CCV_THROWAWAY="true",
)
atexit.register(shutil.rmtree, os.environ["CCV_DATA_DIR"], ignore_errors=True)

from ccvportal.settings import *  # noqa: E402, F403
from ccvportal.settings import DATA_DIR, DATABASES  # noqa: E402

# The tables are made in their final shape. hosting/test_schema.py holds them to the migrations.
DATABASES["default"]["TEST"] = {"MIGRATE": False}
if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    # A file, since a database in memory has no locks for threads to wait on.
    DATABASES["default"]["TEST"]["NAME"] = str(DATA_DIR / "tests.sqlite3")
CACHES = {"default": {"BACKEND": "django.core.cache.backends.locmem.LocMemCache"}}
CELERY_BROKER_URL, CELERY_BROKER_TRANSPORT = "memory://", "memory"
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
SECOND_FACTOR_REQUIRED = False
LANGUAGE_CODE = "en"
