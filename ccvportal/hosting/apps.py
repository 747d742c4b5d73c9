import gc
from importlib import import_module

from django.apps import AppConfig


class HostingConfig(AppConfig):
    name = "ccvportal.hosting"
    label = "hosting"

    def ready(self) -> None:
        # Any process may send a task, and a shared task binds to whichever Celery app is loaded.
        import_module("ccvportal.celery")
        # A step makes objects by the hundred thousand, and few cycles among them.
        gc.set_threshold(100_000)
