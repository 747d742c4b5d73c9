"""What each exchange is told, and that it learns nothing of its rival's trades."""

from datetime import timedelta
from io import BytesIO

import pytest

from ccvportal.access import administration
from ccvportal.agents.limits import set_limit
from ccvportal.common import clock
from ccvportal.common.models import User
from ccvportal.notices.audience import notices_of
from settlement.trades.amendments import cancel_trade
from tests import builders
from tests.clients import api, portal
from tests.refusals import refusal_code
from tests.small_market import ACME, TUESDAY, WEDNESDAY, Market

PAGES = ["", "settlement/", "trades/", "rejected/", "limits/"]


def user_of(exchange, role="exchange_staff"):
    made = builders.user(f"{exchange.lower()}-{role}", role)
    made.exchange = exchange
    made.save()
    return made


def rows(client, path, *names, **query):
    found = client.get(f"/api/v1/exchange/{path}/", query).json()["results"]
    return sorted(tuple(row[name] for name in names) for row in found)


@pytest.fixture
def market(sound_books):
    """On Tuesday ALFA's purchase of 30 offsets part of its oldest sale, and it delivers 50 more."""
    made = Market("ALFA", "BETA", "GAMA", mode="demo")
    made.add("POBRE", margin=0)
    made.run("09:00")
    made.trade("ALFA", "BETA", 100, "10", folio=1)
    made.run("09:05")
    made.trade("ALFA", "BETA", 40, "10", folio=7002, exchange="BIVA")
    made.trade("GAMA", "ALFA", 30, "10", folio=3)
    made.trade("POBRE", "BETA", 20, "10", folio=4)
    made.trade("POBRE", "BETA", 9, "10", folio=7005, exchange="BIVA")
    cancel_trade(made.stamp, made.trade("ALFA", "BETA", 5, "10", folio=6))
    return made


def settle(market):
    market.run(f"{TUESDAY} 08:10")
    market.deliver("ALFA", 50)
    market.deliver("GAMA", 30)
    market.pay_in("BETA", 1400)
    market.run(f"{TUESDAY} 16:30")


@pytest.mark.slow
@pytest.mark.article("2013.VIII")
def test_each_exchange_reads_what_settled_and_what_did_not_register(market):
    bmv, biva = user_of("BMV"), user_of("BIVA", "exchange")
    client, sums = api(bmv), ("trades", "amount", "unregistered", "sales_settled", "purchases_settled")
    assert rows(client, "settlement", *sums, due=TUESDAY) == [(3, "1500.00", "1500.00", "0.00", "0.00")]
    market.run("09:30")
    assert rows(client, "settlement", *sums, due=TUESDAY) == [(3, "1500.00", "200.00", "0.00", "0.00")]
    assert rows(client, "trades", "folio", "status", status="unregistered") == [(4, "pending")]
    settle(market)
    # Folio 1: the sale has 30 netted and 50 delivered, and BETA gets those 50 and GAMA's 30.
    assert rows(client, "trades", "folio", "status", "sale_settled", "purchase_settled") == [
        (1, "registered", "800.00", "800.00"),
        (3, "registered", "300.00", "300.00"),
        (4, "rejected", "0.00", "0.00"),
        (6, "cancelled", "0.00", "0.00"),
    ]
    assert rows(client, "settlement", *sums) == [(3, "1500.00", "200.00", "1100.00", "1100.00")]
    assert rows(api(biva), "settlement", *sums) == [(2, "490.00", "90.00", "0.00", "0.00")]
    assert client.get("/api/v1/exchange/").json()["sales_open"] == "200.00"
    (told,) = notices_of(bmv).filter(kind="exchange.settled")
    assert "Purchases settled: $1,100.00. Not registered: $200.00" in told.text

    market.deliver("ALFA", 60)
    market.pay_in("BETA", 600)
    market.run(f"{WEDNESDAY} 16:30")
    late = notices_of(biva).filter(kind="exchange.settled").latest("id")
    assert (late.values["due"], late.values["sales"]) == (TUESDAY, "$400.00")


