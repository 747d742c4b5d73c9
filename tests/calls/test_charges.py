"""Penalties and cash settlements against contributions, and what the CCV owes (367.01, 376.04, 426, 436)."""

from ccvportal.ledger.accounts import POOL, RESERVE, Account
from ccvportal.operations.checks import faults
from guarantees.calls.charges import NewCharge, collect, pay_charges, raise_charges
from guarantees.calls.debts import NewDebt, owe, unpaid_debts
from guarantees.collateral.deposits import fund_own_account
from tests import builders as make
from tests.margin.desk import TUESDAY, calls, cash, suspensions

COLLECTED = Account("CCV", "cash_settlements")


def charge(desk, when, agent, concept, amount, due, group=""):
    target = RESERVE if concept == "penalty" else COLLECTED
    stamp = desk.until(when)
    raise_charges(stamp, [NewCharge(f"{concept}/{agent}/{when}", concept, agent, target, amount, group)])
    collect(stamp, concept, desk.positions, make.at(due))


def test_the_excess_pays_and_the_rest_is_called(desk, alfa):
    desk.deposit("07:30", alfa, "20300")
    desk.hold(alfa, 1000)
    charge(desk, "08:00", alfa, "penalty", 1000_00, "12:00")
    assert (cash("CCV", "reserve"), calls(alfa)) == ("300.00", [("penalty", "12:00", "700.00", "700.00")])
    desk.until(f"{TUESDAY} 10:00")
    assert suspensions(alfa) == [("definitive", f"{TUESDAY} 10:00", None)]
    assert faults() == []


def test_a_deposit_covers_margin_then_penalties_then_cash_settlements(desk, alfa):
    desk.hold(alfa, 1000)
    charge(desk, "08:00", alfa, "cash_settlement", 5000_00, "10:00")
    charge(desk, "08:00", alfa, "penalty", 1000_00, "12:00")
    desk.determine("09:30")
    desk.deposit("09:40", alfa, "21500")
    assert {call[0]: call[3] for call in calls(alfa)} == {
        "ordinary": "0.00",
        "penalty": "0.00",
        "cash_settlement": "4500.00",
    }
    assert cash(alfa) == "20000.00"
    desk.until("10:00")
    assert alfa.suspensions.get().cause == "cash_settlement"


def test_a_first_figure_is_not_collected_until_it_is_final(desk, alfa):
    desk.deposit("07:30", alfa, "1000")
    first = NewCharge("lee", "cash_settlement", alfa, COLLECTED, 100_00, final=False)
    for each, collected in [(first, "0.00"), (first._replace(amount=150_00, final=True), "150.00")]:
        raise_charges(make.stamp(), [each])
        collect(make.stamp(), "cash_settlement", desk.positions, make.at("10:00"))
        assert cash(*COLLECTED) == collected


def test_debts_are_paid_oldest_first_as_cash_arrives(desk, alfa):
    beta = make.agent("BETA")
    debts = [
        NewDebt(agent.code, "penalty", agent, RESERVE, Account(agent.code, "contributions"), 100_00)
        for agent in (beta, alfa)
    ]
    owe(make.stamp(), debts)
    fund_own_account(make.stamp(), RESERVE, 130_00)
    assert (cash(beta), cash(alfa)) == ("100.00", "30.00")
    assert [debt.unpaid for debt in unpaid_debts()] == [70_00]


def test_a_cash_settlement_pays_only_its_own_creditors(desk, alfa):
    owe(
        make.stamp(),
        [NewDebt(group, "cash_settlement", None, COLLECTED, POOL, 100_00, group) for group in "ab"],
    )
    charge(desk, "09:00", alfa, "cash_settlement", 100_00, "10:00", group="b")
    make.credit(alfa, "settlement", "100")
    pay_charges(make.stamp("09:10"), [alfa], Account("ALFA", "settlement"), 100_00)
    assert [debt.key for debt in unpaid_debts()] == ["a"]
    assert calls(alfa)[0][3] == "0.00"
