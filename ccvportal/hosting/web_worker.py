"""Gunicorn's threaded worker, in which a thread stays a moment with the client that it has just answered."""

import select
from typing import Any

from gunicorn.workers.gthread import ThreadWorker

LINGER_MILLISECONDS = 5


class LingeringWorker(ThreadWorker):
    """A feed sends its next post as soon as it has the answer. Handing its connection back to the main
    thread, to be handed out again at once, takes a tenth as long as the post itself."""

    def handle(self, conn: Any) -> Any:
        while (kept_alive := super().handle(conn)) is True and self._stays_with(conn.sock):
            pass
        return kept_alive

    def _stays_with(self, client: Any) -> bool:
        """Whether this client asks again at once, while no other waits for a thread."""
        if not self.alive or not self.tpool._work_queue.empty():
            return False
        asking = select.poll()
        asking.register(client, select.POLLIN)
        return bool(asking.poll(LINGER_MILLISECONDS))
