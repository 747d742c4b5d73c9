"""What a user has read."""

from collections.abc import Iterable

from django.db.models import BooleanField, Exists, ExpressionWrapper, Max, OuterRef, Q, QuerySet

from ccvportal.common.compiled import compiled
from ccvportal.common.lock import locked
from ccvportal.common.models import Notice, User
from ccvportal.notices.audience import Reader, notices_of
from ccvportal.notices.models import ReadMark, Subscriber


@compiled
def _read_through(user: int) -> QuerySet[Subscriber, int]:
    return Subscriber.objects.filter(user=user).values_list("read_through", flat=True)


def _is_unread(user: int, through: int) -> Q:
    return Q(~Exists(ReadMark.objects.filter(user=user, notice=OuterRef("pk"))), id__gt=through)


def _place(user: User) -> tuple[int, int]:
    """A user's id, and the position through which they have read everything."""
    return user.pk, next(iter(_read_through(user.pk)), 0)


def inbox(user: User) -> QuerySet[Notice]:
    """A user's notices, newest first, each with ``unread``."""
    unread = ExpressionWrapper(_is_unread(*_place(user)), output_field=BooleanField())
    return notices_of(user).annotate(unread=unread).order_by("-id")


def unread(user: User) -> QuerySet[Notice]:
    return notices_of(user).filter(_is_unread(*_place(user))).order_by("-id")


@compiled
def _unread_ids(reader: Reader, user: int, through: int, most: int) -> QuerySet[Notice, int]:
    return reader.notices().filter(_is_unread(user, through)).order_by().values_list("id", flat=True)[:most]


@compiled
def _latest_unread(reader: Reader, user: int, through: int, most: int) -> QuerySet[Notice]:
    return reader.notices().filter(_is_unread(user, through)).order_by("-id")[:most]


def count_unread(user: User, most: int) -> int:
    return len(_unread_ids(Reader.of(user), *_place(user), most))


def latest_unread(user: User, most: int) -> list[Notice]:
    return _latest_unread(Reader.of(user), *_place(user), most)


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