@pytest.mark.slow
@pytest.mark.article("3017.I")
def test_an_exchange_gets_its_own_rejections_and_nothing_of_its_rivals(market):
    settle(market)
    bmv = user_of("BMV")
    client, browser = api(bmv), portal(bmv)
    assert rows(client, "rejected", "folio", "seller", "buyer", "rejected_for", exchange="BIVA") == [
        (4, "POBRE", "BETA", "guarantees")
    ]
    assert [each.values for each in notices_of(bmv).filter(kind="trades.rejected")] == [
        {"exchange": "BMV", "count": "1"}
    ]
    assert browser.get("/").url == "/exchange/"
    for page in [*(f"/exchange/{each}" for each in PAGES), "/notices/", "/account/"]:
        answer = browser.get(page, {"exchange": "BIVA"}, headers={"accept-language": "es-mx"})
        assert answer.status_code == 200
        assert not any(f">{word}<" in answer.text for word in ("7002", "7005", "BIVA")), page
    assert rows(api(builders.user("op", "operations")), "rejected", "folio") == [(4,), (7005,)]


@pytest.mark.article("2013.VI")
def test_the_exchanges_are_told_the_ccvs_limits_and_not_those_between_agents(db):
    market = Market("ALFA", mode="demo")
    market.add("BETA", limit=700)
    market.add("NILO", "ALFA")
    bmv, later = user_of("BMV"), clock.now() + timedelta(days=2)
    set_limit(market.stamp, market["BETA"], None, 90_000, later)
    set_limit(market.stamp, market["NILO"], market["ALFA"], 5_000, later)
    assert rows(api(bmv), "limits", "agent", "amount", "next_amount") == [
        ("ALFA", "0.00", None),
        ("BETA", "700.00", "900.00"),
    ]
    told = notices_of(bmv).filter(kind="limit.set", at=clock.now())
    assert [(each.values["agent"], each.values["amount"]) for each in told] == [("BETA", "$900.00")]


def test_a_feed_sends_for_either_exchange_until_it_is_named_one(market):
    root, feed = builders.user("root", "ccv_administrator"), builders.user("bolsa", "exchange")
    client = api(feed)

    def send(folio, exchange):
        header = "trade_date,time,exchange,folio,security,seller,buyer,quantity,price"
        file = BytesIO(f"{header}\n2025-03-03,09:00,{exchange},{folio},{ACME},ALFA,BETA,1,10".encode())
        file.name = "trades.csv"
        return client.post("/api/v1/feeds/trades/", {"file": file}, "multipart")

    assert send(50, "BMV").status_code == send(51, "BIVA").status_code == 200
    for page in PAGES[:-1]:
        assert client.get(f"/api/v1/exchange/{page}").json()["code"] == "exchange_not_named"
    assert api(root).post("/api/v1/users/bolsa/exchange/", {"exchange": "BIVA"}).status_code == 200
    assert rows(client, "trades", "folio") == [(51,), (7002,), (7005,)]
    assert send(52, "BIVA").status_code == 200
    assert "only the trades of BIVA" in send(53, "BMV").content.decode()


def test_an_exchanges_person_is_invited_with_its_exchange_and_keeps_its_role(db):
    builders.install()
    root = builders.user("root", "ccv_administrator")
    person = {"username": "rosa", "name": "Rosa", "email": "rosa@example.com"}
    assert (
        refusal_code(administration.invite, root, roles=["exchange_staff"], **person) == "exchange_required"
    )
    assert api(root).post("/api/v1/invitations/exchange/", {**person, "exchange": "BMV"}).status_code == 200
    rosa = User.objects.get(username="rosa")
    assert (rosa.roles, rosa.exchange) == (["exchange_staff"], "BMV")
    assert refusal_code(administration.change_roles, root, rosa, ["operations"]) == "not_an_exchange"
