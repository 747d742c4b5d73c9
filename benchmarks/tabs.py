"""Stand-ins for visible tabs. Each asks, waits its turn and fetches its page as ``updates.js`` does."""

import html
import json
import random
import re
import threading
import time
from http.client import HTTPConnection

PATHS = ["/today/", "/trades/", "/positions/", "/guarantees/calls/", "/notices/"]
EVERY_SECONDS = 1


class Tab:
    """``ages`` has, for each drawing, the seconds since the tab was last known to be up to date.

    Nothing took longer than that to reach it, but for the portal's 0.2 s between looks at the database.
    """

    def __init__(self, address: str, cookie: str, path: str) -> None:
        self.connection, self.cookie, self.path = (
            HTTPConnection(address.removeprefix("http://")),
            cookie,
            path,
        )
        self.asking: list[float] = []
        self.ages: list[float] = []
        self.current_at = time.monotonic()
        self._draw()

    def _get(self, path: str, headers: dict[str, str]) -> str:
        try:
            self.connection.request("GET", path, headers=headers)
            answer = self.connection.getresponse()
        except ConnectionError:  # Gunicorn closes a connection that has been idle for two seconds.
            self.connection.close()
            self.connection.request("GET", path, headers=headers)
            answer = self.connection.getresponse()
        if answer.status != 200:
            raise SystemExit(f"{path} answered {answer.status}.")
        return answer.read().decode()

    def _draw(self) -> None:
        headers, began = {"Cookie": self.cookie, "X-Background": "page"}, time.monotonic()
        page = self._get(self.path, headers)
        self.stamp, drawn = re.findall(r'data-stamp="(.*?)"', page)[0], time.monotonic()
        for part in re.findall(r'hx-get="([^"]*)" hx-trigger="load"', page):
            self._get(html.unescape(part), {**headers, "HX-Request": "true"})
        self.parts_took = round(1000 * (time.monotonic() - drawn))
        self.ages.append(time.monotonic() - self.current_at)
        self.current_at = began

    def _ask(self, turn: float | None) -> float | None:
        began, query = time.monotonic(), f"parts={self.parts_took}" if turn is None else "booked"
        wait = json.loads(self._get(f"/updates?{query}", {"X-Stamp": self.stamp}))["wait"]
        self.asking.append(time.monotonic() - began)
        if wait is None and turn is None:
            self.current_at = began
        return turn if wait is None else time.monotonic() + wait

    def follow(self, done: threading.Event) -> None:
        self.asking, self.ages, self.current_at = [], [], time.monotonic()
        turn, asked_at, rest = None, 0.0, random.uniform(0, EVERY_SECONDS)
        while not done.wait(rest):
            began = time.monotonic()
            if turn is None or turn > began:
                turn, asked_at = self._ask(turn), began
            if turn is not None and turn <= time.monotonic():
                self._draw()
                turn = None
            now = time.monotonic()
            until_asking = asked_at + EVERY_SECONDS - now
            rest = max(until_asking, min(now - began, 10)) if turn is None else min(turn - now, until_asking)
