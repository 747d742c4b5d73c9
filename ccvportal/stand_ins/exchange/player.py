"""The initiator's side of a FIX session: send messages on time, and see each one answered.

It keeps nothing between connections. Each logon resets the numbers, and whatever was sent and not answered
goes again with PossResend, which the CCV knows by its folio.
"""

import asyncio
import ssl
import time
from collections import Counter, OrderedDict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from ccvportal.common.refusals import Refusal
from ccvportal.interchange.exchanges.session.rules import faults
from ccvportal.interchange.exchanges.session.rules.logon import FIX_50_SP2, OUR_NAME
from ccvportal.interchange.exchanges.session.rules.outbound import Answer, Outbound
from ccvportal.interchange.exchanges.session.rules.wire import (
    FIX_44,
    FIXT_11,
    Framer,
    Message,
    TooLong,
    Values,
    body_of,
)

HEARTBEAT_SECONDS, RETRY_SECONDS, TICK_SECONDS = 10, 0.5, 0.002
MOST_UNANSWERED, MOST_AT_ONCE = 15_000, 500


@dataclass(frozen=True)
class Link:
    """``patience`` is how many seconds to go on trying without any report being answered."""

    host: str
    port: int
    exchange: str
    token: str = field(repr=False)
    version: bytes = FIX_44
    tls: ssl.SSLContext | None = None
    patience: float = 60


@dataclass
class Played:
    """``delays`` has the seconds from when each message was due to its answer."""

    accepted: int = 0
    remarks: Counter[str] = field(default_factory=Counter)
    refused: list[tuple[int, str]] = field(default_factory=list)
    delays: list[float] = field(default_factory=list)
    connections: int = 0
    seconds: float = 0


class Cut(Exception):
    """The connection ended before everything was answered."""


class Player:
    def __init__(self, link: Link, messages: Sequence[Answer], due: Sequence[float]) -> None:
        """``due`` gives each message's seconds from the first logon."""
        self.link, self.messages, self.due = link, messages, due
        self.played = Played()
        self.unanswered: OrderedDict[int, int] = OrderedDict()
        self.again: list[int] = []
        self.place = 0
        self.started = self.progressed_at = time.monotonic()

    async def play(self) -> Played:
        while True:
            try:
                await self._connection()
                return self.played
            except (OSError, Cut, TooLong) as cause:
                self.again = sorted([*self.again, *self.unanswered.values()])
                self.unanswered.clear()
                hopeless = isinstance(cause, ssl.SSLCertVerificationError)
                if hopeless or time.monotonic() - self.progressed_at > self.link.patience:
                    raise self._failure(str(cause) or "no answer") from cause
                await asyncio.sleep(RETRY_SECONDS)

    def _failure(self, cause: str) -> Refusal:
        done = f"{len(self.played.delays)} of {len(self.messages)} messages were answered"
        return Refusal("fix_failed", f"Gave up on {self.link.host}:{self.link.port}: {cause}. {done}.")

    async def _connection(self) -> None:
        link = self.link
        async with asyncio.timeout(HEARTBEAT_SECONDS):
            self.reader, self.writer = await asyncio.open_connection(link.host, link.port, ssl=link.tls)
        self.framer, self.expected = Framer(), 1
        self.out = Outbound(link.version, link.exchange.encode(), OUR_NAME, 1, time.time())
        sending = None
        try:
            await self._log_on()
            sending = asyncio.create_task(self._keep_sending())
            while len(self.played.delays) < len(self.messages):
                for message in await self._read():
                    self._hear(message)
            self.played.seconds = time.monotonic() - self.started
            sending.cancel()
            with suppress(OSError, Cut):
                self._send(Answer(faults.LOGOUT, b""))
                while all(message.type != faults.LOGOUT for message in await self._read()):
                    pass
        finally:
            if sending:
                sending.cancel()
            self.writer.transport.abort()

    async def _log_on(self) -> None:
        application = FIX_50_SP2 if self.link.version == FIXT_11 else None
        terms: Values = [
            (98, 0),
            (108, HEARTBEAT_SECONDS),
            (141, "Y"),
            (554, self.link.token),
            (1137, application),
        ]
        self._send(Answer(faults.LOGON, body_of(terms)))
        reply = (await self._read())[0]
        if reply.type != faults.LOGON:
            text = reply.get(58).decode("latin-1")
            # The CCV may not have noticed yet that our last connection is gone.
            raise Cut(text) if "logged on already" in text else self._failure(text)
        if not self.played.connections:
            self.started = time.monotonic()
        self.played.connections += 1

    async def _read(self) -> list[Message]:
        messages: list[Message] = []
        while not messages:
            async with asyncio.timeout(3 * HEARTBEAT_SECONDS):
                if not (data := await self.reader.read(1 << 16)):
                    raise Cut("the connection was closed")
            messages = [message for message in self.framer.feed(data) if message]
        for message in messages:
            if message.number(34) != self.expected:
                raise Cut("a message was lost")
            self.expected += 1
        if time.monotonic() - self.progressed_at > self.link.patience and self.unanswered:
            raise Cut("the reports are not being answered")
        return messages

    def _send(self, *messages: Answer) -> None:
        now = time.time()
        for message in messages:
            self.out.send(message, now)
        self.writer.write(self.out.take())

    async def _keep_sending(self) -> None:
        while True:
            if not self.unanswered and not self.again:
                self.progressed_at = time.monotonic()
            batch = self._now_due()
            if batch or time.time() - self.out.wrote_at >= HEARTBEAT_SECONDS:
                self._send(*batch or [Answer(faults.HEARTBEAT, b"")])
            wait = self.started + self.due[self.place] - time.monotonic() if self.place < len(self.due) else 1
            await asyncio.sleep(TICK_SECONDS if self.again else min(max(wait, TICK_SECONDS), 1))

    def _now_due(self) -> list[Answer]:
        batch: list[Answer] = []
        elapsed = time.monotonic() - self.started
        while len(batch) < MOST_AT_ONCE and len(self.unanswered) < MOST_UNANSWERED:
            if self.again:
                place = self.again.pop(0)
                message = self.messages[place]._replace(body=b"97=Y\x01" + self.messages[place].body)
            elif self.place < len(self.due) and self.due[self.place] <= elapsed:
                place, message, self.place = self.place, self.messages[self.place], self.place + 1
            else:
                break
            self.unanswered[self.out.next + len(batch)] = place
            batch.append(message)
        return batch

    def _hear(self, message: Message) -> None:
        text = message.values.get(b"58", b"").decode("latin-1")
        if message.type == b"AR" and self.unanswered:
            # Reports are acknowledged in the order in which they were sent.
            self._answered(next(iter(self.unanswered)), message.get(939) == b"0", text)
        elif message.type in (faults.REJECT, b"j") and (number := message.number(45) or 0) in self.unanswered:
            self._answered(number, False, text)
        elif message.type == faults.TEST_REQUEST:
            self._send(Answer(faults.HEARTBEAT, body_of([(112, message.get(112))])))
        elif message.type in (faults.LOGOUT, faults.RESEND_REQUEST):
            raise Cut(text or "the session was ended")

    def _answered(self, number: int, accepted: bool, text: str) -> None:
        place, played = self.unanswered.pop(number), self.played
        self.progressed_at = time.monotonic()
        played.delays.append(self.progressed_at - self.started - self.due[place])
        if not accepted:
            played.refused.append((place, text))
            return
        played.accepted += 1
        if text:
            played.remarks[text.partition(":")[0]] += 1


def play(link: Link, messages: Sequence[Answer], due: Sequence[float]) -> Played:
    return asyncio.run(Player(link, messages, due).play())
