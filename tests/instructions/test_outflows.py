"""The engine's other ways out, and corporate actions on what is on its way."""

import pytest

from ccvportal.agents.members import set_standing_orders
from ccvportal.common.lock import rehearsal
from ccvportal.common.money import CASH
from ccvportal.custody.instructions import queries, remedies, sending
from ccvportal.custody.instructions.replies import confirm, reject
from ccvportal.custody.instructions.words import Kind
from ccvportal.custody.instructions.writing import Destinations
from ccvportal.custody.models import Instruction
from ccvportal.ledger.accounts import RESERVE, Account
from guarantees.calls.debts import NewDebt, owe
from settlement.corporate_actions import reversal
from settlement.corporate_actions.schedule import announce_dividend, reverse_action
from settlement.fails.loans.offers import offer_loan
from tests import builders
from tests.corporate_actions.stage import MONDAY, TUESDAY, acme, split
from tests.defaults.stage import Stage
from tests.instructions.stage import latest, linked_market, paid_out, register
from tests.small_market import ACME

pytestmark = pytest.mark.usefixtures("sound_books")


def test_a_refund_goes_to_its_payee_as_the_reserve_can_pay_it():
    made = linked_market()
    builders.credit("CCV", "reserve", 60)
    owe(
        made.stamp,
        [NewDebt("fine_refund/1", "fine_refund", None, RESERVE, Account("BETA", "outside"), 100_00)],
    )
    builders.credit("CCV", "reserve", 500)
    rows = Instruction.objects.filter(kind=Kind.REFUND).order_by("id")
    assert list(rows.values_list("agent__code", "account", "amount")) == [
        ("BETA", "BETA-C", 60_00),
        ("BETA", "BETA-C", 40_00),
    ]


@pytest.mark.article("376")
def test_a_split_restates_what_is_in_transit_and_a_dividend_reaches_what_never_left():
    made = linked_market()
    made.add("GAMA")
    for code, shares in (("ALFA", 31), ("BETA", 50), ("GAMA", 20)):
        made.deliver(code, shares)
        set_standing_orders(made.stamp, made[code], sweep=True, pay_out_surplus=False)
    last_share = paid_out(made, "ALFA", 1, ACME)
    announce_dividend(made.stamp, acme(), MONDAY, TUESDAY, 2_000_000, "Notice 2")
    made.run("17:00")
    swept = {row.source_owner: row for row in Instruction.objects.filter(kind=Kind.SWEEP)}
    sending.mark_sent(made.stamp, [last_share, swept["ALFA"], swept["BETA"]])
    confirm(made.stamp, swept["BETA"], 10)
    reject(made.stamp, swept["BETA"], "No cover", 20)
    action = split(made, TUESDAY, 1, 10)
    made.run("2025-03-04 08:00")

    # BETA's 20 came back, and GAMA's 20 had no account to go to. Each earns 2.00 a share here.
    assert [made.has(code, CASH) for code in ("ALFA", "BETA", "GAMA")] == [0, 40_00, 40_00]
    left = {row.source_owner: row.in_transit for row in queries.open_instructions()}
    assert left == {"ALFA": 3, "BETA": 2, "GAMA": 2}
    last_share.refresh_from_db()
    assert (last_share.state, made.has("BETA", ACME)) == ("rejected", 2)

    action.refresh_from_db()
    with rehearsal():
        confirm(made.stamp, swept["BETA"], 1)
        assert "in transit have been delivered" in " ".join(reversal.obstacles(TUESDAY, action))
    assert reversal.obstacles(TUESDAY, action) == []
    reverse_action(made.stamp, action, "A mistake")
    assert [row.in_transit for row in queries.open_instructions()] == [30, 20, 20]


@pytest.mark.soak
@pytest.mark.article("362")
def test_a_lenders_shares_are_kept_for_it_if_they_come_back():
    made = linked_market()
    register(made, made.add("GAMA").code)
    builders.credit("CCV", "reserve", 1000)
    made.trade("ALFA", "BETA", 100, "10", term=0)
    made.pay_in("BETA", 1000)
    offer_loan(made.stamp, made["GAMA"], acme(), 100, 0)
    made.run("16:00")
    made.deliver("ALFA", 100)
    made.run("2025-03-04 08:30")
    row = latest(Kind.LOAN_RETURN)
    assert (row.agent.code, row.account, row.amount) == ("GAMA", "GAMA-V", 100)
    reject(made.stamp, row, "Blocked account")
    assert (made.has("CCV", ACME, "pool"), made.has("CCV", ACME, "undelivered")) == (0, 100)
    split(made, TUESDAY.replace(day=5), 2, 1)
    made.run("2025-03-05 08:00")
    new = remedies.instruct_anew(made.stamp, row)
    assert (new.agent.code, new.account, new.amount) == ("GAMA", "GAMA-V", 200)


@pytest.mark.soak
@pytest.mark.article("452")
def test_a_defaults_broker_is_paid_at_the_account_that_staff_give_once():
    made = Stage(mode="demo", depository_link="confirmed")
    made.unpaid_purchase()
    made.suspend()
    for pesos in (5400, 3600):
        made.close_out(-pesos // 90, pesos)
    made.apply()
    made.run("2025-03-04 15:30")
    row = latest(Kind.CLOSE_OUT)
    assert (row.agent.code, row.asset, row.amount, row.account) == ("DEUD", ACME, 100, "")
    sending.give_account(made.stamp, row, "5500")
    assert Destinations(made.stamp).of(Kind.COLLATERAL_SALE, "DEUD", ACME, row.cause) == "5500"
    assert Destinations(made.stamp).of(Kind.CLOSE_OUT, "DEUD", CASH, row.cause) == ""
