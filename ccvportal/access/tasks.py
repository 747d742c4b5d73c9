from importlib import import_module

from celery import shared_task
from django.conf import settings

from ccvportal.access import sign_in_audit


@shared_task(name="access.forget_sessions", every=3600)
def forget_sessions() -> None:
    """Delete expired sessions. One that was abandoned without signing out leaves a row or a file behind."""
    import_module(settings.SESSION_ENGINE).SessionStore.clear_expired()


@shared_task(name="access.audit_sign_ins", every=10)
def audit_sign_ins() -> None:
    sign_in_audit.catch_up()
