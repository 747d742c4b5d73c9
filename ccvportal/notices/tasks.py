from celery import shared_task

from ccvportal.notices.sweep import sweep


@shared_task(name="notices.sweep", every=10)
def sweep_outbox() -> None:
    sweep()
