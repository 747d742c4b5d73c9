"""Reading the kept messages."""

from datetime import datetime, timedelta

from django.db.models import Max, Q, QuerySet

from ccvportal.common import clock
from ccvportal.interchange.models import Message, MessageSubject

State = Message.State
# After this long, a page that never came or a file that cannot be written is for a person to look into.
PATIENCE = timedelta(minutes=30)


def last_heard() -> datetime | None:
    received = Message.objects.filter(direction=Message.Direction.IN)
    return received.aggregate(latest=Max("last_at"))["latest"]


def needing_a_person(now: datetime | None = None) -> QuerySet[Message]:
    stuck = Q(state__in=[State.WAITING, State.QUEUED], at__lt=(now or clock.now()) - PATIENCE)
    return Message.objects.filter(Q(state__in=[State.SET_ASIDE, State.UNREADABLE]) | stuck).order_by("folio")


def messages_about(kind: MessageSubject.Kind, key: object) -> QuerySet[Message]:
    return Message.objects.filter(subjects__kind=kind, subjects__key=str(key)).order_by("folio")
