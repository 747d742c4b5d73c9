"""The Celery app. It finds each app's ``tasks.py``, and beat runs any task declared with ``every``::

@shared_task(name="notices.sweep", every=10)  # seconds, or a crontab
"""

import os
import time
from typing import Any

from celery import Celery, Task, signals
from django.conf import settings
from django.db import close_old_connections

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "ccvportal.settings")
# `ccv worker` and `ccv beat` have run Django's checks by the time Celery starts.
os.environ.setdefault("CELERY_SKIP_CHECKS", "1")


class Coalescing(Task):
    """Passes over the periodic messages that piled up while the worker was busy or down.

    Celery's ``expires`` goes by the host's clock, so a worker that ran ahead would discard every tick.
    """

    began = float("-inf")

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        if (
            isinstance(every := getattr(self, "every", None), int | float)
            and not self.request.called_directly
        ):
            if time.monotonic() - self.began < every / 2:
                return None
            self.began = time.monotonic()
        return super().__call__(*args, **kwargs)


app = Celery("ccvportal", task_cls=Coalescing)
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


@signals.task_prerun.connect
@signals.task_postrun.connect
def keep_a_sound_connection(sender: Task, **_: Any) -> None:
    """A task is treated as a request is: its connection is kept while it works and is not too old."""
    if not sender.request.is_eager:
        close_old_connections()


def periodic_tasks() -> dict[str, dict[str, Any]]:
    """Beat's schedule."""
    app.loader.import_default_modules()
    return {
        name: {"task": name, "schedule": task.every}
        for name, task in app.tasks.items()
        if getattr(task, "every", None)
    }


@signals.beat_init.connect
def schedule_periodic_tasks(sender: Any, **_: Any) -> None:
    sender.scheduler.update_from_dict(periodic_tasks())
