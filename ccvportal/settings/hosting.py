"""The public address, the broker, the cache, mail and logs."""

from typing import Any
from urllib.parse import urlsplit

from ccvportal.settings.base import DATA_DIR, DATABASES, TIME_ZONE, env
from ccvportal.settings.databases import SQLITE
from ccvportal.settings.redis_urls import dialects

PUBLIC_URL = env.str("CCV_PUBLIC_URL", "http://127.0.0.1:8000").rstrip("/")
HTTPS = PUBLIC_URL.startswith("https://")
ALLOWED_HOSTS = [urlsplit(PUBLIC_URL).hostname or "", "localhost", "127.0.0.1", "[::1]"]
CSRF_TRUSTED_ORIGINS = [PUBLIC_URL] if HTTPS else []

# TLS ends at a proxy. Gunicorn believes X-Forwarded-Proto only when it comes from one of these.
TRUSTED_PROXIES = env.list("CCV_TRUSTED_PROXIES", default=["127.0.0.1", "::1"])
ALLAUTH_TRUSTED_PROXY_COUNT = int(HTTPS)
SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = LANGUAGE_COOKIE_SECURE = HTTPS
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = HTTPS
SECURE_HSTS_SECONDS = 365 * 24 * 3600 if HTTPS else 0
METRICS_TOKEN = env.str("CCV_METRICS_TOKEN", "")

REDIS_URL = env.str("REDIS_URL", "")
BROKER_DIR = DATA_DIR / "broker"
CELERY_BROKER_TRANSPORT_OPTIONS: dict[str, object]
# At Django's 300 entries, a flood of sign-in attempts would push the lock-outs out.
_roomy = {"OPTIONS": {"MAX_ENTRIES": 100_000}}
_in_files = {"BACKEND": "ccvportal.hosting.cache.FileCache", "LOCATION": str(DATA_DIR / "cache"), **_roomy}
_in_rows = {"BACKEND": "django.core.cache.backends.db.DatabaseCache", "LOCATION": "hosting_cached", **_roomy}
# The default holds lock-outs and used codes. On SQLite, writing a row would wait for the books.
CACHES: dict[str, dict[str, Any]] = {
    "default": _in_files if DATABASES["default"]["ENGINE"] == SQLITE else _in_rows,
    "passing": _in_files,
}
if REDIS_URL:
    CELERY_BROKER_URL, REDIS_CLIENT_URL = dialects(REDIS_URL)
    # A sender tries once, since a periodic task takes up whatever a lost message was about.
    _waits = {"socket_connect_timeout": 5, "socket_timeout": 5, "max_retries": 0}
    CELERY_BROKER_TRANSPORT_OPTIONS = {**_waits, "socket_keepalive": True}
    CELERY_TASK_PUBLISH_RETRY = False
    REDIS_CLIENT_OPTIONS = {"socket_connect_timeout": 1, "socket_timeout": 1}
    CACHES["passing"] = {
        "BACKEND": "django.core.cache.backends.redis.RedisCache",
        "LOCATION": REDIS_CLIENT_URL,
        "OPTIONS": REDIS_CLIENT_OPTIONS,
    }
else:
    CELERY_BROKER_URL = "localhost"
    CELERY_BROKER_TRANSPORT = "ccvportal.hosting.file_queue:Transport"
    CELERY_BROKER_TRANSPORT_OPTIONS = {"folder": str(BROKER_DIR / "messages"), "polling_interval": 0.2}
CELERY_TIMEZONE = TIME_ZONE
# Downloads have a queue of their own, so that a long one delays no advice or notice.
TIMETABLE_QUEUE, GENERAL_QUEUE, DOWNLOADS_QUEUE = QUEUES = ("timetable", "general", "downloads")
CELERY_TASK_DEFAULT_QUEUE = GENERAL_QUEUE
CELERY_TASK_ROUTES = {
    "timetable.tick": {"queue": TIMETABLE_QUEUE},
    "timetable.retry": {"queue": TIMETABLE_QUEUE},
    "timetable.confirmed": {"queue": TIMETABLE_QUEUE},
    "downloads.prepare": {"queue": DOWNLOADS_QUEUE},
    "downloads.sweep": {"queue": DOWNLOADS_QUEUE},
}
CELERY_TASK_IGNORE_RESULT = True
# Without this, Celery opens a new connection to the database for every task, which costs more than a tick.
CELERY_DB_REUSE_MAX = 1000
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
# Beat keeps no state: what has run is in the database.
CELERY_BEAT_SCHEDULER = "celery.beat:Scheduler"
TICK_SECONDS = env.float("CCV_TICK_SECONDS", 5)

DEPOSITORY_DIR = env.str("CCV_DEPOSITORY_DIR", "")
DEPOSITORY_STANDARD = env.str("CCV_DEPOSITORY_STANDARD", "iso15022")
DEPOSITORY_SECONDS = env.float("CCV_DEPOSITORY_SECONDS", 3)
# A BIC whose eighth character is 0 is for tests, and reaches no live institution.
OWN_BIC = env.str("CCV_BIC", "CCVMMXM0")
DEPOSITORY_BIC = env.str("CCV_DEPOSITORY_BIC", "INDEMXM0")

EMAIL_URL = env.str("EMAIL_URL", "")
EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
EMAIL_FILE_PATH = str(DATA_DIR / "mail")
EMAIL_TIMEOUT = 5
EMAIL_CONFIGURED = bool(EMAIL_URL)
if EMAIL_URL:
    vars().update(env.email_url_config(EMAIL_URL))
DEFAULT_FROM_EMAIL = SERVER_EMAIL = env.str("CCV_FROM_EMAIL", f"ccv@{ALLOWED_HOSTS[0]}")

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "json": {"()": "ccvportal.hosting.logs.JsonFormatter"},
        "text": {"format": "%(asctime)s %(levelname)s %(name)s: %(message)s"},
    },
    "handlers": {
        "stderr": {"class": "logging.StreamHandler", "formatter": env.str("CCV_LOG_FORMAT", "text")}
    },
    "root": {"handlers": ["stderr"], "level": env.str("CCV_LOG_LEVEL", "WARNING").upper()},
    "loggers": {
        "django": {"handlers": [], "level": "WARNING"},
        # At INFO, Celery writes three lines for each tick.
        "celery": {"level": "WARNING"},
        "kombu": {"level": "WARNING"},
    },
}
