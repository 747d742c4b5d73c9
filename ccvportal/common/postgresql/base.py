"""A connection that prepares statements, can be watched, and is not tested if it has just been used."""

import re
import secrets
import select
import time
from typing import Any, Protocol

from django.db.backends.postgresql import base
from psycopg.pq import TransactionStatus

TRUSTED_SECONDS = 2
INERROR = TransactionStatus.INERROR
TABLE = re.compile(r'(?:FROM|INTO|UPDATE) "?(\w+)')


class Watcher(Protocol):
    def saved(self, savepoint: str) -> None: ...

    def rolled_back(self, savepoint: str | None = None) -> None: ...

    def committed(self) -> None: ...

    def make_ready_for(self, sql: str) -> None: ...


class DatabaseWrapper(base.DatabaseWrapper):
    used_at = float("-inf")
    watcher: Watcher | None = None

    def get_new_connection(self, conn_params: dict[str, Any]) -> Any:
        self._prepared: dict[str, str] = {}
        return super().get_new_connection(conn_params)

    def another_connection(self) -> Any:
        """One of psycopg's own to the same database, on which each statement commits."""
        return self.Database.connect(**self.get_connection_params(), autocommit=True)

    def savepoint(self) -> str | None:
        if (name := super().savepoint()) and self.watcher:
            self.watcher.saved(name)
        return name

    def savepoint_rollback(self, sid: str) -> None:
        if self.watcher:
            self.watcher.rolled_back(sid)
        super().savepoint_rollback(sid)

    def rollback(self) -> None:
        if self.watcher:
            self.watcher.rolled_back()
        super().rollback()

    def commit(self) -> None:
        # After an error, PostgreSQL takes a commit for a rollback.
        if self.watcher and self.connection and self.connection.info.transaction_status == INERROR:
            self.watcher.rolled_back()
        super().commit()
        if self.watcher:
            self.watcher.committed()

    def close(self) -> None:
        if self.watcher:
            self.watcher.rolled_back()
        super().close()

    def create_cursor(self, name: str | None = None) -> Any:
        self.used_at = time.monotonic()
        return super().create_cursor(name)

    def _seems_alive(self) -> bool:
        """A server that stops, or ends a session, says so or hangs up. Either leaves something to read."""
        if not self.connection or self.connection.closed or time.monotonic() - self.used_at > TRUSTED_SECONDS:
            return False
        socket = select.poll()
        socket.register(self.connection.fileno(), select.POLLIN)
        return not socket.poll(0)

    def close_if_health_check_failed(self) -> None:
        self.health_check_done = self.health_check_done or self._seems_alive()
        super().close_if_health_check_failed()

    def prepared(self, sql: str, count: int) -> str:
        """An ``EXECUTE`` that does what this statement does, with the same ``count`` of placeholders.

        PostgreSQL keeps the plan until its tables are next analysed, so it must suit every value.
        """
        self.close_if_health_check_failed()
        self.ensure_connection()
        if self.watcher:
            self.watcher.make_ready_for(sql)
        if sql not in self._prepared:
            # The name tells an operator what is running, and differs from any that a pooler's session has.
            table = TABLE.search(sql)
            name = f"{sql.split()[0].lower()}_{secrets.token_hex(4)}_{table[1] if table else ''}"[:63]
            numbered = sql % tuple(f"${place}" for place in range(1, count + 1))
            with self.wrap_database_errors:
                self.connection.execute(f"PREPARE {name} AS {numbered}")
            self._prepared[sql] = f"EXECUTE {name}" + (f"({', '.join(['%s'] * count)})" if count else "")
        return self._prepared[sql]
