"""Taking in the depository's messages. Each has a transaction of its own, or several if it is long."""

import logging
from collections.abc import Mapping, Sequence
from datetime import timedelta
from functools import partial, update_wrapper
from typing import NamedTuple

from django.db import InterfaceError, OperationalError, transaction
from django.db.models import F
from django.utils.translation import gettext as _

from ccvportal.common import audit, bulk
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.packing import packed
from ccvportal.common.refusals import Refusal
from ccvportal.custody.models import Instruction
from ccvportal.files.words import from_system, shown
from ccvportal.interchange.depository.messages.applying import Application
from ccvportal.interchange.depository.messages.keeping import (
    digest_of,
    keep_contents,
    reading_of,
    tell_of_set_aside,
)
from ccvportal.interchange.depository.messages.pages import read_ahead
from ccvportal.interchange.depository.messages.queries import needing_a_person
from ccvportal.interchange.depository.parts import book_in_parts, parts_of
from ccvportal.interchange.depository.receipts import Outcome
from ccvportal.interchange.depository.reconciliation.reviewing import reviewing_once
from ccvportal.interchange.formats.incoming import Reading, read_file
from ccvportal.interchange.formats.values import Item, Page, Status, cancellation_reference
from ccvportal.interchange.models import Message, MessageSubject

logger = logging.getLogger(__name__)
State, Channel = Message.State, Message.Channel
DEBITS = ("MT546", "MT900", "sese.025", "camt.054")
EARLIEST_DEBIT = timedelta(days=7)
ENTRIES_AT_A_TIME, BALANCES_AT_A_TIME = 50, 10_000
INCOMING = Message.objects.filter(direction=Message.Direction.IN)


class Result(NamedTuple):
    """What became of a message this time. One that had been applied before is ``repeated``."""

    message: Message
    state: Message.State

    @property
    def reason(self) -> str:
        return self.message.reason


def _apply(
    stamp: Stamp, message: Message, reading: Reading, pages: Mapping[str, Page] | None = None
) -> Application:
    application = Application(stamp, message, pages)
    if reading.fault:
        message.state, message.reason = State.UNREADABLE, reading.fault
    else:
        application.run(reading)
    message.save()
    return application


def _catch_up(stamp: Stamp, application: Application) -> None:
    """Try again the statuses of these instructions that were set aside, which may only have come early."""
    if application.message.state != State.APPLIED or not application.instructions:
        return
    about = MessageSubject.objects.filter(
        kind=MessageSubject.Kind.INSTRUCTION,
        key__in=[row.reference for row in application.instructions][:500],
    )
    for early in INCOMING.filter(state=State.SET_ASIDE, pk__in=about.values("message")).order_by("folio"):
        reading = reading_of(early)
        if not any(isinstance(item, Status) for item in reading.items):
            continue
        if _is_long(reading):
            # If that fails, it is logged and the message stays set aside.
            later = partial(_catch_up_long, stamp, early, reading, application.instructions)
            transaction.on_commit(update_wrapper(later, _catch_up_long), robust=True)
        else:
            _apply(stamp, early, reading)


def _catch_up_long(stamp: Stamp, early: Message, reading: Reading, about: Sequence[Instruction]) -> None:
    """Only if its statuses of these instructions now tell something is the rest of it tried again."""
    names = {name for row in about for name in (row.reference, cancellation_reference(row.reference))}
    trial = Application(stamp, early)
    for place, item in enumerate(reading.items):
        if isinstance(item, Status) and not names.isdisjoint(map(str.upper, item.references)):
            locked(trial.take)(reading, place, 1)
    if State.APPLIED in trial.states:
        application, booked = _take_in_parts(stamp, early, reading)
        application.states.add(State.APPLIED)
        _conclude(stamp, application, reading, booked)


def retry_debits(stamp: Stamp) -> None:
    """A debit that names no instruction may come before the books expect it, as a reverse split's does."""
    recent = INCOMING.filter(state=State.SET_ASIDE, kind__in=DEBITS, at__gte=stamp.at - EARLIEST_DEBIT)
    for early in recent.exclude(subjects__kind=MessageSubject.Kind.INSTRUCTION).order_by("folio"):
        _apply(stamp, early, reading_of(early))


@locked
def _receive(
    stamp: Stamp,
    reading: Reading,
    digest: str,
    name: str,
    channel: str,
    failure: str = "",
    pages: Mapping[str, Page] | None = None,
) -> Result:
    if message := INCOMING.filter(body=digest, place=reading.place).first():
        INCOMING.filter(pk=message.pk).update(times=F("times") + 1, last_at=stamp.at)
        message.refresh_from_db()
        if message.state == State.SET_ASIDE and not failure:
            _catch_up(stamp, _apply(stamp, message, reading, pages))
        elif message.state == State.APPLIED:
            return Result(message, State.REPEATED)
        return Result(message, State(message.state))
    if not reading.place:
        keep_contents([reading.raw])
    message = Message.objects.create(
        direction=Message.Direction.IN,
        kind=reading.kind,
        reference=reading.reference[:100],
        at=stamp.at,
        last_at=stamp.at,
        channel=channel,
        file_name=shown("/".join(filter(None, [from_system(name), reading.member]))),
        body_id=digest,
        place=reading.place,
        state=State.SET_ASIDE,
        reason=failure,
    )
    if not failure:
        _catch_up(stamp, _apply(stamp, message, reading, pages))
    audit.record(stamp, "message.receive", message, digest=digest, state=str(message.state))
    return Result(message, State(message.state))


def _failure(error: Exception, name: str) -> str:
    """Why a message is set aside. A fault of the database itself is raised."""
    if isinstance(error, OperationalError | InterfaceError):
        raise error
    if isinstance(error, Refusal):
        return str(error)
    logger.error("A message of %r could not be applied", name, exc_info=error)
    return _("It could not be applied. See the log.")


