"""The exchanges, the depository and the people, who know the CCV only through its ways in."""

import csv
import io
import os
import re
import time
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

import httpx
from django.conf import settings

from ccvportal.common import clock
from ccvportal.common.money import CASH, pesos
from ccvportal.interchange.depository.messages.folder import QUIET_SECONDS
from ccvportal.stand_ins.depository import store, world
from ccvportal.stand_ins.depository.books import Standard
from ccvportal.stand_ins.depository.clock import set_clock
from ccvportal.stand_ins.depository.desk import Desk
from ccvportal.stand_ins.depository.faults import Fault, Faults
from ccvportal.stand_ins.depository.folder import Gateway, books_in
from ccvportal.stand_ins.exchange.player import Link, play
from ccvportal.stand_ins.exchange.reports import trade_report
from tests.clients import PASSWORD, signs_in
from tests.faults.harness import story
from tests.week.harness.back_offices import answer
from tests.week.harness.installation import waits_until
from tests.week.harness.market import OWN, STAFF

PATIENCE_SECONDS = 600
LINK = Path(settings.DEPOSITORY_DIR)
# The depository's own faults that leave every payment on time.
CHANCES = {Fault.DOUBLE: 0.15, Fault.REORDER: 0.15, Fault.PART: 0.15, Fault.HALF_WRITE: 0.15}


def table(heading, rows):
    csv.writer(text := io.StringIO()).writerows([heading.split(), *rows])
    return {"file": ("sent.csv", text.getvalue())}


class Portal:
    """Its users' programs and browsers."""

    def __init__(self, tokens):
        self.tokens = tokens

    def browser(self):
        # There is no TLS, and loading the authorities' certificates takes longer than a request.
        options = {"timeout": PATIENCE_SECONDS, "trust_env": False, "verify": False}
        return httpx.Client(base_url=settings.PUBLIC_URL, headers={"Accept-Language": "en"}, **options)

    def post(self, user, path, **body):
        with self.browser() as program:
            headers = {"Authorization": f"Bearer {self.tokens[user]}"}
            return program.post(f"/api/v1/{path}", headers=headers, **body)

    def lets_in(self, name, password=PASSWORD):
        with self.browser() as browser:
            return signs_in(browser, name, password)

    def shows_pages(self):
        with self.browser() as browser:
            assert browser.get("/readyz").status_code == 200
            assert signs_in(browser, STAFF[0])
            assert browser.get("/console/").status_code == 200

    def metric(self, name):
        with self.browser() as scraper:
            text = scraper.get("/metrics", headers={"Authorization": f"Bearer {settings.METRICS_TOKEN}"}).text
        return float(re.search(rf"^{name} (\S+)", text, re.MULTILINE)[1])

    def send(self, sent):
        """The answer, or None if the line was cut before it came."""
        try:
            return self._trades(sent.rows) if sent.kind == "trades" else self._advices(sent.rows)
        except httpx.TransportError:
            return None

    def _trades(self, trades):
        rows = [
            (one.at.date(), one.at.time(), "BIVA", *one[1:6], f"{one.price / 10**6:.6f}") for one in trades
        ]
        heading = "trade_date time exchange folio security seller buyer quantity price"
        return self.post("biva", "feeds/trades/", files=table(heading, rows))

    def _advices(self, payments):
        rows = [(*one[:4], pesos(one.amount) if one.asset == CASH else one.amount) for one in payments]
        heading = "reference sender account asset amount"
        return self.post("indeval", "feeds/advices/file/", files=table(heading, rows))

    def upload(self):
        """Staff send a list of securities that is several pages of a disk long."""
        rows = [(story.SECURITIES[0], "domestic", "x" * 20_000)]
        files = table("security market remarks", rows)
        return self.post(STAFF[0], "uploads/new/", data={"kind": "securities"}, files=files)

    def skip(self, run):
        path = f"console/steps/{run.step}/{clock.local(run.at).isoformat()}/skip/"
        asked = answer(self.post(STAFF[0], path, json={"reason": "The CCV was down."}))
        answer(self.post(STAFF[1], f"approvals/{asked['approval']}/approve/", json={}))

    def deliver_filing(self):
        files = {"upload": ("offices.pdf", b"%PDF-1.7 The new address")}
        answer(self.post(story.FILER, f"surveillance/filings/{story.FILING}/deliver/", files=files))


def send_over_fix(port, token, trades):
    """Returns how many connections it took. After a cut, it sends only what was not acknowledged."""
    reports = [trade_report(trade, place) for place, trade in enumerate(trades)]
    played = play(
        Link("127.0.0.1", port, "BMV", token, patience=PATIENCE_SECONDS), reports, [0] * len(reports)
    )
    assert played.accepted == len(trades), played.refused[:3]
    return played.connections


class Depository:
    """The stand-in, which works when it is asked to."""

    def __init__(self, seed):
        faults = Faults(seed, CHANCES, longest_delay=timedelta(minutes=1))
        self.gateway = Gateway(LINK, Desk(list(Standard)[seed // 4 % 2], faults, hours=None))
        self.waits_until = waits_until(self.books)

    @staticmethod
    def open_accounts():
        with store.opened(books_in(LINK), create=True) as books:
            set_clock(books, file=settings.CLOCK_FILE)
            for number in filter(None, (number for numbers in OWN.values() for number in numbers)):
                books.open(number, "CCV", reported=True)
            for member in story.MEMBERS.values():
                for asset in (CASH, ""):
                    books.open(member.account(asset), member.code)
                for asset in (CASH, *story.SECURITIES):
                    books.endow(member.account(asset), asset, 10 * story.AMPLE if asset == CASH else 10**7)

    @property
    def books(self):
        return store.load(self.gateway.books)

    def transfer(self, payments, *, advise):
        """Without ``advise``, the CCV is told over HTTP instead."""
        with store.opened(self.gateway.books) as books:
            waiting = len(books.outbox)
            for one in payments:
                accounts = story.MEMBERS[one.agent].account(one.asset), OWN[one.purpose][one.asset != CASH]
                world.transfer(books, clock.now(), *accounts, one.asset, one.amount, reference=one.reference)
            if not advise:
                del books.outbox[waiting:]
        if advise:
            self.work()

    def has_work(self):
        return any(self.gateway.incoming.iterdir()) or any(at <= clock.now() for at in self.waits_until)

    def work(self):
        self.gateway.one_pass()
        self.waits_until = waits_until(self.books)
        self._age_files()

    def finish_files(self):
        """Make whole the files that it left half written, once the CCV has dealt with all the others."""
        halves = {path.name for path in self.gateway.unfinished.iterdir()}
        there = {path.name for path in self.gateway.outgoing.iterdir()}
        assert halves <= there, f"{halves - there} were taken before they were whole"
        if halves and halves == there:
            self.gateway.finish_files()
            self._age_files()
            return True
        return False

    def _age_files(self):
        """So that the CCV need not wait for them to lie still."""
        for path in self.gateway.outgoing.iterdir():
            with suppress(FileNotFoundError):
                if (age := time.time() - path.stat().st_mtime) < QUIET_SECONDS:
                    os.utime(path, (time.time() - age - 2 * QUIET_SECONDS,) * 2)
