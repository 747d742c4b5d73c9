"""Writing down a message and what it concerns. The caller holds the lock."""

from collections.abc import Iterable
from functools import lru_cache
from hashlib import sha256

from django.utils.translation import get_language, gettext_noop

from ccvportal.common import links
from ccvportal.common.clock import Stamp
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.roles import Role
from ccvportal.custody.instructions.words import TO_AGENT_KINDS
from ccvportal.custody.models import Instruction
from ccvportal.interchange.formats.incoming import Reading, read_file
from ccvportal.interchange.models import Message, MessageContent, MessageSubject


def digest_of(content: bytes) -> str:
    return sha256(content).hexdigest()


def keep_contents(contents: Iterable[bytes]) -> None:
    rows = [MessageContent(digest=digest_of(content), content=content) for content in contents]
    MessageContent.objects.bulk_create(rows, 200, ignore_conflicts=True)


def link_to(kind: MessageSubject.Kind, pairs: Iterable[tuple[int, object]]) -> None:
    """Each pair is a message's folio and a row's key."""
    rows = [MessageSubject(message_id=folio, kind=kind, key=str(key)) for folio, key in pairs]
    MessageSubject.objects.bulk_create(rows, 300, ignore_conflicts=True)


def reader_of(row: Instruction) -> int | None:
    """The agent that may read this instruction's messages. None if they name a third party's account."""
    return row.agent_id if row.kind in TO_AGENT_KINDS else None


def tell_of_set_aside(stamp: Stamp, count: int) -> None:
    if count:
        message = gettext_noop("Messages of the depository's link that were set aside: %(count)s.")
        about = {"link": links.MESSAGES_SET_ASIDE, "count": count}
        notify(stamp, Topic.OPERATIONS, "messages.set_aside", Role.OPERATIONS, message, **about)


@lru_cache(maxsize=2)
def _readings(digest: str, _language: str) -> list[Reading]:
    """The pages of a statement may share one long envelope, which is then read once."""
    return read_file(bytes(MessageContent.objects.get(digest=digest).content))


def reading_of(message: Message) -> Reading:
    """What a kept message says, read again from its bytes."""
    readings = _readings(message.body_id, get_language())
    return readings[min(message.place, len(readings) - 1)]
