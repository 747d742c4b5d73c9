"""A closed day stays as it closed, on its pages and in its pack."""

import csv
import io
import zipfile
from datetime import date, time

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from ccvportal.agents.members import sponsor
from ccvportal.common.roles import Role
from ccvportal.operations.closed_days import packs
from ccvportal.operations.closed_days.reading import ClosedDay, Table
from ccvportal.operations.closed_days.recording import record_close
from ccvportal.operations.models import DayClose
from settlement.positions.activity import traded
from settlement.trades.amendments import cancel_trade
from tests import builders
from tests.clients import api, portal
from tests.small_market import ACME, THURSDAY, TUESDAY, WEDNESDAY, Market

pytestmark = pytest.mark.django_db
MONDAY = "2025-03-03"


def reader(market, code=None):
    role = Role.VIEWER if code else Role.AUDITOR
    return builders.user(f"reader-{code}".lower(), role, agent=market[code] if code else None)


def pack_of(user, day):
    response = api(user).get(f"/api/v1/days/{day}/pack/")
    with zipfile.ZipFile(io.BytesIO(response.getvalue())) as pack:
        texts = {name.removesuffix(".csv"): pack.read(name).decode("utf-8-sig") for name in pack.namelist()}
    return {name: list(csv.DictReader(io.StringIO(text))) for name, text in texts.items()}


def lines(rows, *columns):
    return sorted(" ".join(str(row[column]) for column in columns) for row in rows)


@pytest.fixture
def market():
    """On Monday ALFA sells BETA 100 at 10 and buys 40 back at 11. On Tuesday it delivers 50 of the 60."""
    market = Market("ALFA", "BETA", "GAMA", mode="demo")
    builders.rate("TIIE28", WEDNESDAY, "9")
    market.run("09:00")
    market.trade("ALFA", "BETA", 100, "10", term=1)
    market.trade("BETA", "ALFA", 40, "11", term=1)
    market.run(f"{TUESDAY} 08:10")
    market.deliver("ALFA", 50)
    market.pay_in("ALFA", 40)
    market.pay_in("BETA", 600)
    market.run(f"{TUESDAY} 17:00")
    return market


@pytest.mark.slow
@pytest.mark.article("364")
def test_a_day_shows_what_was_traded_netted_settled_and_left_open(market):
    """ALFA settles 50 shares at 10, and pays the price difference of 40 × (11 − 10)."""
    client = api(alfa := reader(market, "ALFA"))
    monday, tuesday = (client.get(f"/api/v1/days/{day}/").json() for day in (MONDAY, TUESDAY))
    assert (monday["trades"], monday["traded"], monday["settled"]) == (2, "1440.00", "0.00")
    assert [tuesday[name] for name in ("netted", "settled", "open")] == ["840.00", "540.00", "100.00"]
    assert tuesday["contributions"] == "10000000.00"

    def rows(day, name):
        return client.get(f"/api/v1/days/{day}/{name}/").json()["results"]

    assert lines(rows(MONDAY, "trades"), "agent", "side", "quantity", "price", "time", "status") == [
        "ALFA buy 40 11.000000 09:00:00 registered",
        "ALFA sell 100 10.000000 09:00:00 registered",
    ]
    assert lines(rows(TUESDAY, "netting"), "agent", "offset", "difference") == ["ALFA 40 -40.00"]
    assert lines(rows(TUESDAY, "open"), "agent", "side", "quantity", "role") == ["ALFA sell 10 late"]
    market.run(f"{WEDNESDAY} 17:00")
    assert lines(rows(WEDNESDAY, "penalties"), "agent", "role") == ["ALFA late"]
    page = portal(alfa).get(f"/days/{TUESDAY}/").text
    assert ACME in page
    assert "BETA" not in page


@pytest.mark.slow
def test_what_happens_after_the_close_changes_nothing_in_its_pack(market):
    auditor = reader(market)
    before = pack_of(auditor, TUESDAY)
    assert "ALFA contributions 10000000.00" in lines(before["balances"], "owner", "account", "balance")
    builders.credit("ALFA", "contributions", 5)
    market.trade("ALFA", "GAMA", 7, "10", time=builders.at("14:00").time())
    market.deliver("ALFA", 10)
    market.pay_in("BETA", 100)
    market.run(f"{WEDNESDAY} 17:00")
    assert pack_of(auditor, TUESDAY) == before
    assert pack_of(auditor, WEDNESDAY)["balances"] != before["balances"]


@pytest.mark.slow
def test_a_trade_that_was_pending_at_the_close_stays_pending_on_that_day():
    market = Market("ALFA", mode="demo")
    market.add("BETA", margin=1)
    market.run("15:00")
    trade = market.trade("ALFA", "BETA", 100_000, "10", term=2)
    market.run("17:00")
    builders.credit("BETA", "contributions", 1_000_000)
    market.run(f"{TUESDAY} 09:30")
    assert [state.status for state in market.states(trade)] == ["registered", "registered"]
    assert lines(pack_of(reader(market, "BETA"), MONDAY)["trades"], "agent", "status") == [
        "BETA pending_without_guarantee"
    ]


