from celery import shared_task
from django.conf import settings

from ccvportal.hosting import heartbeats
from ccvportal.operations.timetable.scheduler import run_due


@shared_task(name="timetable.tick", every=settings.TICK_SECONDS)
def tick() -> None:
    """Run the steps that are due.

    The message says only "look at the clock", so one that is lost, late or doubled does no harm.
    """
    heartbeats.record(heartbeats.Part.TIMETABLE)
    run_due()


@shared_task(name="hosting.pulse", every=30)
def pulse() -> None:
    heartbeats.record(heartbeats.Part.GENERAL)
