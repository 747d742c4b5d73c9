from celery import shared_task

from ccvportal.common import clock
from ccvportal.common.moments import TIMETABLE
from ccvportal.interchange.exchanges import watch


@shared_task(name="interchange.watch_feeds", every=60)
def watch_feeds() -> None:
    watch.watch_feeds(clock.stamp_now(TIMETABLE))
