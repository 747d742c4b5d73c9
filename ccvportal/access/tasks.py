from importlib import import_module

from celery import shared_task
from django.conf import settings
from django.contrib.sessions.models import Session
from django.db import connection

from ccvportal.access import sign_in_audit
from ccvportal.common.real_time import real_now


@shared_task(name="access.forget_sessions", every=3600)
def forget_sessions() -> None:
    """Delete expired sessions. One that was abandoned without signing out leaves a row or a file behind."""
    if connection.vendor == "sqlite":
        import_module(settings.SESSION_ENGINE).SessionStore.clear_expired()
    else:
        # Django would go by this machine's clock, so a worker that ran ahead would sign everybody out.
        Session.objects.filter(expire_date__lt=real_now()).delete()


@shared_task(name="access.audit_sign_ins", every=10)
def audit_sign_ins() -> None:
    sign_in_audit.catch_up()
