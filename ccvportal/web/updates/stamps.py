"""What a page carries, so that any process can tell whether it is out of date without reading a session."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from django.conf import settings
from django.core import signing
from django.db import connection

from ccvportal.web.routes import Route
from ccvportal.web.updates import streams, topics
from ccvportal.web.updates.changes import now
from ccvportal.web.updates.stopwatch import SharedStopwatch

SALT = "ccvportal.updates"
# The clock alone changes some things, and only drawing the page tells whether its session still stands.
REFRESH_SECONDS = 60

_stopwatch = SharedStopwatch()


class Stamp(NamedTuple):
    """When a page began to be drawn, the seconds that it took, and what it follows. It is signed."""

    drawn_at: float
    cost: float
    refresh: int
    urgent: list[str]
    paced: list[str]

    def text(self) -> str:
        return signing.Signer(salt=SALT).sign_object(self, compress=True)

    @classmethod
    def read(cls, text: str) -> "Stamp | None":
        try:
            return cls(*signing.Signer(salt=SALT).unsign_object(text))
        except (signing.BadSignature, TypeError):
            return None


class Drawing:
    """A page that is being drawn. `base.html` asks for its stamp last, when its cost and reads are known."""

    def __init__(self, route: Route[Any]) -> None:
        self.route, self.began = route, now()
        self.every = settings.UPDATE_SECONDS
        # A GET would not bring back the answer to a form, so only what surrounds that is drawn again.
        self.frame_only = (
            route.request.method == "POST" or route.request.headers.get("X-Background") == "frame"
        )
        self._reads = streams.Reads()
        self._cost: Callable[[], float] = lambda: 0

    @contextmanager
    def watched(self) -> Iterator[None]:
        """Draw the page within this block. A form that is sent may wait for the books, which is no cost."""
        if self.route.request.method == "POST":
            yield
            return
        with _stopwatch.running() as self._cost, connection.execute_wrapper(self._reads):
            yield

    def stamp(self) -> str:
        route = self.route
        refresh = 0 if self.frame_only else route.refresh
        if not self.every or not (route.viewer.user or refresh):
            return ""
        shown = () if route.rehearses else self._reads.streams()
        refresh, cost = min(refresh or REFRESH_SECONDS, REFRESH_SECONDS), round(self._cost(), 3)
        return Stamp(self.began, cost, refresh, *topics.followed_by(route.viewer, shown)).text()
