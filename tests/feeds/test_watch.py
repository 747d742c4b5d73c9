"""Gaps, control totals and silence."""

from datetime import date

import numpy as np
import pytest

from ccvportal.common.models import Installation, Notice
from ccvportal.interchange.exchanges.gaps import missing_runs
from ccvportal.interchange.exchanges.watch import watch_feeds
from tests import builders
from tests.clients import api, portal
from tests.feeds.messages import SELLS, cancel, client_of, feed, half, message
from tests.interchange.samples import fix

MONDAY = date(2025, 3, 3)


def told(kind):
    return Notice.objects.filter(kind=kind, recipient="operations").count()


@pytest.mark.parametrize(
    ("folios", "missing"),
    [
        ([], []),
        ([7, 5, 5, 1, 2], [[3, 4], [6, 6]]),
        ([1, 2, 3, 1000], [[4, 999]]),
        ([1, 3], [[2, 2]]),
        ([100, 2000, 35_000], []),
        ([1, 2, 3, 700_001, 700_002, 700_004], [[700_003, 700_003]]),
    ],
)
def test_only_consecutive_folios_have_gaps(folios, missing):
    assert missing_runs(np.zeros(len(folios), int), np.array(folios, int))[1:].T.tolist() == missing


@pytest.mark.article("316", "364")
def test_a_day_of_a_feed(market):
    def watch(hour):
        market.run(hour)
        watch_feeds(market.stamp)
        return told("feed.silent"), told("feed.set_aside")

    Installation.objects.update(mode="demo")
    trades = [fix({571: folio, 31: "10.005", 32: "101"}) for folio in "1256"]
    feed(market, *trades, cancel({571: "c", 572: "6"}), half(SELLS, {880: "3"}))
    # The half is told after five minutes, and the silence once, after fifteen. BIVA has no live feed.
    assert [watch(hour) for hour in ("09:14", "09:15", "09:25", "09:50")] == [(0, 0), (0, 1), (1, 1), (1, 1)]
    staff = builders.user("ana", "operations")
    biva, bmv = api(staff).get("/api/v1/feeds/").json()["feeds"]
    assert (bmv["silent"], bmv["booked"], bmv["waiting"], bmv["missing_folios"]) == (True, 5, 1, 1)
    assert (biva["silent"], biva["last_heard"]) == (False, None)
    assert "/feeds/set-aside/" in portal(staff).get("/console/").text
    feed(market, trades[0])
    assert watch("10:05") == (2, 1)

    # Three trades stand, each of 101 × 10.005 = 1,010.505, which rounds to 1,010.51.
    totals = {35: "AQ", 49: "BMV", 750: "1", 748: "3", 387: "303", 381: "3031.53"}
    assert feed(market, message(totals), message({**totals, 750: "0"})) == ["totals", "not_a_trade"]
    assert told("feed.totals_differ") == 0
    Installation.objects.update(mode="replay")
    assert watch("10:30") == (2, 1)
    Installation.objects.update(mode="demo")
    sender = client_of("BIVA")
    assert sender.post("/api/v1/feeds/totals/", {"trades": 1}).json()["result"]["verdict"] == "differ"
    assert sender.post("/api/v1/feeds/totals/", {"trades": 1, "exchange": "BMV"}).status_code == 409
    assert watch("16:30") == (2, 1)
    assert told("feed.totals_differ") == 2
    assert f"/feeds/?date={MONDAY}" in portal(staff).get("/console/").text
    # The closed day keeps what the close found, whatever comes later.
    assert sender.post("/api/v1/feeds/totals/", {"trades": 0}).json()["result"]["verdict"] == "agree"
    closed = api(staff).get(f"/api/v1/days/{MONDAY}/totals/").json()["results"]
    assert [(each["exchange"], each["verdict"], each["amount_held"]) for each in closed] == [
        ("BIVA", "differ", "0.00"),
        ("BMV", "agree", "3031.53"),
    ]
