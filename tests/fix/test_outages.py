"""A day's trades while the line is cut, ``ccv fix`` is killed and PostgreSQL restarts."""

import select
import socket
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path

import psycopg
import pytest

from ccvportal.files.reading import read
from ccvportal.stand_ins.exchange.player import Link, play
from ccvportal.stand_ins.exchange.reports import trade_report
from ccvportal.stand_ins.exchange.trades import trades_in
from tests.fix.dictionary import dictionary
from tests.fix.installation import install, rows_of
from tests.fix.sockets import Exchange, Service
from tests.processes import ccv
from tests.servers import Postgres, free_port, scratch_database, wait_for

pytestmark = [pytest.mark.soak, pytest.mark.postgres]

OUTAGES, PORTION = ("cut", "kill", "crash", "cut", "kill", "none"), 1_000
COUNT = PORTION * len(OUTAGES)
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
HeartBtInt=5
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
    def __init__(self, stack, postgres, template, token, file):
        self.stack, self.postgres, self.token, self.file = stack, postgres, token, file
        self.url, self.port = stack.enter_context(scratch_database(postgres.url, template)), free_port()
        self.line = Line(self.port)
        self.start()

    def start(self):
        self.service = self.stack.enter_context(Service(self.url, port=self.port))

    def ask(self, sql):
        with psycopg.connect(self.url) as database:
            return database.execute(sql).fetchall()

    def wait_for_trades(self, count):
        wait_for(lambda: self.ask("SELECT count(*) FROM settlement_trade")[0][0] >= count, f"{count} trades")

    def suffer(self, start_sending):
        """Each outage strikes a live session, as soon as the first trades of a new portion are booked."""
        for place, outage in enumerate(OUTAGES):
            if outage == "cut":
                self.line.cutting.set()
            start_sending(slice(place * PORTION, (place + 1) * PORTION))
            self.wait_for_trades(place * PORTION + 1)
            if outage == "kill":
                self.service.kill()
                self.start()
            elif outage == "crash":
                self.postgres.stop()
                time.sleep(3)
                self.postgres.start()
            wait_for(lambda: not self.line.cutting.is_set(), "an acknowledgement to lose")
            self.wait_for_trades((place + 1) * PORTION)

    def check_the_books(self):
        sent = [
            (int(row["folio"]), int(row["quantity"]), int(Decimal(row["price"]) * 10**6))
            for row in rows_of(self.file)
        ]
        assert self.ask("SELECT folio, quantity, price FROM settlement_trade ORDER BY folio") == sent
        verified = ccv("verify", "--database", self.url)
        assert verified.returncode == 0, verified.stdout
        assert "Traceback" not in self.service.output


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    with Postgres() as postgres, scratch_database(postgres.url) as url:
        yield postgres, url.rpartition("/")[2], *install(url, tmp_path_factory.mktemp("day"), COUNT)


@pytest.fixture
def day(installed):
    with ExitStack() as stack:
        yield Day(stack, *installed)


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
    settings, output, rows = tmp_path / "settings", tmp_path / "output", rows_of(day.file)
    settings.write_text(SETTINGS.format(version=version, port=day.line.port, folder=tmp_path, **names))
    with output.open("w") as sink:
        process = subprocess.Popen(
            [initiator, settings, day.token], stdin=subprocess.PIPE, stdout=sink, bufsize=0
        )
    try:
        day.suffer(lambda portion: process.stdin.write("".join(map(line_of, rows[portion])).encode()))
        process.stdin.close()
        assert process.wait(timeout=300) == 0
    finally:
        process.kill()
    said = [line.split() for line in output.read_text().splitlines()]
    assert said.count(["logon"]) >= 5
    # With no text, each was booked when it was first stored: none was even offered to the books twice.
    assert [line for line in said if line != ["logon"]] == [["ack", str(n), "0"] for n in range(1, COUNT + 1)]
    day.check_the_books()


def test_the_stand_in_resumes_after_every_outage(day):
    reports = [trade_report(trade, 0) for trade in trades_in(read("trades", day.file), "BMV")]
    link, due = Link("127.0.0.1", day.line.port, "BMV", day.token), [place / 500 for place in range(PORTION)]
    with ThreadPoolExecutor(1) as player:
        plays = []
        day.suffer(lambda portion: plays.append(player.submit(play, link, reports[portion], due)))
    assert [each.result().accepted for each in plays] == [PORTION] * len(OUTAGES)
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
