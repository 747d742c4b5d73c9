"""How long an agent's pages and API lists take on a large database, with twenty users at once."""

import json
import random
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import NamedTuple

import httpx

from benchmarks.market_days import SECURITIES, day
from tests.processes import environment, get
from tests.servers import free_port, wait_for

PAGES = [
    "today/",
    "trades/",
    f"trades/?security={SECURITIES[2000]}",
    "positions/",
    f"positions/{day(1)}/{{agent}}/{{agent}}/{SECURITIES[5]}/",
    "settlement-account/",
    "settlement-account/statement/",
    "guarantees/agents/{agent}/",
    "guarantees/calls/",
    "fails/",
    "notices/",
]
PATHS = [prefix + page for prefix in ("/", "/api/v1/") for page in PAGES]
# Far brisker than a person reads.
MEAN_PAUSE_SECONDS = 2
SERVE = "import django; django.setup(); from ccvportal.hosting.roles import web; web('{bind}', 2, 8)"
RUN_STEPS = """
import django; django.setup()
from datetime import datetime
from ccvportal.common.clock import MEXICO_CITY
from ccvportal.operations.timetable.scheduler import simulated_runs
print(flush=True)
list(simulated_runs(datetime.fromisoformat('{until}').replace(tzinfo=MEXICO_CITY)))
"""

Timings = list[tuple[str, float]]


class Downloaded(NamedTuple):
    first_byte_seconds: float
    seconds: float
    lines: int
    memory_growth: int


class Portal:
    pid: int

    def __init__(self, address: str, variables: dict[str, str]) -> None:
        self.address, self.variables = address, variables
        command = [sys.executable, "-m", "benchmarks.visitors"]
        self.visitors = json.loads(subprocess.check_output(command, env=variables))

    def _browse(self, visitor: dict[str, str], going: Callable[[], bool], pause: float) -> Timings:
        chance, timings = random.Random(visitor["agent"]), []
        with httpx.Client(base_url=self.address, trust_env=False, timeout=120) as client:
            while going():
                time.sleep(chance.uniform(0, 2 * pause))
                path = chance.choice(PATHS)
                header = "Authorization" if path.startswith("/api") else "Cookie"
                answer = client.get(path.format(**visitor), headers={header: visitor[header]})
                timings.append((path, answer.raise_for_status().elapsed.total_seconds()))
        return timings

    def browse(self, going: Callable[[], bool], pause: float = MEAN_PAUSE_SECONDS) -> Timings:
        with ThreadPoolExecutor(len(self.visitors)) as users:
            each = users.map(lambda visitor: self._browse(visitor, going, pause), self.visitors)
        return [timing for timings in each for timing in timings]

    def browse_for(self, seconds: float, pause: float = MEAN_PAUSE_SECONDS) -> Timings:
        end = time.monotonic() + seconds
        return self.browse(lambda: time.monotonic() < end, pause)

    def in_turn(self, path: str, body: dict[str, object] | None = None) -> list[float]:
        """Each user's seconds for one page, or with a body one post to the API, while nobody else asks."""
        header, method = ("Cookie", "GET") if body is None else ("Authorization", "POST")
        with httpx.Client(base_url=self.address, trust_env=False, timeout=120) as client:
            answers = (
                client.request(method, path, json=body, headers={header: visitor[header]})
                for visitor in self.visitors
            )
            return [answer.raise_for_status().elapsed.total_seconds() for answer in answers]

    def download(self, path: str) -> Downloaded:
        """By the largest agent, while nobody else asks."""
        headers, before = {"Cookie": self.visitors[0]["Cookie"]}, self._resident_bytes()
        start, first, lines, most = time.perf_counter(), 0.0, 0, before
        with httpx.stream(
            "GET", self.address + path, headers=headers, trust_env=False, timeout=300
        ) as answer:
            for number, part in enumerate(answer.raise_for_status().iter_bytes()):
                first, lines = first or time.perf_counter() - start, lines + part.count(b"\n")
                most = most if number % 50 else max(most, self._resident_bytes())
        return Downloaded(first, time.perf_counter() - start, lines, most - before)

    def _resident_bytes(self) -> int:
        """Of gunicorn's processes together."""
        listed = subprocess.check_output(["ps", "-A", "-o", "ppid=,rss="], text=True).splitlines()
        return 1024 * sum(int(size) for parent, size in map(str.split, listed) if int(parent) == self.pid)

    def browse_during_steps(self, until: str) -> Timings:
        """While another process runs the timetable up to that time."""
        command = [sys.executable, "-c", RUN_STEPS.format(until=until)]
        with subprocess.Popen(command, env=self.variables, stdout=subprocess.PIPE) as steps:
            assert steps.stdout
            steps.stdout.readline()
            timings = self.browse(lambda: steps.poll() is None)
        if steps.returncode:
            raise SystemExit("The steps failed.")
        return timings


@contextmanager
def portal_on(url: str, folder: str, warming: float = 8) -> Iterator[Portal]:
    """Gunicorn as ``ccv serve`` runs it, warmed up."""
    bind = f"127.0.0.1:{free_port()}"
    variables = environment(
        DATABASE_URL=url,
        CCV_DATA_DIR=folder,
        CCV_SECRET_KEY="only-for-the-benchmark-" * 3,
        CCV_PUBLIC_URL=f"http://{bind}",
        DJANGO_SETTINGS_MODULE="ccvportal.settings",
    )
    portal = Portal(f"http://{bind}", variables)
    with subprocess.Popen([sys.executable, "-c", SERVE.format(bind=bind)], env=variables) as server:
        try:
            wait_for(lambda: get(f"{portal.address}/healthz"), "the portal")
            portal.pid = server.pid
            portal.browse_for(warming, pause=0)
            yield portal
        finally:
            server.terminate()