def _cost(item: Item) -> int:
    if not isinstance(item, Page):
        return 1
    return 1 + (len(item.balances) + len(item.movements or ())) * ENTRIES_AT_A_TIME // BALANCES_AT_A_TIME


def _is_long(reading: Reading) -> bool:
    return not reading.fault and sum(map(_cost, reading.items)) > ENTRIES_AT_A_TIME


def _take_in_parts(stamp: Stamp, message: Message, reading: Reading) -> tuple[Application, list[Outcome]]:
    """Apply a few entries in each transaction. What the message then becomes is left to the caller."""
    application = Application(stamp, message, read_ahead(reading))
    costs = (([place], _cost(item)) for place, item in enumerate(reading.items))
    for places in packed(costs, ENTRIES_AT_A_TIME):
        locked(application.take)(reading, places[0], len(places))
    arrivals = application.arrivals
    return application, book_in_parts(stamp, arrivals, parts_of(stamp, arrivals))


@locked
def _conclude(stamp: Stamp, application: Application, reading: Reading, booked: list[Outcome]) -> None:
    message = application.message
    message.refresh_from_db()
    if message.state == State.SET_ASIDE:
        application.finish(reading, booked)
        message.save()
        _catch_up(stamp, application)
        audit.record(stamp, "message.retry", message, state=str(message.state))


def _receive_long(stamp: Stamp, reading: Reading, digest: str, name: str, channel: str) -> Result:
    """Until its last part is done it is set aside, so a resend completes it."""
    unfinished = _("It is being applied in parts. If it stays so, the work broke off: try it again.")
    message, state = kept = _receive(stamp, reading, digest, name, channel, unfinished)
    if state != State.SET_ASIDE:
        return kept
    try:
        application, booked = _take_in_parts(stamp, message, reading)
        _conclude(stamp, application, reading, booked)
    except Exception as error:
        INCOMING.filter(pk=message.pk, state=State.SET_ASIDE).update(reason=_failure(error, name))
        message.refresh_from_db()
    return Result(message, State(message.state))


@article("305", "353")
def receive(stamp: Stamp, name: str, readings: Sequence[Reading], channel: str) -> list[Result]:
    """Keep and apply what ``read_file`` gave. Only a fault of the database itself is raised."""
    results, digest = [], ""
    for reading in readings:
        digest = digest if reading.place else digest_of(reading.raw)
        try:
            with reviewing_once():
                results.append(
                    _receive_long(stamp, reading, digest, name, channel)
                    if _is_long(reading)
                    else _receive(stamp, reading, digest, name, channel, pages=read_ahead(reading))
                )
        except Exception as error:
            results.append(_receive(stamp, reading, digest, name, channel, _failure(error, name)))
    if new := [one.message.pk for one in results if one.message.needs_a_person and one.message.times == 1]:
        _tell(stamp, new)
    return results


@locked
def _tell(stamp: Stamp, folios: list[int]) -> None:
    tell_of_set_aside(stamp, needing_a_person(stamp.at).filter(pk__in=bulk.among(folios)).count())


def receive_file(stamp: Stamp, name: str, content: bytes, channel: str = Channel.DIRECT) -> list[Result]:
    """Any of the depository's messages, several of them, or a zip. It is read before the lock is taken."""
    return receive(stamp, name, read_file(content), channel)


def _require_standing(message: Message) -> None:
    message.refresh_from_db()
    if not (message.needs_a_person or message.state == State.WAITING):
        raise Refusal("not_set_aside", _("Message %(folio)s is no longer set aside.") % {"folio": message})


def retry(stamp: Stamp, message: Message) -> None:
    """Apply it as if it came now, in parts if it is long. What it has already done counts once."""
    _require_standing(message)
    if message.direction == Message.Direction.OUT:
        _withdraw(stamp, message)
        return
    reading = reading_of(message)
    with reviewing_once():
        if _is_long(reading):
            _end_retry(stamp, reading, *_take_in_parts(stamp, message, reading))
        else:
            _retry_whole(stamp, message, reading, read_ahead(reading))


def _note_retry(stamp: Stamp, message: Message) -> None:
    if not message.needs_a_person:
        message.resolved_at, message.resolved_by = stamp.at, stamp.actor
    message.save()
    audit.record(stamp, "message.retry", message, state=str(message.state))


@locked
def _withdraw(stamp: Stamp, message: Message) -> None:
    """Its instruction is then written again."""
    _require_standing(message)
    message.state = State.WITHDRAWN
    _note_retry(stamp, message)


@locked
def _retry_whole(stamp: Stamp, message: Message, reading: Reading, pages: Mapping[str, Page]) -> None:
    _require_standing(message)
    _catch_up(stamp, _apply(stamp, message, reading, pages))
    _note_retry(stamp, message)


@locked
def _end_retry(stamp: Stamp, reading: Reading, application: Application, booked: list[Outcome]) -> None:
    message = application.message
    message.refresh_from_db()
    # Staff may have dismissed it meanwhile.
    if message.state != State.DISMISSED:
        application.finish(reading, booked)
        _note_retry(stamp, message)
        _catch_up(stamp, application)


@locked
def dismiss(stamp: Stamp, message: Message, reason: str) -> None:
    """It stays kept, and moves nothing more."""
    _require_standing(message)
    if not reason.strip():
        raise Refusal("reason_required", _("Say why it needs nothing more."))
    message.pages.filter(counted=False).delete()
    message.state, message.resolution = State.DISMISSED, reason
    message.resolved_at, message.resolved_by = stamp.at, stamp.actor
    message.save()
    audit.record(stamp, "message.dismiss", message, reason=reason)
