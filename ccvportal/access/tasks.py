from celery import shared_task
from django.contrib.sessions.backends.db import SessionStore


@shared_task(name="access.forget_sessions", every=3600)
def forget_sessions() -> None:
    """A session that was abandoned without signing out leaves its row behind."""
    SessionStore.clear_expired()
