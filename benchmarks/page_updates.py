"""From each kind of event to a screen in Chromium, and what the other open tabs cost the portal.

The other tabs are stand-ins on the pages of twenty agents. There are 20 with no feed, the same 20
and then 100 while a FIX session brings 500 trades a second, and at last 200 with no feed.
"""

import asyncio
import json
import os
import random
import subprocess
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import django
import httpx
from playwright.sync_api import Browser, sync_playwright

from benchmarks import pages
from benchmarks.market_days import SECURITIES
from benchmarks.tabs import PATHS, Tab
from tests.environment import CHROMIUM
from tests.fix.installation import install
from tests.fix.sockets import Service
from tests.processes import Running

EARLIER, PACE, MOST_FEED_SECONDS = 20_000, 500, 200
USERS, BUSY_TABS, IDLE_TABS = 20, 100, 200
JUST_OPENED = "100 tabs, 80 just opened"
# Where each kind of event shows. Only staff have a page of the steps.
SHOWN_AT = {
    "deposit": "/guarantees/deposits/",
    "trade": f"/trades/?security={SECURITIES[-1]}",
    "mark": f"/securities/{SECURITIES[-1]}/mark/",
    "charge": "/guarantees/charges/",
    "rate": "/rates/",
    "determination": "/guarantees/requirements/",
    "step": "/console/steps/",
}
MAKE_USERS = """
import django; django.setup()
from django.test import Client
from ccvportal.access.demo_accounts import create_demo_user
from ccvportal.access.tokens import issue_token
print(issue_token("benchmark", create_demo_user("indeval", ["depository"], None), "benchmark"))
(client := Client()).force_login(create_demo_user("staff", ["operations"], None))
print(client.session.session_key)
"""
CONTENT = "document.getElementById('content').textContent"


class Measured(NamedTuple):
    """``delays`` are Chromium's, by kind of event; ``ages`` and ``asking`` are the stand-ins'."""

    delays: dict[str, list[float]]
    ages: list[float]
    asking: list[float]
    drawn_a_second: float
    cores: float


def _processor_seconds(parent: int) -> float:
    children = Path(f"/proc/{parent}/task/{parent}/children").read_text().split()
    fields = [Path(f"/proc/{child}/stat").read_text().rpartition(")")[2].split() for child in children]
    return sum(int(each[11]) + int(each[12]) for each in fields) / os.sysconf("SC_CLK_TCK")


class Screen:
    """One tab of Chromium, and the means to make something happen on it."""

    def __init__(self, portal: pages.Portal, browser: Browser, happenings: Any) -> None:
        self.portal, self.happenings = portal, happenings
        made = subprocess.check_output([sys.executable, "-c", MAKE_USERS], env=portal.variables, text=True)
        bearer, self.staff_session = made.split()
        headers = {"Authorization": f"Bearer {bearer}"}
        self.depository = httpx.Client(base_url=portal.address, headers=headers, trust_env=False, timeout=60)
        # The policy forbids the script with which Playwright watches the page.
        self.page = browser.new_page(bypass_csp=True)

    def _open(self, kind: str) -> None:
        address = self.portal.address + SHOWN_AT[kind]
        if self.page.url != address:
            name, _equals, session = self.portal.visitors[0]["Cookie"].partition("=")
            session = self.staff_session if kind == "step" else session
            self.page.context.add_cookies([{"name": name, "value": session, "url": self.portal.address}])
            self.page.goto(address)

    def _deposit(self) -> tuple[float, str]:
        """Its delay counts from before the advice is posted. The others' count from their commit."""
        amount, began = f"{random.randrange(100, 1000)}.{random.randrange(10, 100)}", time.monotonic()
        advice = {
            "agent": self.portal.visitors[0]["agent"],
            "amount": amount,
            "reference": str(time.time_ns()),
        }
        self.depository.post("/api/v1/guarantees/deposits/advices/", json=advice).raise_for_status()
        return began, f"${amount}"

    def _happen(self, kind: str) -> tuple[float, str]:
        print(kind, file=self.happenings.stdin, flush=True)
        answer = json.loads(self.happenings.stdout.readline())
        return answer["committed"], answer["text"]

    def delay_of(self, kind: str) -> float:
        self._open(kind)
        time.sleep(random.random())  # To fall anywhere between two askings.
        before = self.page.evaluate(CONTENT)
        began, text = self._deposit() if kind == "deposit" else self._happen(kind)
        shows = f"([text, before]) => {CONTENT} !== before && {CONTENT}.includes(text)"
        self.page.wait_for_function(shows, arg=[text, before], polling=25, timeout=120_000)
        return time.monotonic() - began


