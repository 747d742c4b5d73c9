"""Posts of one trade each to ``feeds/trades/``, one after another, through gunicorn into PostgreSQL.

This checkout and release 1.0.0 each serve their own replay of one day, which has 3,000 securities and 20,000
trades already. They take the same posts, in alternate rounds, so that a machine's drift falls on both.
"""

import json
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from typing import NamedTuple

from benchmarks.market_days import AGENTS, SECURITIES, TRADES, day, write_days
from tests.processes import ROOT, environment, get
from tests.release.first_release import install_release, is_in_history
from tests.servers import free_port, scratch_database, wait_for

EARLIER, ROUNDS, WARMING, TIMED = 20_000, 5, 20, 100
SERVE = "import django; django.setup(); from ccvportal.hosting.roles import web; web('{bind}', 2, 8)"
MAKE_FEED = """
import django; django.setup()
from ccvportal.access.demo_accounts import create_demo_user
from ccvportal.access.tokens import issue_token
from ccvportal.common.models import Installation
Installation.objects.update(mode=Installation.Mode.DEMO)
print(issue_token("benchmark", create_demo_user("feed", ["exchange"], None), "benchmark"))
"""
BOUNDARY = "one-trade"


class Release(NamedTuple):
    """A release's source, and the ``bin`` folder of the environment that it is installed in."""

    source: Path
    programs: Path


class Feed(NamedTuple):
    bind: str
    token: str


@contextmanager
def _serving(release: Release, url: str, market: Path, folder: Path) -> Iterator[Feed]:
    bind, python = f"127.0.0.1:{free_port()}", release.programs / "python"
    replay = ["replay", str(market), f"--out={folder}/out", f"--database={url}", f"--until={day(0)} 15:01"]
    variables = environment(PYTHONPATH=release.source)
    subprocess.run([release.programs / "ccv", *replay], env=variables, stdout=subprocess.DEVNULL, check=True)
    variables |= {
        "DATABASE_URL": url,
        "CCV_DATA_DIR": str(folder),
        "CCV_SECRET_KEY": "only-for-the-benchmark-" * 3,
        "CCV_PUBLIC_URL": f"http://{bind}",
        "DJANGO_SETTINGS_MODULE": "ccvportal.settings",
    }
    token = subprocess.check_output([python, "-c", MAKE_FEED], cwd=release.source, env=variables, text=True)
    with subprocess.Popen(
        [python, "-c", SERVE.format(bind=bind)], cwd=release.source, env=variables
    ) as server:
        try:
            wait_for(lambda: get(f"http://{bind}/healthz"), "the portal")
            yield Feed(bind, token.strip())
        finally:
            server.terminate()


def _upload(number: int) -> bytes:
    names = SECURITIES[number % len(SECURITIES)], AGENTS[number % 7], AGENTS[7 + number % 11]
    row = ",".join([day(0), "14:59:59.999", "BMV", str(EARLIER + 1 + number), *names, "100", "25.50"])
    part = 'Content-Disposition: form-data; name="file"; filename="trade.csv"\r\nContent-Type: text/csv'
    return f"--{BOUNDARY}\r\n{part}\r\n\r\n{','.join(TRADES)}\n{row}\n\r\n--{BOUNDARY}--\r\n".encode()


def _post_each(client: HTTPConnection, token: str, uploads: list[bytes]) -> None:
    headers = {
        "Authorization": f"Bearer {token}",
        "Content-Type": f"multipart/form-data; boundary={BOUNDARY}",
    }
    for upload in uploads:
        client.request("POST", "/api/v1/feeds/trades/", upload, headers)
        answer = client.getresponse()
        text = answer.read()
        if answer.status != 200 or json.loads(text)["result"]["new"] != 1:
            raise SystemExit(f"The trade was not stored: {text.decode()}")


def _round_seconds(feed: Feed, number: int) -> float:
    """The client is the standard library's, which takes a small part of the time that the server does."""
    first = number * (WARMING + TIMED)
    uploads = [_upload(each) for each in range(first, first + WARMING + TIMED)]
    with closing(HTTPConnection(feed.bind, timeout=60)) as client:
        _post_each(client, feed.token, uploads[:WARMING])
        start = time.perf_counter()
        _post_each(client, feed.token, uploads[WARMING:])
        return time.perf_counter() - start


def posts_a_second(server: str, folder: Path) -> list[float]:
    """This checkout's rate, and then that of release 1.0.0 if the git history has it."""
    write_days(market := folder / "market", EARLIER)
    releases = [Release(ROOT, Path(sys.executable).parent)]
    if is_in_history():
        releases.append(Release(folder / "1.0.0", install_release(folder / "1.0.0").parent))
    with ExitStack() as stack:
        feeds = []
        for place, release in enumerate(releases):
            url = stack.enter_context(scratch_database(server))
            feeds.append(stack.enter_context(_serving(release, url, market, folder / f"data-{place}")))
        rounds = [[_round_seconds(feed, number) for feed in feeds] for number in range(ROUNDS)]
    return [ROUNDS * TIMED / sum(seconds) for seconds in zip(*rounds, strict=True)]
