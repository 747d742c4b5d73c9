"""Applying everything that one message says. An entry that is refused never holds up the others."""

from collections.abc import Mapping

from django.utils.translation import gettext as _

from ccvportal.common.clock import Stamp
from ccvportal.common.refusals import Refusal
from ccvportal.custody.models import Instruction
from ccvportal.interchange.depository import receipts
from ccvportal.interchange.depository.arrivals import Arrival
from ccvportal.interchange.depository.messages import advices, answers
from ccvportal.interchange.depository.messages.keeping import link_to, reader_of
from ccvportal.interchange.depository.messages.pages import apply_page
from ccvportal.interchange.formats.incoming import Reading
from ccvportal.interchange.formats.values import Confirmation, Fault, Item, Note, Page, Status
from ccvportal.interchange.models import Message, MessageSubject, Receipt

State = Message.State
# A message takes the first of these that any of its entries has.
WEIGHT = (State.SET_ASIDE, State.WAITING, State.APPLIED, State.REPEATED)
MOST_REASONS = 20
# Free text may speak of anybody.
FREE_FORMAT = ("MT199", "MT299", "MT196", "MT296")


class Application:
    """One message being applied. The caller holds the lock."""

    def __init__(self, stamp: Stamp, message: Message, pages: Mapping[str, Page] | None = None) -> None:
        self.stamp, self.message, self.pages = stamp, message, pages or {}
        self.states: set[Message.State] = {State.REPEATED}
        self.reasons: list[str] = []
        self.instructions: list[Instruction] = []
        self.arrivals: list[Arrival] = []

    def run(self, reading: Reading) -> None:
        self.take(reading, 0, len(reading.items))
        self.finish(reading, receipts.book_arrivals(self.stamp, self.arrivals) if self.arrivals else [])

    def take(self, reading: Reading, start: int, count: int) -> None:
        """Apply some of its entries. Its credits are only gathered, in ``arrivals``."""
        for number, item in enumerate(reading.items[start : start + count], start + 1):
            try:
                self._apply(item)
            except Refusal as refusal:
                self.states.add(State.SET_ASIDE)
                placed = _("Entry %(number)s: %(reason)s") % {"number": number, "reason": refusal.message}
                self.reasons.append(placed if reading.items[1:] else refusal.message)

    def finish(self, reading: Reading, booked: list[receipts.Outcome]) -> None:
        message = self.message
        if booked:
            self._booked(booked)
        link_to(MessageSubject.Kind.INSTRUCTION, ((message.pk, row) for row in self.instructions))
        if State.WAITING in self.states and not message.pages.filter(counted=False).exists():
            # The rest of the statement came after this page: in the same message, or between its parts.
            self.states = self.states - {State.WAITING} | {State.APPLIED}
        message.state = next(state for state in WEIGHT if state in self.states)
        message.reason = "\n".join(list(dict.fromkeys(self.reasons))[:MOST_REASONS])
        about_one = reading.alone and len(reading.items) == 1 and message.kind not in FREE_FORMAT
        if about_one and self.instructions and not message.needs_a_person:
            message.agent_id = reader_of(self.instructions[0])

    def _told(self, something_new: bool) -> None:
        self.states.add(State.APPLIED if something_new else State.REPEATED)

    def _apply(self, item: Item) -> None:
        if isinstance(item, Fault):
            raise Refusal("unusable_entry", item.reason)
        if isinstance(item, Note):
            self.reasons.append(item.text)
        elif isinstance(item, Page):
            self.states.add(apply_page(self.stamp, self.message, item, self.pages))
        elif isinstance(item, Status | Confirmation):
            self._reply(item)
        else:
            self._credit(advices.arrival_in(self.message, item))

    def _reply(self, reply: Status | Confirmation) -> None:
        stamp, fingerprint = self.stamp, advices.fingerprint(self.message)
        row = answers.instruction_named(reply.references)
        if not row and isinstance(reply, Confirmation):
            row = answers.instruction_paid(reply)
        if row:
            self.instructions.append(row)
            if isinstance(reply, Confirmation):
                self._told(answers.apply_confirmation(stamp, row, reply))
            elif answers.apply_status(stamp, row, reply, fingerprint):
                self._told(True)
            else:
                self.reasons.append(reply.reason[:500])
        elif isinstance(reply, Confirmation) and (
            outcome := receipts.book_debit(stamp, advices.debit_in(self.message, reply))
        ):
            self._booked([outcome])
        else:
            raise answers.unknown(reply.references)

    def _booked(self, outcomes: list[receipts.Outcome]) -> None:
        self._told(any(one.new for one in outcomes))
        rows = [one.receipt for one in outcomes if one.receipt]
        self.reasons += [row.cause for row in rows if row.state == Receipt.State.UNUSABLE]
        link_to(MessageSubject.Kind.RECEIPT, ((self.message.pk, row.pk) for row in rows))

    def _credit(self, arrival: Arrival) -> None:
        try:
            row = answers.instruction_named([*(one.value for one in arrival.references), arrival.detail])
        except Refusal:
            row = None
        if row and advices.is_other_leg(self.stamp, row, arrival):
            self.instructions.append(row)
            self._told(advices.apply_other_leg(self.stamp, row, arrival))
        else:
            self.arrivals.append(arrival)
