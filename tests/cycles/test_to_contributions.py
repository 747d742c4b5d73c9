"""Meeting a call from the settlement account. With no history, margin is 25% of a position."""

import pytest

from ccvportal.agents.models import Suspension
from ccvportal.agents.suspensions import suspend
from ccvportal.common.money import CASH
from ccvportal.interchange.models import Break
from ccvportal.ledger.accounts import Kind
from ccvportal.operations.checks import faults
from guarantees.collateral.deposits import announce_deposit
from guarantees.models import Call, Fund
from settlement.cycles.to_contributions import move_to_contributions
from tests.accounts.linked import Linked
from tests.api_rows import post, rows
from tests.builders import user
from tests.clients import api, portal
from tests.small_market import TUESDAY

MOVE, ORDERS = "settlement-account/to-contributions/", "settlement-account/standing-orders/change/"


@pytest.fixture
def poor(page_market):
    page_market.add("POBRE", margin=100)
    return user("pia", "operator", agent=page_market["POBRE"])


@pytest.mark.article("327", "347", "404")
def test_one_step_covers_the_call_and_registers_the_trade(page_market, poor):
    client, trade = api(poor), page_market.trade("BETA", "POBRE", 100, "10")
    page_market.pay_in("POBRE", 400)
    page_market.run("10:00")  # It needs 250 and has 100, and has just missed the deadline.
    announced = announce_deposit(page_market.stamp, page_market["POBRE"], Fund.CONTRIBUTIONS, CASH, 50_00)
    assert 'value="150.00"' in portal(poor).get(f"/{MOVE}").text
    assert post(client, MOVE, amount="400.01")["code"] == "insufficient_balance"
    assert post(client, MOVE, amount="50")["result"]["still_called"] == "100.00"
    assert post(client, MOVE, amount="100")["result"] == {
        "deposit": announced.pk + 2,
        "still_called": "0.00",
        "cash_left": "250.00",
    }
    announced.refresh_from_db()
    assert (announced.state, page_market.states(trade)[1].status) == ("announced", "registered")
    assert Suspension.objects.get().ended_at
    assert rows(client, "settlement-account/statement/?limit=1", "description", "cash") == [
        ("Moved to the contributions", "-100.00")
    ]
    nieto = api(user("nico", "operator", agent=page_market["NIETO"]))
    assert post(nieto, MOVE, amount="1")["code"] == "not_available"
    suspend(page_market.stamp, page_market["POBRE"], Suspension.Kind.DEFINITIVE, Suspension.Cause.CALL)
    assert post(client, MOVE, amount="1")["code"] == "definitively_suspended"


def test_a_second_tab_does_not_pay_a_call_again(page_market, poor):
    page_market.trade("BETA", "POBRE", 100, "10")
    page_market.pay_in("POBRE", 400)
    page_market.run("09:30")

    def send(tab, amount, **more):
        status = portal(poor).post(f"/{MOVE}", {"submission": tab, "amount": amount, **more}).status_code
        return status, page_market.has("POBRE")

    assert send("first", "100") == (302, 300_00)
    assert send("second", "150") == (409, 300_00)
    assert send("second", "50") == (302, 250_00)
    assert send("third", "150") == (409, 250_00)
    assert send("third", "150", beyond_calls="on") == (302, 100_00)
    assert post(api(poor), MOVE, amount="1", beyond_calls=False)["code"] == "more_than_called"
    assert post(api(poor), MOVE, amount="1")["result"]["cash_left"] == "99.00"


def test_the_standing_order_takes_only_what_settlement_does_not_need(page_market, poor):
    client = api(poor)
    post(client, ORDERS, meet_calls=True, sweep=False, pay_out_surplus=True)
    post(client, ORDERS, sweep=False)  # A client that has never heard of the order leaves it alone.
    page_market.run("09:15")
    page_market.trade("BETA", "POBRE", 100, "10")
    page_market.pay_in("POBRE", 170)
    page_market.run("09:30")
    assert (Call.objects.get().amount, page_market.has("POBRE")) == (0, 20_00)
    page_market.run(f"{TUESDAY} 09:00")
    # It owes 1,000 today, for shares that have not come. Twice the position needs another 250.
    page_market.trade("BETA", "POBRE", 100, "10")
    page_market.pay_in("POBRE", 1100)
    page_market.run(f"{TUESDAY} 09:30")
    assert (Call.objects.open().get().amount, page_market.has("POBRE")) == (150_00, 1000_00)
    page_market.pay_in("POBRE", 200)
    assert (Call.objects.open().count(), page_market.has("POBRE")) == (0, 1050_00)


@pytest.mark.article("303")
def test_the_cash_follows_at_the_depository_and_the_statements_agree(db):
    market = Linked()
    market.run("09:00")
    market.advise(500, "R1")
    move_to_contributions(market.stamp, market["ALFA"], 300_00)
    assert (market.lying(), market.under_way()) == ({"settlement": 500_00, "contributions": 1000_00}, [])
    # The fund's account has 1,000 of its 1,300, so a payment of 1,200 waits for the rest to be brought.
    market.pay(1200, kind=Kind.CONTRIBUTIONS)
    assert market.under_way()[1:] == [("own_transfer", "settlement", "contributions", 300_00)]
    market.confirm_all()
    move_to_contributions(market.stamp, market["ALFA"], 50_00)
    market.run("16:30")
    market.confirm_all()
    assert market.lying() == {"contributions": 150_00, "bank": 150_00}
    statements = [
        market.state(account, pesos) for account, pesos in (("contributions", 150), ("settlement", 0))
    ]
    assert not Break.objects.exists(), statements
    assert faults() == []


def test_the_calls_own_page_offers_the_settlement_cash(page_market, poor):
    page_market.trade("BETA", "POBRE", 100, "10")
    page_market.run("09:30")
    page = f"/guarantees/calls/{Call.objects.get().pk}/"
    assert portal(poor).get(page).status_code == 200
    assert MOVE not in portal(poor).get(page).text
    for pesos, offered in ((40, "40.00"), (360, "150.00")):
        page_market.pay_in("POBRE", pesos)
        assert f"{MOVE}?amount={offered}" in portal(poor).get(page).text
