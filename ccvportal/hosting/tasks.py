from celery import shared_task
from django.conf import settings

from ccvportal.common.real_time import real_now
from ccvportal.hosting import heartbeats, step_retries
from ccvportal.hosting.models import Cached
from ccvportal.operations.timetable.contingency import run_confirmed
from ccvportal.operations.timetable.scheduler import run_due


@shared_task(name="timetable.tick", every=settings.TICK_SECONDS)
def tick() -> None:
    """Run the steps that are due.

    The message says only "look at the clock", so one that is lost, late or doubled does no harm.
    """
    heartbeats.record(heartbeats.Part.TIMETABLE)
    run_confirmed()
    run_due()


@shared_task(name="timetable.retry")
def retry() -> None:
    step_retries.retry_failed()


@shared_task(name="timetable.confirmed")
def confirmed() -> None:
    run_confirmed()


@shared_task(name="hosting.pulse", every=30)
def pulse() -> None:
    heartbeats.record(heartbeats.Part.GENERAL)


@shared_task(name="hosting.forget_expired", every=3600)
def forget_expired() -> None:
    Cached.objects.filter(expires__lt=real_now()).delete()
