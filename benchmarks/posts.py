"""Posts of one trade each to ``feeds/trades/``, one after another, through gunicorn into PostgreSQL.

    python -m benchmarks.posts

The day has 3,000 securities and 20,000 trades already. This file uses only what release 1.0.0 had, so that a
copy of it measures that release too.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx

from benchmarks import pages, volume
from benchmarks.market_days import AGENTS, SECURITIES, TRADES, day, write_days
from tests.servers import Postgres, scratch_database

EARLIER, WARMING, POSTS = 20_000, 50, 500
MAKE_FEED = """
import django; django.setup()
from ccvportal.access.demo_accounts import create_demo_user
from ccvportal.access.tokens import issue_token
print(issue_token("benchmark", create_demo_user("feed", ["exchange"], None), "benchmark"))
"""


class DurablePostgres(Postgres):
    def command(self) -> list[str]:
        return [*super().command(), "-c", "fsync=on"]


def _post(client: httpx.Client, number: int) -> None:
    names = SECURITIES[number % len(SECURITIES)], AGENTS[number % 7], AGENTS[7 + number % 11]
    row = ",".join([day(0), "14:59:59.999", "BMV", str(EARLIER + 1 + number), *names, "100", "25.50"])
    file = f"{','.join(TRADES)}\n{row}\n".encode()
    answer = client.post("/api/v1/feeds/trades/", files={"file": ("trade.csv", file)})
    if answer.raise_for_status().json()["result"]["new"] != 1:
        raise SystemExit(f"The trade was not stored: {answer.text}")


def posts_a_second(url: str, folder: Path) -> float:
    write_days(market := folder / "posts", EARLIER)
    volume.replay(market, url, f"{day(0)} 15:01")
    with pages.portal_on(url, str(folder)) as portal:
        token = subprocess.check_output([sys.executable, "-c", MAKE_FEED], env=portal.variables, text=True)
        headers = {"Authorization": f"Bearer {token.strip()}"}
        with httpx.Client(base_url=portal.address, headers=headers, trust_env=False, timeout=60) as client:
            for number in range(WARMING):
                _post(client, number)
            start = time.perf_counter()
            for number in range(WARMING, WARMING + POSTS):
                _post(client, number)
            return POSTS / (time.perf_counter() - start)


def _measure_on(server: str) -> None:
    with tempfile.TemporaryDirectory(prefix="ccv-bench-") as folder, scratch_database(server) as url:
        print(f"Posts of one trade a second: {posts_a_second(url, Path(folder)):.1f}")


if __name__ == "__main__":
    if named := os.environ.get("CCV_TEST_POSTGRES"):
        _measure_on(named)
    else:
        with DurablePostgres() as postgres:
            _measure_on(postgres.url)
