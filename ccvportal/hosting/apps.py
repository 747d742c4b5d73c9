from importlib import import_module
from typing import Any

from django.apps import AppConfig
from django.db.backends.signals import connection_created

from ccvportal.common.garbage import collect_less_often


def _without_jit(connection: Any, **_: Any) -> None:
    """Compiling a query takes longer than any of ours runs. PgBouncer refuses this as a start-up option."""
    if connection.vendor == "postgresql":
        connection.connection.execute("SET jit = off")


class HostingConfig(AppConfig):
    name = "ccvportal.hosting"
    label = "hosting"

    def ready(self) -> None:
        # Any process may send a task, and a shared task binds to whichever Celery app is loaded.
        import_module("ccvportal.celery")
        connection_created.connect(_without_jit)
        collect_less_often()
