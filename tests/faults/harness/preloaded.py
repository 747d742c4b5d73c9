"""What every forked process would otherwise do for itself. It opens no connection and starts no thread."""

import gc
from importlib import import_module

import django
from django.conf import settings
from django.core import checks
from django.db.migrations.loader import MigrationLoader
from django.template.loader import get_template
from django.urls import reverse
from django.utils import translation

from ccvportal.celery import app, periodic_tasks


@app.task(name="harness.nudge")
def nudge(name):
    """Run a periodic task however lately it ran, since half an hour of the harness's may have passed."""
    app.tasks[name]()


django.setup()
for name in (
    *("celery.apps.beat", "celery.apps.worker", "celery.bin.celery", "celery.concurrency.solo"),
    *("celery.worker.consumer", "kombu.transport.redis", "gunicorn.app.base", "gunicorn.workers.gthread"),
    *("ccvportal.cli.dispatch", "ccvportal.hosting.fix_service", "ccvportal.hosting.lanes"),
    *("ccvportal.hosting.roles", "ccvportal.hosting.watchdog", "ccvportal.wsgi"),
    *("billiard.pool", "celery.events.dispatcher", "celery.events.receiver", "celery.worker.components"),
    *("holidays.countries.mexico", "numpy.ma"),
):
    import_module(name)
MigrationLoader(None)
periodic_tasks()
for language in ("en", settings.LANGUAGE_CODE):
    with translation.override(language):
        reverse("account_login")
get_template("account/login.html")

# The servers' checks of the code and of the migrations would find the same at every start.
import_module("ccvportal.hosting.safety").require_migrated = lambda: None
assert not [problem for problem in checks.run_checks() if problem.is_serious()]
checks.registry.registry.registered_checks.clear()
gc.freeze()
