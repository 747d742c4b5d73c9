"""A real web server on PostgreSQL, with a Redis that hangs and with the books' lock held."""

import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import UTC
from types import SimpleNamespace

import httpx
import psycopg
import pytest

from ccvportal.common.lock import ADVISORY_KEY
from ccvportal.hosting.lanes import WAITING_ROOM
from tests.builders import at
from tests.clients import signs_in
from tests.processes import ROOT, SAFE_SETTINGS, Running, environment
from tests.servers import Redis, free_port, scratch_database, wait_for

pytestmark = [pytest.mark.postgres, pytest.mark.redis, pytest.mark.slow]

SEATS = 2
INSTALL = """
import django; django.setup()
from ccvportal.access.tokens import issue_token
from ccvportal.replay.schema import create_tables
from tests import builders
create_tables()
builders.install("live")
builders.agent("ALFA")
for name, role in (("indeval", "depository"), ("olga", "operations")):
    print(issue_token(name, builders.user(name, role), "test"))
"""


@pytest.fixture(scope="module")
def site(postgres_server, tmp_path_factory):
    folder, address = tmp_path_factory.mktemp("site"), f"127.0.0.1:{free_port()}"

    def set_clock(text):
        (folder / "new").write_text(at(text).astimezone(UTC).isoformat())
        (folder / "new").replace(folder / "wall-clock")

    with ExitStack() as stack:
        redis, url = stack.enter_context(Redis()), stack.enter_context(scratch_database(postgres_server))
        variables = SAFE_SETTINGS | {
            "CCV_DATA_DIR": folder,
            "DATABASE_URL": url,
            "DJANGO_SETTINGS_MODULE": "tests.faults.harness.settings",
            "PYTHONPATH": ROOT,
            "REDIS_URL": redis.url,
        }
        set_clock("07:59")
        tokens = subprocess.check_output([sys.executable, "-c", INSTALL], env=environment(**variables))
        serve = Running("serve", "--bind", address, "--processes", 1, "--threads", SEATS, **variables)
        stack.enter_context(serve).wait_until_ok(f"http://{address}/readyz")

        def client(token=None):
            headers = {"Accept-Language": "en"} | ({"Authorization": f"Bearer {token}"} if token else {})
            limits = httpx.Limits(max_connections=None)
            options = {"headers": headers, "timeout": 120, "trust_env": False, "limits": limits}
            return stack.enter_context(httpx.Client(base_url=f"http://{address}", **options))

        depository, staff = map(client, tokens.decode().split())
        books = stack.enter_context(psycopg.connect(url, autocommit=True))
        yield SimpleNamespace(
            redis=redis,
            books=books,
            set_clock=set_clock,
            client=client,
            depository=depository,
            staff=staff,
        )


def advise(site, reference):
    advice = {"agent": "ALFA", "amount": "10.00", "reference": reference}
    return site.depository.post("/api/v1/guarantees/deposits/advices/", json=advice)


@pytest.mark.soak
def test_a_redis_that_hangs_holds_up_nothing_for_long(site):
    site.redis.process.send_signal(signal.SIGSTOP)
    try:
        assert advise(site, "REDIS-HANGS").status_code == 200
        file = {"file": ("s.csv", b"security,market\n1_UNO_A,domestic\n")}
        assert site.staff.post("/api/v1/uploads/new/", data={"kind": "securities"}, files=file).is_success
    finally:
        site.redis.process.send_signal(signal.SIGCONT)


def test_writers_behind_the_lock_starve_nobody_and_count_from_their_arrival(site):
    """One more than there is room for is sent. When it is turned away, all the others have arrived."""
    site.set_clock("08:10")
    room = SEATS + WAITING_ROOM
    with ThreadPoolExecutor(room + 1) as senders:
        site.books.execute("SELECT pg_advisory_lock(%s)", [ADVISORY_KEY])
        try:
            sent = [senders.submit(advise, site, f"QUEUED-{number}") for number in range(room + 1)]
            (refused,) = wait_for(lambda: [each.result() for each in sent if each.done()], "a refusal")
            assert (refused.status_code, refused.json()["code"]) == (503, "too_many_writes")
            assert site.client().get("/readyz").status_code == 200
            assert site.staff.get("/api/v1/agents/").status_code == 200
            assert signs_in(site.client(), "olga")
            ours = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()"
            # The two lanes, the probes, the watchdog and this test.
            assert site.books.execute(ours).fetchone()[0] <= 2 * SEATS + 2 + 1 + 1
            waiting = "SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND NOT granted"
            wait_for(lambda: site.books.execute(waiting).fetchone()[0] >= SEATS, "the seated writers")
            site.set_clock("08:20")
        finally:
            site.books.execute("SELECT pg_advisory_unlock(%s)", [ADVISORY_KEY])
    assert sorted(each.result().status_code for each in sent) == [200] * room + [503]
    stamps = site.books.execute(
        "SELECT entered_at FROM guarantees_deposit WHERE reference LIKE '%QUEUED-%'"
    ).fetchall()
    assert stamps == [(at("08:10"),)] * room
