"""The Celery app. It finds each app's ``tasks.py``, and beat runs any task declared with ``every``::

@shared_task(name="notices.sweep", every=10)  # seconds, or a crontab
"""

import os
from typing import Any

from celery import Celery, signals
from django.conf import settings

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "ccvportal.settings")
# `ccv worker` and `ccv beat` have run Django's checks by the time Celery starts.
os.environ.setdefault("CELERY_SKIP_CHECKS", "1")

app = Celery("ccvportal")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
# Celery's current app is per thread, and gunicorn sends tasks from many.
app.set_default()


@app.on_after_configure.connect
def make_broker_folders(**_: Any) -> None:
    if not settings.REDIS_URL:
        (settings.BROKER_DIR / "messages").mkdir(parents=True, exist_ok=True)


@signals.setup_logging.connect
def keep_django_logging(**_: Any) -> None:
    """Celery leaves logging alone when this signal has a receiver."""


def periodic_tasks() -> dict[str, dict[str, Any]]:
    """Beat's schedule. Messages expire, so that a worker that was down does not return to thousands."""
    app.loader.import_default_modules()
    return {
        name: {"task": name, "schedule": task.every, "options": {"expires": 600}}
        for name, task in app.tasks.items()
        if getattr(task, "every", None)
    }


@signals.beat_init.connect
def schedule_periodic_tasks(sender: Any, **_: Any) -> None:
    sender.scheduler.update_from_dict(periodic_tasks())
