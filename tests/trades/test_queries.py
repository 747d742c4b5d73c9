"""Trades by date range and by change, their totals, and their orders."""

from datetime import date

import pytest

from ccvportal.billing.models import Statement
from ccvportal.billing.statements import issue_due_statements
from ccvportal.common import clock
from settlement.models import Batch
from tests.api_rows import post, rows
from tests.builders import at, security, user
from tests.clients import api, portal
from tests.corporate_actions.stage import split
from tests.small_market import TUESDAY
from tests.trades.mirror import Mirror, every_row


def folios(keys):
    return [int(key.split("/")[2]) for key in keys]


def test_a_poller_misses_no_change_and_is_not_sent_the_rest(page_market, alfa_api):
    mirror = Mirror(alfa_api)
    for shares in (10, 20, 30, 40):
        page_market.trade("ALFA", "BETA", shares, "10")
    page_market.trade("NIETO", "GAMA", 5, "10")
    assert folios(mirror.poll()) == [1, 2, 3, 4, 5]
    assert mirror.poll() == []
    post(alfa_api, "trades/hold/", selection=["4"])
    nieto = api(user("nico", "operator", agent=page_market["NIETO"]))
    post(nieto, "trades/reassign/", selection=["5"], clearing_agent="BETA")
    assert (folios(mirror.poll()), len(mirror.sides)) == ([4], 4)
    page_market.run("09:30")
    assert folios(mirror.poll()) == [1, 2, 3, 4]
    for day in (5, 4):
        Batch.objects.update(due=date(2025, 3, day))
        assert folios(mirror.poll()) == [1, 2, 3, 4]
    page_market.run(f"{TUESDAY} 08:00")
    mirror.poll()
    # Ten shares are exactly the first sale, and the next 25 are the second and part of the third.
    page_market.deliver("ALFA", 10), page_market.pay_in("BETA", 2000)
    page_market.run(f"{TUESDAY} 08:30")
    assert folios(mirror.poll()) == [1]
    page_market.deliver("ALFA", 25)
    page_market.run(f"{TUESDAY} 12:00")
    assert folios(mirror.poll()) == [2, 3]
    assert rows(alfa_api, f"trades/?changed_since={TUESDAY} 09:00", "folio") == [(3,), (2,)]
    page_market.run(f"{TUESDAY} 15:30")
    assert folios(mirror.poll()) == [3, 4]
    post(alfa_api, "trades/release/", selection=["4"], quantity=1)
    assert folios(mirror.poll()) == [4]
    for bad in ("9-9-999-9", "yesterday", "0001-01-01"):
        assert "changed_since" in alfa_api.get(f"/api/v1/trades/?changed_since={bad}").text


@pytest.fixture
def two_days(page_market, alfa_api):
    """On Tuesday at 08:30: 1 and 2 are netted, 3 is settled, 4 pending, 5 held and 6 just assigned."""
    security("1_AAA_B")
    page_market.trade("ALFA", "BETA", 100, "10"), page_market.trade("BETA", "ALFA", 100, "11")
    page_market.trade("ALFA", "BETA", 30, "10"), page_market.trade("ALFA", "BETA", 20, "10")
    page_market.trade("ALFA", "GAMA", 5, "10", "1_AAA_B", time=page_market.stamp.at.time().replace(hour=8))
    post(alfa_api, "trades/hold/", selection=["5"])
    page_market.run(f"{TUESDAY} 08:00")
    page_market.deliver("ALFA", 30), page_market.pay_in("BETA", 1000)
    page_market.run(f"{TUESDAY} 08:30")
    page_market.trade("GAMA", "ALFA", 7, "10", folio=6, time=page_market.stamp.at.time().replace(hour=7))


def test_orders_ranges_and_totals(two_days, alfa_api, ana):
    def listed(**query):
        return [row["folio"] for row in every_row(alfa_api, "trades/", limit=2, **query)]

    for sort, order in {
        "made_at": [5, 1, 2, 3, 4, 6],
        "security": [5, 1, 2, 3, 4, 6],
        "state": [5, 6, 4, 3, 1, 2],
    }.items():
        assert (listed(sort=sort), listed(sort=f"-{sort}")) == (order, order[::-1])
    second = alfa_api.get(alfa_api.get("/api/v1/trades/?sort=state&limit=3").json()["next"]).json()
    assert [row["folio"] for row in alfa_api.get(second["previous"]).json()["results"]] == [5, 6, 4]
    assert (listed(sort="state", state="pending"), listed(sort="-state", state="netted")) == ([5, 4], [2, 1])
    assert (listed(since=TUESDAY), listed(until="2025-03-03", side="buy")) == ([6], [2])

    def totals(**query):
        found = alfa_api.get("/api/v1/trades/totals/", query).json()
        return found["count"], found["amount_sold"], found["amount_bought"], found["shares_sold"]

    assert totals() == (6, "1550.00", "1170.00", 155)
    assert totals(state="netted") == (2, "1000.00", "1100.00", 100)
    assert totals(state="settled") == (1, "300.00", "0.00", 30)
    assert totals(state="pending", security="1_AAA_B") == (1, "50.00", "0.00", 5)
    assert totals(state="cash_settled") == (0, "0.00", "0.00", 0)
    # The fee is on the registered sides: 1,550 sold and 1,100 bought.
    link = "/trades/?agent=ALFA&amp;since=2025-03-01&amp;until=2025-03-31&amp;status=registered"
    assert f'<a href="{link}">$2,650.00 ×' in portal(ana).get("/fees/this-month/").text
    assert "/trades/totals/?since=2025-03-01" in portal(ana).get(link.replace("&amp;", "&")).text
    assert "$2,650.00" in portal(ana).get("/trades/totals/?since=2025-03-01&status=registered").text
    clock.simulate(at("2025-04-01 16:30"))
    issue_due_statements(clock.stamp_now("test"))
    statement = Statement.objects.get(agent__code="ALFA")
    assert f'<a href="{link}">$2,650.00 ×' in portal(ana).get(f"/fees/statements/{statement.number}/").text


@pytest.mark.article("376")
def test_a_side_that_a_reverse_split_left_no_shares_is_found_by_the_state_that_it_shows(
    page_market, alfa_api
):
    page_market.trade("ALFA", "BETA", 4, "10"), page_market.trade("GAMA", "BETA", 4, "10")
    split(page_market, date.fromisoformat(TUESDAY), 1, 10)
    page_market.run(f"{TUESDAY} 08:00")
    assert rows(alfa_api, "trades/", "folio", "state") == [(1, "netted")]
    for query in ("state=netted", "sort=state"):
        assert rows(alfa_api, f"trades/?{query}", "folio") == [(1,)]
    assert alfa_api.get("/api/v1/trades/totals/?state=netted").json()["amount_sold"] == "40.00"
