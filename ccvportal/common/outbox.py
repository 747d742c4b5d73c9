"""Notices, written in the transaction of their event. Sending them is somebody else's job, afterwards.

The latest notice to an audience about a ``subject`` says whether a deadline still stands: one with a
``deadline`` earns a reminder, and a later one without it calls the reminder off.
"""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from django.utils import translation
from django.utils.functional import Promise

from ccvportal.common import bulk
from ccvportal.common.clock import Stamp, instant_text
from ccvportal.common.models import Notice
from ccvportal.common.roles import ExchangeUsers, Role

Topic = Notice.Topic
ALL_AGENTS = "*"
STAFF = (Role.OPERATIONS, Role.RISK)
# Articles 442 and 443: every agent, the exchanges, the CNBV and Banco de México.
THE_MARKET = (ALL_AGENTS, Role.EXCHANGE, Role.AUTHORITY, *STAFF)
# Ordinary notices take positions this far apart, and those about a case fall between them. So a case leaves
# no gap in the positions that anybody else sees (article 652).
STRIDE = 1000


def _stored(value: Any) -> Any:
    if isinstance(value, Promise):
        with translation.override(None):
            return {"term": str(value)}
    return instant_text(value) if isinstance(value, datetime) else str(value)


def _address(to: str) -> tuple[str, str]:
    if isinstance(to, Role | ExchangeUsers):
        return Notice.Audience.ROLE, str(to)
    return (Notice.Audience.AGENTS, "") if to == ALL_AGENTS else (Notice.Audience.AGENT, to)


def draft(
    stamp: Stamp,
    topic: Topic,
    kind: str,
    to: str | Iterable[str],
    message: str,
    /,
    *,
    subject: str = "",
    link: str = "",
    deadline: datetime | None = None,
    **values: Any,
) -> list[Notice]:
    """Notices to agents' codes, ``Role`` members, ``ExchangeUsers`` or ``ALL_AGENTS``, not yet written.

    Mark ``message`` with ``gettext_noop``. A lazy translation among ``values`` is translated for each reader.
    """
    stored = {name: _stored(value) for name, value in values.items()}
    addresses = dict.fromkeys(map(_address, [to] if isinstance(to, str) else to))
    return [
        Notice(
            at=stamp.at,
            topic=topic,
            kind=kind,
            audience=audience,
            recipient=recipient,
            message=message,
            values=stored,
            subject=subject,
            link=link,
            deadline=deadline,
        )
        for audience, recipient in addresses
    ]


def publish(notices: Iterable[Notice]) -> None:
    """Write many drafts at once. The caller holds the lock."""
    if not (rows := list(notices)):
        return
    position = bulk.next_id(Notice) - 1
    for row in rows:
        row.pk = position = position + (1 if row.topic == Topic.SANCTIONS else STRIDE - position % STRIDE)
    Notice.objects.bulk_create(rows)


def notify(
    stamp: Stamp, topic: Topic, kind: str, to: str | Iterable[str], message: str, /, **rest: Any
) -> None:
    """Draft and publish in one go; the arguments are those of ``draft``."""
    publish(draft(stamp, topic, kind, to, message, **rest))
