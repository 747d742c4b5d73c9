"""What a user has read."""

from collections.abc import Iterable

from django.db.models import BooleanField, Exists, ExpressionWrapper, Max, OuterRef, Q, QuerySet

from ccvportal.common.lock import locked
from ccvportal.common.models import Notice, User
from ccvportal.notices.audience import notices_of
from ccvportal.notices.models import ReadMark, Subscriber


def _is_unread(user: User) -> Q:
    through = Subscriber.objects.filter(user=user).values_list("read_through", flat=True).first() or 0
    return Q(~Exists(ReadMark.objects.filter(user=user, notice=OuterRef("pk"))), id__gt=through)


def inbox(user: User) -> QuerySet[Notice]:
    """A user's notices, newest first, each with ``unread``."""
    unread = ExpressionWrapper(_is_unread(user), output_field=BooleanField())
    return notices_of(user).annotate(unread=unread).order_by("-id")


def unread(user: User) -> QuerySet[Notice]:
    return notices_of(user).filter(_is_unread(user)).order_by("-id")


@locked
def mark_read(user: User, positions: Iterable[int]) -> int:
    found = unread(user).filter(id__in=positions).values_list("id", flat=True)
    return len(ReadMark.objects.bulk_create(ReadMark(user=user, notice_id=each) for each in found))


@locked
def mark_read_through(user: User, position: int | None = None) -> None:
    """Mark a user's notices as read up to a position; without one, all so far."""
    last = Notice.objects.aggregate(last=Max("id"))["last"] or 0
    subscriber = Subscriber.objects.get_or_create(user=user)[0]
    subscriber.read_through = max(subscriber.read_through, last if position is None else min(position, last))
    subscriber.save(update_fields=["read_through"])
    ReadMark.objects.filter(user=user, notice_id__lte=subscriber.read_through).delete()
