"""Gunicorn's threaded worker, in which a thread stays a moment with the client that it has just answered."""

import select
from typing import Any

from gunicorn.workers.gthread import ThreadWorker

from ccvportal.hosting.balancing import Loads

LINGER_MILLISECONDS = 5
# Gunicorn imports this module before it forks.
LOADS = Loads()


class LingeringWorker(ThreadWorker):
    """A feed sends its next post as soon as it has the answer. Handing its connection back to the main
    thread, to be handed out again at once, takes a tenth as long as the post itself."""

    def init_process(self) -> None:
        LOADS.join(self.age)
        super().init_process()

    def notify(self) -> None:
        LOADS.show_alive(self.age)
        super().notify()

    def handle_request(self, req: Any, conn: Any) -> Any:
        """A process with more than its share of readers answers, and has the client connect afresh."""
        if req.method != "GET":
            return super().handle_request(req, conn)
        with LOADS.reading(self.age):
            if LOADS.has_too_many(self.age):
                req.force_close()
            return super().handle_request(req, conn)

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
