from celery import shared_task
from celery.schedules import crontab

from ccvportal.common import clock
from ccvportal.common.models import Installation
from ccvportal.imports import processing, sie


@shared_task(name="imports.process")
def process(number: int) -> None:
    processing.process(number)


@shared_task(name="imports.sweep", every=30)
def sweep() -> None:
    """Take up the uploads whose message was lost, or whose worker died."""
    for number in list(processing.waiting().order_by("number").values_list("number", flat=True)):
        processing.process(number)


# FIX is out from noon and TIIE soon after. The runs before and after catch what was missed.
@shared_task(name="imports.fetch_rates", every=crontab(minute="40", hour="7,12-18", day_of_week="mon-fri"))
def fetch_rates() -> None:
    if Installation.current().mode == Installation.Mode.LIVE:
        sie.fetch_rates(clock.stamp_now("sie"))
