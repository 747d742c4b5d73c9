"""Penalties and cash settlements against contributions, and what the CCV owes."""

import pytest

from ccvportal.ledger.accounts import POOL, RESERVE, Account
from ccvportal.operations.checks import faults
from guarantees.calls.charges import NewCharge, collect, pay_charges, raise_charges
from guarantees.calls.debts import NewDebt, owe, unpaid_debts
from guarantees.collateral.deposits import fund_own_account
from settlement.positions.for_margin import open_positions
from tests import builders as make
from tests.margin.flat_market import calls, cash, suspensions
from tests.small_market import TUESDAY

COLLECTED = Account("CCV", "cash_settlements")


def charge(flat_market, when, agent, concept, amount, due, group=""):
    target = RESERVE if concept == "penalty" else COLLECTED
    stamp = flat_market.at(when)
    raise_charges(stamp, [NewCharge(f"{concept}/{agent}/{when}", concept, agent, target, amount, group)])
    collect(stamp, concept, open_positions(), make.at(due))


@pytest.mark.slow
@pytest.mark.article("367.01", "426", "435.II", "447.III")
def test_the_excess_pays_and_the_rest_is_called(flat_market, alfa):
    flat_market.deposit("07:30", alfa, "20300")
    flat_market.buy("09:00", alfa, 1000)
    charge(flat_market, "09:10", alfa, "penalty", 1000_00, "12:00")
    assert (cash("CCV", "reserve"), calls(alfa)) == ("300.00", [("penalty", "12:00", "700.00", "700.00")])
    flat_market.run(f"{TUESDAY} 10:00")
    assert suspensions(alfa) == [("definitive", f"{TUESDAY} 10:00", None)]
    assert faults() == []


@pytest.mark.article("447.IV")
def test_a_deposit_covers_margin_then_penalties_then_cash_settlements(flat_market, alfa):
    flat_market.buy("09:00", alfa, 1000)
    charge(flat_market, "09:10", alfa, "cash_settlement", 5000_00, "10:00")
    charge(flat_market, "09:10", alfa, "penalty", 1000_00, "12:00")
    flat_market.run("09:30")
    flat_market.deposit("09:40", alfa, "21500")
    assert {call[0]: call[3] for call in calls(alfa)} == {
        "ordinary": "0.00",
        "penalty": "0.00",
        "cash_settlement": "4500.00",
    }
    assert cash(alfa) == "20000.00"
    flat_market.run("10:00")
    assert alfa.suspensions.get().cause == "cash_settlement"


def test_a_first_figure_is_not_collected_until_it_is_final(flat_market, alfa):
    flat_market.deposit("07:30", alfa, "1000")
    first = NewCharge("lee", "cash_settlement", alfa, COLLECTED, 100_00, final=False)
    for each, collected in [(first, "0.00"), (first._replace(amount=150_00, final=True), "150.00")]:
        raise_charges(make.stamp(), [each])
        collect(make.stamp(), "cash_settlement", open_positions(), make.at("10:00"))
        assert cash(*COLLECTED) == collected


@pytest.mark.article("435.I", "436")
def test_debts_are_paid_oldest_first_as_cash_arrives(flat_market, alfa):
    beta = make.agent("BETA")
    debts = [
        NewDebt(agent.code, "penalty", agent, RESERVE, Account(agent.code, "contributions"), 100_00)
        for agent in (beta, alfa)
    ]
    owe(make.stamp(), debts)
    fund_own_account(make.stamp(), RESERVE, 130_00)
    assert (cash(beta), cash(alfa)) == ("100.00", "30.00")
    assert [debt.unpaid for debt in unpaid_debts()] == [70_00]


def test_a_cash_settlement_pays_only_its_own_creditors(flat_market, alfa):
    owe(
        make.stamp(),
        [NewDebt(group, "cash_settlement", None, COLLECTED, POOL, 100_00, group) for group in "ab"],
    )
    charge(flat_market, "09:00", alfa, "cash_settlement", 100_00, "10:00", group="b")
    make.credit(alfa, "settlement", "100")
    pay_charges(make.stamp("09:10"), [alfa], Account("ALFA", "settlement"), 100_00)
    assert [debt.key for debt in unpaid_debts()] == ["a"]
    assert calls(alfa)[0][3] == "0.00"
