from celery import shared_task
from django.conf import settings

from ccvportal.common import clock
from ccvportal.common.moments import TIMETABLE
from ccvportal.interchange.depository.messages.folder import exchange
from ccvportal.interchange.depository.reconciliation import reviewing
from ccvportal.interchange.exchanges import listing, watch


@shared_task(name="depository.exchange", every=settings.DEPOSITORY_SECONDS)
def exchange_messages() -> None:
    """Read the depository's folder and write to it. A message that is lost, late or doubled does no harm."""
    exchange()


@shared_task(name="depository.complete_reviews", every=300)
def complete_reviews() -> None:
    reviewing.complete_reviews(clock.stamp_now(TIMETABLE))


@shared_task(name="exchanges.watch_feeds", every=60)
def watch_feeds() -> None:
    watch.watch_feeds(clock.stamp_now(TIMETABLE))


@shared_task(name="exchanges.book_listed", every=60)
def book_listed() -> None:
    listing.book_listed(clock.stamp_now(TIMETABLE))
