"""Our side of a session: numbering what is sent, and sending it again."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ccvportal.interchange.exchanges.session.rules.faults import SEQUENCE_RESET
from ccvportal.interchange.exchanges.session.rules.wire import Message, body_of, frame, timestamp

# The sub-ids, locations and third parties of a message, and where its answer puts each.
ROUTE_BACK = {b"50": 57, b"57": 50, b"142": 143, b"143": 142, b"115": 128, b"128": 115}
ROUTE_BACK |= {b"116": 129, b"129": 116, b"144": 145, b"145": 144}


class Answer(NamedTuple):
    """A message without the header fields that the session gives it."""

    type: bytes
    body: bytes


class Sent(NamedTuple):
    number: int
    at: float
    answer: Answer


def route_back(message: Message) -> bytes:
    """The header fields that lead an answer to where this message came from."""
    if ROUTE_BACK.keys().isdisjoint(message.values):
        return b""
    return body_of((ours, message.values.get(theirs, b"")[:64]) for theirs, ours in ROUTE_BACK.items())


class Outbound:
    """Messages take their numbers in the order in which they are written.

    While a transaction that has taken numbers commits, anything else is held, so that it cannot overtake.
    """

    def __init__(self, version: bytes, sender: bytes, target: bytes, number: int, now: float) -> None:
        self.version, self.sender, self.target = version, sender, target
        self.next = number
        self.wrote_at = now
        self.written: list[bytes] = []
        self.held: list[Answer] | None = None

    def take(self) -> bytes:
        """What has been written since the last time."""
        written, self.written = self.written, []
        return b"".join(written)

    def send(self, answer: Answer, now: float) -> None:
        if self.held is None:
            self._write(answer, self.next, now)
            self.next += 1
        else:
            self.held.append(answer)

    def hold(self) -> int:
        """The next number, which stays free until ``release``."""
        self.held = self.held or []
        return self.next

    def release(self, answers: Sequence[Answer], numbered_at: float, now: float) -> None:
        """Send what has been committed, and then what waited for it."""
        held, self.held = self.held or [], None
        for answer in answers:
            self.send(answer, numbered_at)
        for answer in held:
            self.send(answer, now)

    def resend(self, first: int, last: int, kept: Iterable[Sent], now: float) -> None:
        """Send these numbers again: the answers that were kept, and gap fills for the rest."""
        for number, at, answer in kept:
            self._fill(first, number, now)
            self._write(answer, number, now, original=min(at, now))
            first = number + 1
        self._fill(first, last + 1, now)

    def _fill(self, first: int, following: int, now: float) -> None:
        if first < following:
            self._write(Answer(SEQUENCE_RESET, body_of([(36, following), (123, "Y")])), first, now, now)

    def _write(self, answer: Answer, number: int, now: float, original: float | None = None) -> None:
        again = b"" if original is None else b"43=Y\x01122=%b\x01" % timestamp(original)
        values = (answer.type, number, self.sender, timestamp(now), self.target, again, answer.body)
        self.written.append(
            frame(self.version, b"35=%b\x0134=%d\x0149=%b\x0152=%b\x0156=%b\x01%b%b" % values)
        )
        self.wrote_at = now
