"""Open tabs, and a web process that they ask."""

import re

from django.test import Client

from ccvportal.web.updates import changes
from ccvportal.web.updates.stamps import Stamp
from tests.clients import portal


def stamp_of(client, path="/notices/"):
    return re.search(r'data-stamp="(.*?)"', client.get(path).text)[1]


def web_process(monkeypatch):
    """A function that asks with no session, and gives the seconds to wait or why the tab is stopped."""
    monkeypatch.setattr(changes, "LOOK_EVERY_SECONDS", 0)
    process = Client()

    def ask(stamp, query=""):
        answer = process.get(f"/updates{query}", headers={"X-Stamp": stamp})
        return answer.get("X-Stopped") or answer.json()["wait"]

    return ask


class Tabs:
    def __init__(self, monkeypatch):
        self.ask, self.stamps = web_process(monkeypatch), {}

    def open(self, name, user, path="/notices/"):
        self.stamps[name] = Stamp.read(stamp_of(portal(user), path))

    def told(self, event, *, at_once=False):
        """The tabs that are drawn again for the event. `at_once` leaves out those that wait for a turn."""
        self.ask(self._fresh().popitem()[1])
        fresh = self._fresh()
        event()
        query = "?booked" if at_once else ""
        return {name for name, stamp in fresh.items() if self.ask(stamp, query) is not None}

    def _fresh(self):
        return {name: stamp._replace(drawn_at=changes.now()).text() for name, stamp in self.stamps.items()}
