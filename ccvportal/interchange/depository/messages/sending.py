"""Turning instructions into messages. Each is kept, and committed, before it leaves."""

from collections.abc import Iterable
from datetime import date

from django.db.models import Exists, OuterRef, QuerySet, Value
from django.db.models.functions import Concat, Substr
from django.utils.translation import gettext as _

from ccvportal.common import audit, bulk
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.custody.instructions import queries as instructions
from ccvportal.custody.instructions.sending import address_waiting, flag_overdue, mark_sent
from ccvportal.custody.locations.cover import covered
from ccvportal.custody.models import Instruction
from ccvportal.interchange.depository.messages.keeping import (
    digest_of,
    keep_contents,
    link_to,
    reader_of,
    tell_of_set_aside,
)
from ccvportal.interchange.depository.messages.link import Standard, parties, standard_of
from ccvportal.interchange.depository.messages.orders import OUTGOING, orders_of
from ccvportal.interchange.formats.iso15022 import orders as iso15022
from ccvportal.interchange.formats.iso20022 import orders as iso20022
from ccvportal.interchange.formats.values import Order, cancellation_reference
from ccvportal.interchange.models import Message, MessageSubject

State = Message.State


def _to_send(day: date) -> list[Instruction]:
    unwritable = OUTGOING.filter(
        state__in=[State.SET_ASIDE, State.DISMISSED], reference=OuterRef("reference")
    )
    rows = list(instructions.ready_to_send(day).exclude(Exists(unwritable)))
    return covered(rows, day) if rows else []


def _to_cancel() -> QuerySet[Instruction]:
    """Those that staff cancelled after their message was written, and that nobody has asked back yet."""
    sent = OUTGOING.filter(reference=OuterRef("reference")).exclude(kind="")
    asked = OUTGOING.filter(reference=Concat(Value("C"), Substr(OuterRef("reference"), 2)))
    rows = instructions.instructions().filter(returned__gt=0, state=Instruction.State.CANCELLED)
    return rows.filter(Exists(sent), ~Exists(asked))


def _written(order: Order, row: Instruction, standard: Standard, stamp: Stamp) -> tuple[str, bytes]:
    link, again = parties(), row.times_sent > 0
    if standard == Standard.ISO_15022:
        return iso15022.instruction(order, link, again) if row.is_open else iso15022.cancellation(order, link)
    if row.is_open:
        return iso20022.instruction(order, link, stamp.at, again)
    return iso20022.cancellation(order, link, stamp.at)


@article("353")
@locked
def _write(stamp: Stamp, standard: Standard, channel: Message.Channel) -> None:
    """Under one lock with marking them sent, so that no cancellation slips in between."""
    rows = [*_to_send(stamp.day), *_to_cancel()]
    messages, contents = list[Message](), list[bytes]()
    for row, order in zip(rows, orders_of(rows, stamp.day), strict=True):
        reference = row.reference if row.is_open else cancellation_reference(row.reference)
        message = Message(direction=Message.Direction.OUT, reference=reference, at=stamp.at, last_at=stamp.at)
        try:
            message.kind, content = _written(order, row, standard, stamp)
            ending = "fin" if standard == Standard.ISO_15022 else "xml"
            message.file_name = f"{reference}-{row.times_sent + 1 if row.is_open else 1}.{ending}"
            message.state, message.agent_id = State.QUEUED, reader_of(row)
        except ValueError:
            content, message.state = b"", State.SET_ASIDE
            message.reason = _(
                "Its amount, an account or its security's key is too long for this standard. "
                "Cancel the instruction, or see to it by hand."
            )
        message.channel, message.body_id = channel, digest_of(content)
        messages.append(message)
        contents.append(content)
    if not messages:
        return
    keep_contents(contents)
    Message.objects.bulk_create(messages, 200)
    link_to(MessageSubject.Kind.INSTRUCTION, ((one.pk, row) for one, row in zip(messages, rows, strict=True)))
    mark_sent(stamp, [row for row, one in zip(rows, messages, strict=True) if one.kind and row.is_open])
    together = digest_of("".join(one.body_id for one in messages).encode())
    audit.record(stamp, "message.write", len(messages), first=messages[0].pk, digest=together)
    tell_of_set_aside(stamp, sum(one.needs_a_person for one in messages))


def address(stamp: Stamp) -> None:
    if instructions.without_account().exists():
        address_waiting(stamp)


def flag_late(stamp: Stamp) -> None:
    if instructions.overdue(stamp.at).filter(flagged_at=None).exists():
        flag_overdue(stamp)


def waiting_to_leave(stamp: Stamp, channel: Message.Channel, standard: str | None = None) -> list[Message]:
    """Write the messages that are due, and return all that have not left. Idle, it takes no lock."""
    address(stamp)
    if _to_send(stamp.day) or _to_cancel().exists():
        _write(stamp, standard_of(standard), channel)
    queued = OUTGOING.filter(state=State.QUEUED)
    if not queued.exists():
        return []
    ended = Instruction.objects.filter(reference=OuterRef("reference"), ended_at__isnull=False)
    if stale := list(queued.filter(Exists(ended))):
        mark(stale, State.WITHDRAWN)
    return list(queued.select_related("body").order_by("folio"))


@locked
def mark(messages: Iterable[Message], state: Message.State = State.SENT) -> None:
    OUTGOING.filter(pk__in=bulk.among([one.pk for one in messages]), state=State.QUEUED).update(state=state)


def messages_to_send(stamp: Stamp, standard: str | None = None) -> list[tuple[str, bytes]]:
    """Names and contents, for a stand-in within the program. They count as delivered."""
    if messages := waiting_to_leave(stamp, Message.Channel.DIRECT, standard):
        mark(messages)
    return [(one.file_name, one.content) for one in messages]
