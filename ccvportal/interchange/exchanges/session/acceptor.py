"""The listening socket of ``ccv fix``, and the connections that it has let in."""

import asyncio
import logging
import ssl
import time
from collections import Counter
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress
from typing import TypeVar

from django.db import connection as database

from ccvportal.interchange.exchanges.session import seats
from ccvportal.interchange.exchanges.session.connection import Connection
from ccvportal.interchange.exchanges.session.rules.logon import Logon, Refused

logger = logging.getLogger(__name__)
Result = TypeVar("Result")

MOST_STRANGERS = 64
GRACE_SECONDS, HANDOVER_SECONDS, STOP_SECONDS, ALIVE_SECONDS = 0.3, 8, 20, 10


class Acceptor:
    """``alive`` is called every few seconds, and may use the database."""

    def __init__(self, tls: ssl.SSLContext | None, alive: Callable[[], None]) -> None:
        self.tls, self.alive = tls, alive
        self.strangers: list[Connection] = []
        self.seated: dict[str, Connection] = {}
        self.doorman = ThreadPoolExecutor(2, "fix-logons")
        self.stopping = asyncio.Event()

    async def serve(self, host: str, port: int, listening: Callable[[], None]) -> None:
        """Accept connections until ``stopping`` is set, and then log the exchanges out."""
        server = await asyncio.start_server(self._accept, host, port)
        life = asyncio.create_task(self._show_life())
        listening()
        await self.stopping.wait()
        life.cancel()
        server.close()
        everyone = [*self.strangers, *self.seated.values()]
        for connection in everyone:
            if connection.session:
                connection.session.end("The CCV's FIX service is stopping", time.time())
                connection.flush()
            else:
                connection.close()
        with suppress(TimeoutError):
            await asyncio.wait_for(asyncio.gather(*(each.ended.wait() for each in everyone)), STOP_SECONDS)
        self.doorman.shutdown(cancel_futures=True)

    async def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        connection = Connection(self, reader, writer)
        self.strangers.append(connection)
        if len(self.strangers) > MOST_STRANGERS:
            # The newcomer always gets in. The address with the most idlers loses its oldest.
            crowd = Counter(each.host for each in self.strangers).most_common(1)[0][0]
            oldest = next(each for each in self.strangers if each.host == crowd)
            self.strangers.remove(oldest)
            oldest.close(at_once=True)
        try:
            await connection.run()
        finally:
            self._forget_stranger(connection)

    def _forget_stranger(self, connection: Connection) -> None:
        with suppress(ValueError):
            self.strangers.remove(connection)

    async def _ask(self, job: Callable[[], Result]) -> Result:
        def on_a_new_connection() -> Result:
            try:
                return job()
            finally:
                database.close()

        return await asyncio.get_running_loop().run_in_executor(self.doorman, on_a_new_connection)

    async def authenticate(self, logon: Logon) -> int:
        return await self._ask(lambda: seats.authenticate(logon))

    async def _show_life(self) -> None:
        while True:
            try:
                await self._ask(self.alive)
            except Exception as error:
                logger.info("No sign of life could be stored: %s", error)
            await asyncio.sleep(ALIVE_SECONDS)

    @asynccontextmanager
    async def seat(self, exchange: str, connection: Connection) -> AsyncIterator[None]:
        """This process's one connection of an exchange. One that has just been cut is waited for."""
        if (earlier := self.seated.get(exchange)) and not earlier.is_ending:
            # Its end may be on the way, behind the last messages that it sent.
            await asyncio.sleep(GRACE_SECONDS)
        if earlier and earlier.is_ending:
            with suppress(TimeoutError):
                await asyncio.wait_for(earlier.ended.wait(), HANDOVER_SECONDS)
        if exchange in self.seated:
            raise Refused("This exchange is logged on already")
        if self.stopping.is_set() or not connection.is_open:
            raise Refused("The connection was closed before its Logon was answered")
        self._forget_stranger(connection)
        self.seated[exchange] = connection
        try:
            yield
        finally:
            del self.seated[exchange]
