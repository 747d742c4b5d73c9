"""One reminder before each deadline that is still open. A reminder is a notice like any other."""

from collections.abc import Sequence
from copy import copy
from datetime import datetime, timedelta

from django.db.models import QuerySet

from ccvportal.common.models import Notice
from ccvportal.common.outbox import publish
from ccvportal.notices.events import REMINDER
from ccvportal.notices.models import OpenDeadline


def warning_time(allowed: timedelta) -> timedelta:
    """How long before a deadline its reminder goes out.

    That is ten minutes for a 30-minute call, an hour for an overnight one, and a day for a term of days.
    """
    return timedelta(days=1) if allowed > timedelta(days=3) else min(allowed / 3, timedelta(hours=1))


def _key(notice: Notice) -> str:
    return f"{notice.audience}:{notice.recipient}:{notice.subject or f'#{notice.pk}'}"


def follow(notices: Sequence[Notice]) -> None:
    """Open, keep or call off deadlines, from notices in the order in which they were written."""
    keys = {_key(notice) for notice in notices}
    before = {each.key: each for each in OpenDeadline.objects.filter(key__in=keys)}
    after = dict(before)
    for notice in notices:
        key, due = _key(notice), notice.deadline
        if notice.kind == REMINDER:
            continue
        if due is None:
            after.pop(key, None)
        elif key in after and after[key].due == due:
            after[key].notice = notice
        else:
            remind_at = due - warning_time(due - notice.at)
            after[key] = OpenDeadline(key=key, notice=notice, due=due, remind_at=remind_at)
    OpenDeadline.objects.filter(key__in=before).delete()
    OpenDeadline.objects.bulk_create(after.values())


def due_at(now: datetime) -> QuerySet[OpenDeadline]:
    return OpenDeadline.objects.filter(remind_at__lte=now)


def remind(now: datetime) -> None:
    """Publish the reminders that are due.

    The caller holds the lock, and has given ``follow`` every notice.
    """
    reminders = []
    for deadline in due_at(now).filter(due__gt=now).select_related("notice").order_by("notice_id"):
        reminder = copy(deadline.notice)
        reminder.pk, reminder.at, reminder.kind = None, now, REMINDER
        reminders.append(reminder)
    publish(reminders)
    due_at(now).update(remind_at=None)
    OpenDeadline.objects.filter(due__lte=now).delete()