@pytest.mark.slow
def test_a_clearing_agent_gets_its_non_clearing_agents_rows_but_not_what_they_clear_elsewhere():
    market = Market("ALFA", "BETA", "GAMA", mode="demo")
    builders.rate("TIIE28", WEDNESDAY, "9")
    market.add("NILO", "ALFA", "BETA")
    market.add("ZETA", "GAMA")
    market.run("09:00")
    market.trade("NILO", "ZETA", 100, "10", term=1)
    market.run(f"{WEDNESDAY} 17:00")
    sponsor(market.stamp, market["ZETA"], market["BETA"], 2, market.stamp.day)
    first, second = reader(market, "ALFA"), reader(market, "BETA")
    assert lines(pack_of(first, MONDAY)["trades"], "agent", "clearing_agent") == ["NILO ALFA"]
    assert lines(pack_of(first, WEDNESDAY)["penalties"], "agent") == ["NILO"]
    assert pack_of(second, MONDAY)["trades"] == pack_of(second, WEDNESDAY)["penalties"] == []
    # ZETA's contract with BETA began on Wednesday.
    assert lines(pack_of(second, MONDAY)["balances"], "owner") == ["BETA", "NILO"]


@pytest.mark.slow
def test_confidential_reports_are_in_nobodys_pack_and_the_markets_in_no_agents(market):
    staff, agent = (set(pack_of(reader(market, code), TUESDAY)) for code in (None, "ALFA"))
    assert not {"breaches", "sanctions"} & staff
    assert "cash_settlements" in staff - agent


@pytest.mark.slow
def test_text_stays_text_in_a_spreadsheet(market, monkeypatch):
    monkeypatch.setattr(ClosedDay, "table", lambda *_: Table(("subject", "amount"), [("=1+1", "-5.00")]))
    assert pack_of(reader(market), TUESDAY)["fees"] == [{"subject": "'=1+1", "amount": "-5.00"}]


@pytest.mark.slow
def test_the_close_reads_no_trade_and_the_pack_takes_no_lock(market):
    market.run(f"{WEDNESDAY} 16:00")
    with CaptureQueriesContext(connection) as closing:
        record_close(market.stamp)
    scans = ('FROM "settlement_trade"', 'FROM "settlement_movement"')
    assert [q["sql"][:11] for q in closing if any(scan in q["sql"] for scan in scans)] == ["SELECT MAX("]
    with CaptureQueriesContext(connection) as packing:
        packs.write_pack(ClosedDay(DayClose.objects.get(date=TUESDAY), None), io.BytesIO())
    assert not [query for query in packing if "SAVEPOINT" in query["sql"] or "advisory" in query["sql"]]


def test_a_replay_records_no_day():
    Market("ALFA").run("17:00")
    assert not DayClose.objects.exists()


@pytest.mark.slow
def test_a_day_that_has_not_closed_is_not_found(market):
    assert api(reader(market)).get(f"/api/v1/days/{WEDNESDAY}/pack/").status_code == 404


@pytest.mark.slow
@pytest.mark.article("364")
def test_a_trade_that_arrives_after_its_days_close_is_in_the_next(market):
    """Two of Tuesday's arrive at 17:00. POBRE has no guarantees, so its trade is rejected on Wednesday."""
    market.add("POBRE", margin=0)
    market.trade("ALFA", "GAMA", 7, "10", time=time(14, 59))
    market.trade("POBRE", "GAMA", 9, "10", time=time(14, 59))
    market.run(f"{WEDNESDAY} 09:00")
    market.trade("BETA", "GAMA", 5, "10")
    market.run(f"{THURSDAY} 17:00")
    client = api(gama := reader(market, "GAMA"))
    totals = [client.get(f"/api/v1/days/{day}/").json()["traded"] for day in (TUESDAY, WEDNESDAY, THURSDAY)]
    assert totals == ["0.00", "210.00", "0.00"]
    expected = [f"5 {WEDNESDAY} registered", f"7 {TUESDAY} registered", f"9 {TUESDAY} rejected"]
    listed = client.get(f"/api/v1/days/{WEDNESDAY}/trades/").json()["results"]
    for rows in (listed, pack_of(gama, WEDNESDAY)["trades"]):
        assert lines(rows, "quantity", "trade_date", "status") == expected


@pytest.mark.slow
@pytest.mark.article("364")
def test_a_trade_that_its_exchange_cancelled_is_in_no_total_of_what_was_traded(market):
    """A price of 10 is typed as 1,000. The exchange cancels that trade, and sends the right one."""
    market.run(f"{WEDNESDAY} 09:00")
    cancel_trade(market.stamp, market.trade("ALFA", "GAMA", 7, "1000"))
    market.trade("ALFA", "GAMA", 7, "10")
    market.run(f"{WEDNESDAY} 17:00")
    staff, gama, closed = api(reader(market)), api(reader(market, "GAMA")), f"days/{WEDNESDAY}/"
    for client, path in ((staff, "console/"), (staff, closed), (gama, closed)):
        found = client.get(f"/api/v1/{path}").json()
        assert (found["trades"], found["traded"]) == (1, "70.00"), path
    # With Monday's 1,000 and 440.
    assert traded(date(2025, 1, 1), date(2025, 3, 31)) == (3, 1510_00)
