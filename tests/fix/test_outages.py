"""A day's trades while the line is cut, ``ccv fix`` is killed and PostgreSQL restarts."""

import select
import socket
import subprocess
import threading
import time
from contextlib import ExitStack, suppress
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path

import psycopg
import pytest

from tests.fix.dictionary import dictionary
from tests.fix.installation import install, rows_of
from tests.fix.sockets import Exchange, Service
from tests.processes import Running, ccv
from tests.servers import Postgres, free_port, wait_for

pytestmark = [pytest.mark.soak, pytest.mark.postgres]

COUNT = 30_000
SETTINGS = """[DEFAULT]
ReconnectInterval=1
[SESSION]
ConnectionType=initiator
BeginString={version}
DefaultApplVerID=FIX.5.0SP2
SenderCompID=BMV
TargetCompID=CCV
SocketConnectHost=127.0.0.1
SocketConnectPort={port}
HeartBtInt=2
StartDay=Sunday
EndDay=Saturday
StartTime=00:00:00
EndTime=23:59:59
FileStorePath={folder}/store
DataDictionary={FIX44}
TransportDataDictionary={FIXT11}
AppDataDictionary={FIX50SP2}
"""


class Line:
    """A relay on loopback. Cutting it loses whatever is on the way."""

    def __init__(self, target):
        self.listener, self.target = socket.create_server(("127.0.0.1", 0)), target
        self.port, self.cutting = self.listener.getsockname()[1], threading.Event()
        threading.Thread(target=self._serve, daemon=True).start()

    def cut(self):
        self.cutting.set()
        wait_for(lambda: not self.cutting.is_set(), "an acknowledgement to lose")

    def _serve(self):
        while True:
            near = self.listener.accept()[0]
            with suppress(OSError), near, socket.create_connection(("127.0.0.1", self.target)) as far:
                self._relay({near: far, far: near})

    def _relay(self, other):
        while True:
            for end in select.select(list(other), [], [])[0]:
                if not (data := end.recv(1 << 16)):
                    return
                if self.cutting.is_set() and b"\x0135=AR\x01" in data:
                    self.cutting.clear()
                    return
                other[end].sendall(data)


class Day:
    def __init__(self, stack, folder):
        self.stack, self.postgres = stack, stack.enter_context(Postgres())
        self.url, self.port = self.postgres.url, free_port()
        self.token, self.file = install(self.url, folder, COUNT)
        self.line = Line(self.port)
        self.start()

    def start(self):
        self.service = self.stack.enter_context(Service(self.url, port=self.port))

    def ask(self, sql):
        with psycopg.connect(self.url) as database:
            return database.execute(sql).fetchall()

    def suffer(self, running):
        """One outage after another, each once more trades have come through."""

        def kill():
            self.service.kill()
            self.start()

        def restart_database():
            self.postgres.stop()
            time.sleep(3)
            self.postgres.start()

        def booked():
            return self.ask("SELECT count(*) FROM settlement_trade")[0][0]

        for outage in (self.line.cut, kill, restart_database, self.line.cut, kill):
            enough = min(booked() + 500, COUNT)
            wait_for(lambda: booked() >= enough or not running(), "more trades")  # noqa: B023
            assert booked() < COUNT, "The day ended before every outage had happened"
            outage()

    def check_the_books(self):
        sent = [
            (int(row["folio"]), int(row["quantity"]), int(Decimal(row["price"]) * 10**6))
            for row in rows_of(self.file)
        ]
        assert self.ask("SELECT folio, quantity, price FROM settlement_trade ORDER BY folio") == sent
        verified = ccv("verify", "--database", self.url)
        assert verified.returncode == 0, verified.stdout
        assert "Traceback" not in self.service.output


@pytest.fixture
def day(tmp_path):
    with ExitStack() as stack:
        yield Day(stack, tmp_path)


@pytest.fixture(scope="module")
def initiator(tmp_path_factory):
    """It is never skipped: this is the one test against an engine that we did not write."""
    program, source = (
        tmp_path_factory.mktemp("quickfix") / "initiator",
        Path(__file__).with_name("initiator.cpp"),
    )
    command = ["g++", "-std=c++14", "-w", source, "-o", program, "-lquickfix", "-pthread"]
    built = subprocess.run(command, capture_output=True, text=True)
    assert built.returncode == 0, f"This test needs g++ and libquickfix-dev.\n{built.stderr}"
    return program


def line_of(row):
    # Mexico City is six hours behind UTC all year.
    made = datetime.fromisoformat(f"{row['trade_date']}T{row['time']}") + timedelta(hours=6)
    terms = [row[name] for name in ("folio", "security", "seller", "buyer", "quantity", "price")]
    return f"{' '.join(terms)} {row['trade_date'].replace('-', '')} {made:%Y%m%d-%H:%M:%S}\n"


@pytest.mark.parametrize("version", ["FIX.4.4", "FIXT.1.1"])
def test_quickfix_sends_a_day_through_every_outage(initiator, day, tmp_path, version):
    names = {name: dictionary(name, tmp_path) for name in ("FIX44", "FIXT11", "FIX50SP2")}
    settings, lines, output = (tmp_path / name for name in ("settings", "lines", "output"))
    settings.write_text(SETTINGS.format(version=version, port=day.line.port, folder=tmp_path, **names))
    lines.write_text("".join(map(line_of, rows_of(day.file))))
    with lines.open() as source, output.open("w") as sink:
        process = subprocess.Popen([initiator, settings, day.token], stdin=source, stdout=sink)
    try:
        day.suffer(lambda: process.poll() is None)
        assert process.wait(timeout=300) == 0
    finally:
        process.kill()
    said = [line.split() for line in output.read_text().splitlines()]
    assert said.count(["logon"]) >= 5
    # With no text, each was booked when it was first stored: none was even offered to the books twice.
    assert [line for line in said if line != ["logon"]] == [["ack", str(n), "0"] for n in range(1, COUNT + 1)]
    day.check_the_books()


def test_the_stand_in_resumes_after_every_outage(day):
    arguments = ["exchange", day.file, "--connect", f"127.0.0.1:{day.line.port}", "--per-second", 1000]
    with Running("simulate", *arguments, CCV_TOKEN=day.token) as player:
        day.suffer(lambda: player.process.poll() is None)
        assert player.process.wait(timeout=300) == 0
        assert f"Accepted: {COUNT + 1}" in player.output
    day.check_the_books()


def test_a_session_outlives_the_database(day):
    bmv = Exchange(day.service, day.token).log_on(heartbeat=1)
    bmv.expect("35=A")
    day.postgres.stop()
    try:
        bmv.send("AE 571=1")
        for _beat in range(5):
            bmv.send("0").until("35=0")
    finally:
        day.postgres.start()
    bmv.until("35=AR 571=1 939=1")
    Exchange(day.service, day.token).log_on().expect(None)
