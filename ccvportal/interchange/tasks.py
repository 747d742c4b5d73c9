from celery import shared_task
from django.conf import settings

from ccvportal.interchange.depository.messages.folder import exchange


@shared_task(name="depository.exchange", every=settings.DEPOSITORY_SECONDS)
def exchange_messages() -> None:
    """Read the depository's folder and write to it. A message that is lost, late or doubled does no harm."""
    exchange()
