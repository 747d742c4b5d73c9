"""Notices, written in the transaction of their event. Sending them is somebody else's job, afterwards.

The latest notice to an audience about a ``subject`` says whether a deadline still stands: one with a
``deadline`` earns a reminder, and a later one without it calls the reminder off.
"""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from django.utils import translation
from django.utils.functional import Promise

from ccvportal.common.clock import Stamp, instant_text
from ccvportal.common.models import Notice
from ccvportal.common.roles import ExchangeUsers, Role

Topic = Notice.Topic
ALL_AGENTS = "*"
STAFF = (Role.OPERATIONS, Role.RISK)
# Articles 442 and 443: every agent, the exchanges, the CNBV and Banco de México.
THE_MARKET = (ALL_AGENTS, Role.EXCHANGE, Role.AUTHORITY, *STAFF)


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
    Notice.objects.bulk_create(notices)


def notify(
    stamp: Stamp, topic: Topic, kind: str, to: str | Iterable[str], message: str, /, **rest: Any
) -> None:
    """Draft and publish in one go; the arguments are those of ``draft``."""
    publish(draft(stamp, topic, kind, to, message, **rest))
