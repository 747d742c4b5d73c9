from celery import shared_task

from ccvportal.web.downloads import preparing


@shared_task(name="downloads.prepare")
def prepare() -> None:
    preparing.prepare_waiting()


@shared_task(name="downloads.sweep", every=15)
def sweep() -> None:
    """Take up the downloads whose message was lost, or whose worker died."""
    preparing.prepare_waiting()


@shared_task(name="downloads.clear_away", every=600)
def clear_away() -> None:
    preparing.clear_away()
