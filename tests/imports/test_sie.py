"""The scheduled fetch, against a stand-in for Banco de México on this machine."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from ccvportal.imports import tasks
from ccvportal.imports.models import RateFetch
from ccvportal.imports.sie import fetch_rates
from ccvportal.market.models import Rate
from tests import builders as a

pytestmark = pytest.mark.django_db

TIIE = [{"fecha": "28/02/2025", "dato": "9.7500"}, {"fecha": "03/03/2025", "dato": "N/E"}]
FIX = [{"fecha": "03/03/2025", "dato": "20.4333"}]
ANSWER = {"bmx": {"series": [{"idSerie": "SF43718", "datos": FIX}, {"idSerie": "SF43783", "datos": TIIE}]}}


class StandIn(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append((self.path, self.headers["Bmx-Token"]))
        status, headers, body = self.server.answer
        self.send_response(status)
        for header in headers.items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        """Quiet."""


@pytest.fixture
def sie(settings):
    with HTTPServer(("127.0.0.1", 0), StandIn) as server:
        server.requests, server.answer = [], (200, {}, json.dumps(ANSWER))
        settings.SIE_URL, settings.SIE_TOKEN = f"http://127.0.0.1:{server.server_port}/v1", "a-token"
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


def test_one_request_brings_both_rates_from_a_week_before_the_older(sie):
    a.rate("TIIE28", "2025-02-20", "9.8")
    a.rate("FIX", "2025-02-27", "20.1")
    fetch_rates(a.stamp("13:40"))
    assert sie.requests == [("/v1/series/SF43783,SF43718/datos/2025-02-13/2025-03-03", "a-token")]
    fetched = Rate.objects.filter(date__gte="2025-02-28").values_list("name", "value")
    assert dict(fetched) == {"TIIE28": 9_750_000, "FIX": 20_433_300}
    assert RateFetch.objects.get().succeeded_at == a.at("13:40")


def test_a_doubled_message_sends_no_second_request(sie):
    for hour in ("13:40", "13:41", "14:40"):
        fetch_rates(a.stamp(hour))
    assert len(sie.requests) == 2


def test_a_blocked_token_waits_as_long_as_it_is_told(sie):
    sie.answer = (400, {"Bmx-secondsToReset": "7000"}, "{}")
    for hour in ("12:40", "13:40"):
        fetch_rates(a.stamp(hour))
    assert (len(sie.requests), "used up" in RateFetch.objects.get().failure) == (1, True)
    sie.answer = (200, {}, json.dumps(ANSWER))
    fetch_rates(a.stamp("14:40"))
    assert (Rate.objects.count(), RateFetch.objects.get().failure) == (2, "")


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ((401, {}, "{}"), "status 401"),
        ((200, {}, '{"bmx": '), "cut short"),
        ((200, {"Content-Length": "9"}, ""), "reached"),
    ],
)
def test_a_failure_is_kept_for_staff_and_stores_nothing(sie, answer, cause):
    sie.answer = answer
    fetch_rates(a.stamp())
    assert cause in RateFetch.objects.get().failure
    assert not Rate.objects.exists()


def test_nothing_is_fetched_in_a_demo_or_without_a_token(sie, settings):
    a.install("demo")
    tasks.fetch_rates()
    a.install("live")
    settings.SIE_TOKEN = ""
    tasks.fetch_rates()
    assert sie.requests == []
    settings.SIE_TOKEN = "a-token"
    tasks.fetch_rates()
    assert len(sie.requests) == 1