def _with_tabs(tabs: list[Tab], screen: Screen, events: Sequence[str], lasting: float = 0) -> Measured:
    done, delays = threading.Event(), defaultdict(list)
    with ThreadPoolExecutor(len(tabs)) as pool:
        following = [pool.submit(tab.follow, done) for tab in tabs]
        began, used = time.monotonic(), _processor_seconds(screen.portal.pid)
        try:
            for kind in events:
                delays[kind].append(screen.delay_of(kind))
            time.sleep(max(0, began + lasting - time.monotonic()))
            seconds, used = time.monotonic() - began, _processor_seconds(screen.portal.pid) - used
        finally:
            done.set()
    for each in following:
        each.result()
    ages, asking = [age for tab in tabs for age in tab.ages], [took for tab in tabs for took in tab.asking]
    return Measured(delays, ages, asking, len(ages) / seconds, used / seconds)


def _tabs(portal: pages.Portal, numbers: range) -> list[Tab]:
    """Each user's first tab is on one of the five pages, and each further tab on the next."""
    return [
        Tab(
            portal.address,
            portal.visitors[each % USERS]["Cookie"],
            PATHS[(each + each // USERS) % len(PATHS)],
        )
        for each in numbers
    ]


@contextmanager
def _screen_of(portal: pages.Portal) -> Iterator[Screen]:
    command, pipes = [sys.executable, "-m", "benchmarks.happenings"], subprocess.PIPE
    with (
        subprocess.Popen(command, env=portal.variables, stdin=pipes, stdout=pipes, text=True) as happenings,
        sync_playwright() as playwright,
    ):
        screen = Screen(portal, playwright.chromium.launch(executable_path=CHROMIUM), happenings)
        screen.happenings.stdout.readline()
        with screen.depository:
            yield screen


@contextmanager
def _feeding(link: Any, reports: list[Any], delays: list[float]) -> Iterator[None]:
    """The feed runs for as long as the block. ``delays`` gets the seconds to each acknowledgement."""
    from ccvportal.stand_ins.exchange.player import Player

    player = Player(link, reports, due := [number / PACE for number in range(len(reports))])
    with ThreadPoolExecutor(1) as feed:
        playing = feed.submit(asyncio.run, player.play())
        try:
            yield
            if playing.done():
                raise SystemExit("The feed ended before the measurements did.")
        finally:
            last = player.place + PACE // 2
            del due[last:], reports[last:]
    if playing.result().refused:
        raise SystemExit("The feed failed.")
    delays += playing.result().delays


def measure(url: str, folder: Path) -> tuple[dict[str, Measured], list[float]]:
    """What was measured under each load, and the feed's own delays."""
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "ccvportal.settings")
    django.setup()
    from ccvportal.files.reading import read
    from ccvportal.stand_ins.exchange.player import Link, play
    from ccvportal.stand_ins.exchange.reports import trade_report
    from ccvportal.stand_ins.exchange.trades import trades_in

    token, file = install(url, folder, EARLIER + PACE * MOST_FEED_SECONDS)
    reports = [trade_report(trade, 0) for trade in trades_in(read("trades", file), "BMV")]
    measured: dict[str, Measured] = {}
    acknowledged: list[float] = []
    with Service(url, quiet=True) as fix, Running("exposure", "--database", url):
        link = Link("127.0.0.1", fix.port, "BMV", token)
        play(link, reports[:EARLIER], [0] * EARLIER)
        with pages.portal_on(url, str(folder), warming=2) as portal, _screen_of(portal) as screen:
            tabs = _tabs(portal, range(USERS))
            _with_tabs(tabs, screen, [], lasting=3)  # Until each web process has been asked.
            measured["20 tabs"] = _with_tabs(tabs, screen, list(SHOWN_AT))
            thrice = [kind for kind in SHOWN_AT for _time in range(3)]
            with _feeding(link, reports[EARLIER:], acknowledged):
                measured["20 tabs and a feed"] = _with_tabs(tabs, screen, thrice)
                tabs += _tabs(portal, range(USERS, BUSY_TABS))
                measured[JUST_OPENED] = _with_tabs(tabs, screen, ["deposit"] * 3, lasting=6)
                measured["100 tabs and a feed"] = _with_tabs(tabs, screen, ["deposit"] * 8, lasting=15)
            tabs += _tabs(portal, range(BUSY_TABS, IDLE_TABS))
            _with_tabs(tabs, screen, [], lasting=6)  # Until those that were open have the last trades.
            measured["200 idle tabs"] = _with_tabs(tabs, screen, ["deposit"] * 10, lasting=15)
    return measured, acknowledged
