"""One socket, from its first byte to its last: the logon, and then the session's input and output."""

import asyncio
import logging
import time
from contextlib import suppress
from typing import TYPE_CHECKING

from django.db import Error as DatabaseError

from ccvportal.common.roles import EXCHANGES
from ccvportal.interchange.exchanges.session.clerk import Clerk
from ccvportal.interchange.exchanges.session.rules import faults
from ccvportal.interchange.exchanges.session.rules.logon import Refused, read_logon, refusal
from ccvportal.interchange.exchanges.session.rules.session import Session
from ccvportal.interchange.exchanges.session.rules.wire import MESSAGE_BYTES, Framer, Message, TooLong
from ccvportal.interchange.exchanges.session.store import OutOfStep, Store

if TYPE_CHECKING:
    from ccvportal.interchange.exchanges.session.acceptor import Acceptor

logger = logging.getLogger(__name__)

LOGON_SECONDS, OPEN_SECONDS, SEAT_SECONDS, LINGER_SECONDS, TICK_SECONDS = 5, 30, 0.5, 2, 0.1
READ_BYTES = 32 * 1024
UNSENT_BYTES = 16 * 1024 * 1024


class Connection:
    def __init__(
        self, acceptor: "Acceptor", reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        self.acceptor, self.reader, self.writer = acceptor, reader, writer
        self.host = str((writer.get_extra_info("peername") or ["unknown"])[0])
        self.framer = Framer()
        self.session: Session | None = None
        self.is_open = True
        self.room, self.ended = asyncio.Event(), asyncio.Event()
        self.said_goodbye_at: float | None = None

    @property
    def is_congested(self) -> bool:
        return self.is_open and self.writer.transport.get_write_buffer_size() > UNSENT_BYTES

    @property
    def is_ending(self) -> bool:
        return self.writer.is_closing() or self.reader.at_eof() or bool(self.session and self.session.ending)

    def close(self, at_once: bool = False) -> None:
        if self.is_open:
            self.is_open = False
            self.writer.close()
            # A peer that reads nothing more would keep a polite close waiting.
            asyncio.get_running_loop().call_later(
                0 if at_once else LINGER_SECONDS, self.writer.transport.abort
            )
        self.room.set()

    async def run(self) -> None:
        first = None
        try:
            async with asyncio.timeout(LOGON_SECONDS):
                if self.acceptor.tls:
                    await self.writer.start_tls(self.acceptor.tls)
                first = await self._first_message()
            if first:
                await self._log_on(first)
        except Refused as cause:
            logger.warning("A logon from %s was refused: %s", self.host, cause)
            number = cause.next_out if isinstance(cause, OutOfStep) else None
            self.writer.write(refusal(first, str(cause), time.time(), number) if first else b"")
        except (OSError, TooLong, DatabaseError) as error:
            logger.warning("A connection from %s ended before its logon: %r", self.host, error)
        finally:
            self.close()
            self.ended.set()

    async def _first_message(self) -> Message | None:
        while data := await self.reader.read(READ_BYTES):
            for message in self.framer.feed(data):
                if message is None:
                    raise Refused("The first message is garbled")
                return message
        return None

    async def _log_on(self, first: Message) -> None:
        logon = read_logon(first, EXCHANGES, time.time())
        token_id = await self.acceptor.authenticate(logon)
        async with self.acceptor.seat(logon.exchange, self):
            self.clerk, ending = Clerk(Store(logon, token_id), self), "The connection was cut"
            try:
                next_in, next_out = await self._open()
                self.session = self.clerk.session = session = Session(logon, next_in, next_out, time.time())
                logger.info("%s logged on from %s with %s", logon.exchange, self.host, logon.version.decode())
                await self._converse(session)
                ending = session.ending or ending
                logger.info("%s's session ended: %s", logon.exchange, ending)
            finally:
                await self.clerk.finish(ending)

    async def _open(self) -> tuple[int, int]:
        started = time.monotonic()
        while True:
            try:
                if numbers := await self.clerk.run(self.clerk.store.open, self.host):
                    return numbers
                # A connection to another process may be giving the seat up this very moment.
                if time.monotonic() - started > SEAT_SECONDS:
                    raise Refused("This exchange is logged on already")
            except DatabaseError:
                # On SQLite this write waits for a long step like any other.
                if self.is_ending or time.monotonic() - started > OPEN_SECONDS:
                    raise
            await asyncio.sleep(TICK_SECONDS)

    async def _converse(self, session: Session) -> None:
        self.flush()
        tasks = [asyncio.create_task(job(session)) for job in (self._listen, self._keep_time)]
        try:
            await self.clerk.serve()
            self.flush()
            if not self.clerk.in_doubt:
                await tasks[0]
        except Exception:
            logger.exception("%s's session failed", session.logon.exchange)
            session.ending = "A fault in the CCV's program"
        finally:
            for task in tasks:
                task.cancel()
            self.close()

    async def _listen(self, session: Session) -> None:
        try:
            self._take(session, b"")
            while self.is_open:
                if not self._has_room(session):
                    self.room.clear()
                    await self.room.wait()
                elif data := await self.reader.read(READ_BYTES):
                    self._take(session, data)
                    # A read returns at once while bytes are waiting, which would starve the other tasks.
                    await asyncio.sleep(0)
                else:
                    break
        except OSError as error:
            logger.info("%s's connection broke: %r", session.logon.exchange, error)
        finally:
            self.close()
            self.clerk.wake.set()

    def _take(self, session: Session, data: bytes) -> None:
        now, name, garbled, rejected = time.time(), session.logon.exchange, 0, session.rejected
        try:
            for message in self.framer.feed(data):
                if message is None:
                    garbled += 1
                    continue
                if message.type in (faults.REJECT, b"j"):
                    logger.warning(
                        "%s rejected our message %s: %r", name, message.number(45), message.get(58)[:200]
                    )
                session.receive(message, now)
        except TooLong:
            self.framer = Framer()
            session.end(f"A message may have at most {MESSAGE_BYTES} bytes", now)
        if count := session.rejected - rejected:
            logger.warning("%s of %s's messages were rejected; %s", count, name, session.last_rejection)
        if garbled and not session.ending:
            logger.warning("%s sent %s garbled messages, which were ignored", name, garbled)
        self.clerk.wake.set()
        self.flush()

    def _is_behind(self, session: Session) -> bool:
        """Whether the database is what keeps us from taking more."""
        return session.backlog.is_full or session.out.next > self.clerk.store.unused_out

    def _has_room(self, session: Session) -> bool:
        return bool(session.ending) or not (self._is_behind(session) or self.is_congested)

    async def _keep_time(self, session: Session) -> None:
        while self.is_open:
            await asyncio.sleep(TICK_SECONDS)
            session.tick(time.time(), listening=self.is_congested or not self._is_behind(session))
            if session.backlog:
                self.clerk.wake.set()
            self.flush()

    def flush(self) -> None:
        """Send what the session has written, and close the connection once it is over."""
        if not (session := self.session) or not self.is_open:
            return
        # A number that the database does not know to be taken could be used again after a crash.
        covered = session.out.next <= self.clerk.store.unused_out
        if covered and (data := session.out.take()) and self.said_goodbye_at is None:
            self.writer.write(data)
        if self._has_room(session):
            self.room.set()
        if session.is_over:
            self._say_goodbye(session)

    def _say_goodbye(self, session: Session) -> None:
        if self.said_goodbye_at is None:
            self.said_goodbye_at = time.monotonic()
            if self.writer.can_write_eof():
                with suppress(OSError):
                    self.writer.write_eof()
        if not session.awaits_logout or time.monotonic() - self.said_goodbye_at > LINGER_SECONDS:
            self.close()
            self.clerk.wake.set()
