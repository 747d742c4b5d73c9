"""The same installation with no process of its own: many times as quick, and the same for the same seed."""

import csv
import io
from contextlib import contextmanager
from datetime import time, timedelta

import httpx
from django.test import Client

from ccvportal.common import clock
from ccvportal.common.money import cost, pesos, to_millionths
from ccvportal.imports.tasks import fetch_rates
from ccvportal.interchange.depository.messages.folder import exchange
from ccvportal.operations.checks import faults
from ccvportal.operations.timetable.scheduler import run_due
from ccvportal.stand_ins.depository.books import Standard
from ccvportal.stand_ins.depository.desk import Desk
from ccvportal.stand_ins.depository.faults import USUAL_CHANCES, Faults
from ccvportal.stand_ins.depository.folder import Gateway
from ccvportal.stand_ins.depository.statements import Hours
from tests.week.harness.back_offices import answer
from tests.week.harness.installation import CLOSES_AT, LONGEST_DELAY, Installation
from tests.week.harness.outside import sie


def _through_django(request):
    headers = {name: value for name, value in request.headers.items() if not name.startswith("content-")}
    body = request.read(), request.headers.get("content-type", "")
    response = Client().generic(request.method, request.url.raw_path.decode(), *body, headers=headers)
    return httpx.Response(response.status_code, content=response.content)


class InProcess(Installation):
    def __init__(self, folder, standard, seed):
        self.folder, self.standard, self.running, self.ended = folder, standard, {}, []
        chosen = Faults(seed, USUAL_CHANCES, timedelta(seconds=LONGEST_DELAY))
        self.desk = Desk(Standard(standard), chosen, Hours(time.fromisoformat(CLOSES_AT)))

    @contextmanager
    def started(self):
        self.gateway = Gateway(self.folder, self.desk)
        with sie():
            yield

    def crash(self, name):
        pass

    def client(self, token):
        headers = {"Authorization": f"Bearer {token}"}
        transport = httpx.MockTransport(_through_django)
        return httpx.Client(base_url="http://testserver/api/v1/", headers=headers, transport=transport)

    def send_trades(self, file, exchange, token, start=None, until=None):
        heading, *rows = csv.reader(file.read_text().splitlines())
        rows, part, api = [row for row in rows if row[2] == exchange], io.StringIO(), self.client(token)
        csv.writer(part).writerows(
            [heading, *(row for row in rows if (start or "") <= row[1] < (until or "24"))]
        )
        answer(api.post("feeds/trades/", files={"file": ("trades.csv", part.getvalue())}))
        if not until:
            shares = sum(int(row[-2]) for row in rows)
            amount = pesos(sum(cost(int(row[-2]), to_millionths(row[-1])) for row in rows))
            totals = {"date": rows[0][0], "trades": len(rows), "quantity": shares, "amount": amount}
            answer(api.post("feeds/totals/", json=totals))

    def settle(self):
        if clock.now().time() == time(13):
            fetch_rates()
        self.gateway.one_pass()
        while self._busy():
            run_due()
            exchange(self.folder, self.standard, quiet_seconds=0)
            self.gateway.finish_files()
            self.gateway.one_pass()

    def verify(self):
        assert faults() == []
