"""Working through a session's backlog on a thread of its own, so the socket never waits for the books."""

import asyncio
import logging
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any, Protocol, TypeVar

from django.db import DataError, IntegrityError
from django.db import Error as DatabaseError

from ccvportal.interchange.exchanges.session.rules.backlog import BATCH, Report, Resend
from ccvportal.interchange.exchanges.session.rules.logon import Refused
from ccvportal.interchange.exchanges.session.rules.session import Session
from ccvportal.interchange.exchanges.session.store import SPARE_NUMBERS, Progress, Store

logger = logging.getLogger(__name__)
Result = TypeVar("Result")

# Each transaction has a fixed cost and holds the books' lock, so a trickle of reports is let gather.
GATHER_SECONDS = 0.05
SAVE_SECONDS, TIDY_SECONDS, RETRY_SECONDS, COMPLAIN_SECONDS = 2, 3600, 0.25, 30


class Line(Protocol):
    """What the clerk needs of the connection."""

    @property
    def is_open(self) -> bool: ...

    @property
    def is_congested(self) -> bool: ...

    def flush(self) -> None: ...


class Clerk:
    session: Session

    def __init__(self, store: Store, line: Line) -> None:
        self.store, self.line, self.exchange = store, line, store.logon.exchange
        self.thread = ThreadPoolExecutor(1, f"fix-{self.exchange}")
        self.loop = asyncio.get_running_loop()
        self.wake = asyncio.Event()
        self.most = BATCH
        self.in_doubt = False
        self.saved_at = self.tidied_at = time.monotonic()
        self.booked_at = self.complained_at = float("-inf")

    async def run(self, job: Callable[..., Result], *arguments: Any) -> Result:
        return await self.loop.run_in_executor(self.thread, partial(job, *arguments))

    async def serve(self) -> None:
        """Work until the connection has closed and what it left is stored, or cannot be."""
        session = self.session
        while self.line.is_open or session.backlog:
            try:
                await self._next()
            except Refused as refusal:
                self._abandon(str(refusal))
                return
            except DatabaseError as error:
                self._complain(error)
                if session.out.held is not None:
                    self._abandon("The database failed during a commit. Log on again")
                if self.in_doubt or not self.line.is_open:
                    return
                await asyncio.sleep(RETRY_SECONDS)
                with suppress(DatabaseError, Refused):
                    await self._save()
            self.line.flush()

    def _abandon(self, why: str) -> None:
        # Whether a failed commit used the numbers that it took is not known, so nothing may be sent.
        self.in_doubt = self.session.out.held is not None
        self.session.abandon(why, time.time())

    def _complain(self, error: Exception) -> None:
        if time.monotonic() - self.complained_at > COMPLAIN_SECONDS:
            self.complained_at = time.monotonic()
            cause = str(error).partition("\n")[0]
            logger.warning("%s's session waits for the database: %s", self.exchange, cause)

    async def _next(self) -> None:
        session, idle = self.session, time.monotonic() - self.saved_at
        job = session.backlog.jobs[0] if session.backlog else None
        if isinstance(job, Report):
            await self._book()
        elif idle >= SAVE_SECONDS or session.out.next > self.store.unused_out - SPARE_NUMBERS // 2:
            await self._save()
        elif isinstance(job, Resend) and not self.line.is_congested:
            await self._resend(job)
        elif job and not isinstance(job, Resend):
            await self.run(self.store.restart, self._hold)
            session.restarted(time.time())
        else:
            self.wake.clear()
            with suppress(TimeoutError):
                await asyncio.wait_for(self.wake.wait(), SAVE_SECONDS - idle)

    def progress(self) -> Progress:
        session = self.session
        next_in = None if session.backlog else session.next_in
        missing_to = min(session.early.messages, default=session.early.highest + 1) - 1
        missing_to = missing_to if missing_to >= session.next_in else 0
        return Progress(
            next_in, session.out.next, session.heard_at, missing_to, session.skipped, session.rejected
        )

    def _hold(self) -> Progress:
        """From the store's thread: stop the session from using any more numbers."""

        async def hold() -> Progress:
            self.session.out.hold()
            return self.progress()

        return asyncio.run_coroutine_threadsafe(hold(), self.loop).result()

    async def _save(self) -> None:
        tidy = time.monotonic() - self.tidied_at > TIDY_SECONDS
        await self.run(self.store.save, self.progress(), tidy)
        self.saved_at = time.monotonic()
        self.tidied_at = self.saved_at if tidy else self.tidied_at

    async def _book(self) -> None:
        session = self.session
        if len(session.backlog.jobs) < self.most:
            await asyncio.sleep(self.booked_at + GATHER_SECONDS - time.monotonic())
        self.booked_at, reports = time.monotonic(), session.backlog.batch(self.most)
        try:
            stored = await self.run(self.store.book, reports, self._hold)
        except Exception as error:
            passing = isinstance(error, Refused | DatabaseError) and not isinstance(
                error, DataError | IntegrityError
            )
            if passing or session.out.held is not None:
                raise
            # A fault of the program. Halving finds the report that causes it.
            self.most = max(1, len(reports) // 2)
            if len(reports) > 1:
                return
            logger.exception("%s's message %s could not be processed", self.exchange, reports[0].number)
            stored = await self.run(self.store.give_up_on, reports[0], self._hold)
            session.rejected += 1
        self.most, self.saved_at = min(BATCH, 2 * self.most), time.monotonic()
        session.answered(len(reports), stored.answers, stored.at, time.time())

    async def _resend(self, job: Resend) -> None:
        session = self.session
        job.last = min(job.last or session.out.next, session.out.next - 1)
        if job.first <= job.last and self.line.is_open:
            kept, upto = await self.run(self.store.kept, job.first, job.last)
            session.out.resend(job.first, upto, kept, time.time())
            job.first = upto + 1
        else:
            session.answered(1, [], time.time(), time.time())

    async def finish(self, ending: str) -> None:
        try:
            if self.store.holder:
                known = hasattr(self, "session") and not self.in_doubt and self.session.out.held is None
                await self.run(self.store.close, self.progress() if known else None, ending)
        except (DatabaseError, Refused) as error:
            logger.warning("The end of %s's session was not stored: %s", self.exchange, error)
        finally:
            await self.run(self.store.seat.leave)
            self.thread.shutdown(wait=False)
