"""Deposits, withdrawals, substitution, maturity and yield."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date
from threading import Barrier

import pytest
from django.db import connection

from ccvportal.agents.models import Suspension
from ccvportal.agents.suspensions import suspend
from ccvportal.common.refusals import Refusal
from ccvportal.ledger.accounts import RESERVE, Account
from ccvportal.ledger.balances import holdings
from ccvportal.operations import collateral
from ccvportal.operations.checks import faults
from ccvportal.operations.models import StepRun
from guarantees.calls.charges import NewCharge, raise_charges
from guarantees.collateral import deposits, investments, withdrawals
from guarantees.models import Withdrawal
from tests import builders as make
from tests.margin.flat_market import calls, cash
from tests.refusals import refusal_of
from tests.small_market import TUESDAY

FUND = "clearing_fund"


@pytest.mark.article("412.I")
def test_a_withdrawal_is_held_to_the_excess_of_that_moment_less_uncollected_charges(flat_market, alfa):
    flat_market.deposit("08:00", alfa, "50000")
    flat_market.buy("09:35", alfa, 1000)  # after the last determination
    raise_charges(flat_market.stamp, [NewCharge("p", "penalty", alfa, RESERVE, 500_00)])
    refused = refusal_of(flat_market.withdraw, "09:40", alfa, "29500.01")
    assert (refused.code, "$29,500.00" in refused.message) == ("above_excess", True)
    flat_market.withdraw("09:41", alfa, "29500")
    assert cash(alfa) == "20500.00"


@pytest.mark.article("412.III")
def test_a_withdrawal_that_waited_for_a_determination_is_judged_at_its_marks(flat_market, alfa):
    flat_market.deposit("08:00", alfa, "30000")
    flat_market.buy("09:00", alfa, 1000)
    arrived = flat_market.at("09:15")  # The excess is then 30,000 less 20% of 100,000.
    flat_market.at("09:20")
    flat_market.trade("OTRO", "OTRO", 1, "90")
    flat_market.run("09:30")  # The risk is now 20% of 90,000 and a loss of 10,000, which leaves 2,000.
    refused = refusal_of(collateral.withdraw, arrived, alfa, "contributions", "MXN", 2000_01)
    assert (refused.code, "$2,000.00" in refused.message) == ("above_excess", True)


@pytest.mark.article("412.I", "421")
def test_cash_that_covers_late_obligations_stays_however_many_securities_there_are(flat_market, alfa):
    bond = flat_market.eligible()
    flat_market.deposit("08:00", alfa, "12000")
    flat_market.deposit("08:00", alfa, 10_000, bond)
    flat_market.fail_to_deliver(alfa, 500)
    flat_market.buy("09:00", alfa, 1000)
    assert "$2,000.00" in refusal_of(flat_market.withdraw, "09:00", alfa, "2000.01").message
    assert (
        "8,000 M_BONOS_1" in refusal_of(flat_market.withdraw, "09:00", alfa, 8001, bond).message
    )  # 72,000 at 9.00


@pytest.mark.article("407.II")
def test_cash_that_holds_securities_within_their_cap_stays(flat_market, alfa):
    make.parameters(contributions_securities_cap="0.5")
    flat_market.deposit("08:00", alfa, "15000")
    flat_market.deposit("08:00", alfa, 10_000, flat_market.eligible())
    flat_market.buy("09:00", alfa, 1000)
    assert "$5,000.00" in refusal_of(flat_market.withdraw, "09:00", alfa, "5000.01").message


@pytest.mark.article("434")
def test_the_clearing_fund_stays_while_contributions_are_short(flat_market, alfa):
    make.parameters(clearing_fund_minimum="1000")
    flat_market.deposit("08:00", alfa, "1500", fund=FUND)
    flat_market.run("09:30")
    assert "$500.00" in refusal_of(flat_market.withdraw, "09:35", alfa, "501", fund=FUND).message
    flat_market.buy("09:36", alfa, 1)
    assert refusal_of(flat_market.withdraw, "09:40", alfa, "1", fund=FUND).code == "contributions_short"


def test_only_definitive_suspension_stops_withdrawals(flat_market, alfa):
    flat_market.deposit("08:00", alfa, "100")
    suspend(flat_market.stamp, alfa, Suspension.Kind.TEMPORARY, Suspension.Cause.DECISION)
    flat_market.withdraw("09:00", alfa, "10")
    suspend(flat_market.stamp, alfa, Suspension.Kind.DEFINITIVE, Suspension.Cause.DECISION)
    assert refusal_of(flat_market.withdraw, "09:10", alfa, "10").code == "definitively_suspended"


@pytest.mark.article("407.I")
def test_what_is_not_accepted_is_refused_with_what_would_be(flat_market, alfa):
    flat_market.eligible()
    assert "cash, M_BONOS_1" in refusal_of(flat_market.deposit, "08:00", alfa, 5, flat_market.acme).message
    assert refusal_of(flat_market.deposit, "08:00", alfa, "-5").code == "bad_amount"
    nova = make.agent("NOVA", sponsors=[alfa])
    assert refusal_of(flat_market.deposit, "08:00", nova, "5", fund=FUND).code == "not_a_clearing_agent"


@pytest.mark.article("413")
def test_a_failed_payment_goes_back_into_the_fund_and_covers_a_call(flat_market, alfa):
    flat_market.deposit("08:00", alfa, "30000")
    paid, failed = flat_market.withdraw("08:10", alfa, "5000"), flat_market.withdraw("08:10", alfa, "25000")
    withdrawals.instruct_withdrawal(flat_market.at("08:20"), paid)
    withdrawals.confirm_withdrawal(flat_market.at("08:30"), paid)
    assert (cash(alfa, "outgoing"), faults()) == ("25000.00", [])
    flat_market.buy("09:00", alfa, 1000)
    flat_market.run("09:30")
    withdrawals.fail_withdrawal(flat_market.at("09:40"), failed, "Account closed")
    assert (cash(alfa), calls(alfa)[0][3]) == ("25000.00", "0.00")
    for row in (paid, failed):
        assert refusal_of(withdrawals.fail_withdrawal, make.stamp(), row, "Again").code == "withdrawal_closed"


def test_verify_finds_a_withdrawal_that_disagrees_with_the_books(flat_market, alfa):
    flat_market.deposit("08:00", alfa, "100")
    flat_market.withdraw("08:10", alfa, "10")
    Withdrawal.objects.update(state="paid")
    assert faults() == [
        "ALFA has withdrawals of 0 MXN under way, but 1000 is reserved",
        f"withdrawal {Withdrawal.objects.get().pk} should have 0 live instructions, and has 1",
    ]


@pytest.mark.article("412.I")
@pytest.mark.django_db(transaction=True)
def test_two_withdrawals_at_once_never_take_more_than_the_excess():
    make.install()
    alfa = make.agent("ALFA")
    make.credit(alfa, "contributions", "1000100")  # 100 above the minimum
    together = Barrier(2)

    def attempt(_number):
        together.wait()
        try:
            return collateral.withdraw(make.stamp(), alfa, "contributions", "MXN", 60_00).state
        except Refusal as refusal:
            return refusal.code
        finally:
            connection.close()

    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(attempt, range(2))) == ["above_excess", "reserved"]


@pytest.mark.article("404", "405", "406")
def test_an_announcement_credits_nothing_and_its_advice_credits_once(flat_market, alfa):
    row = deposits.announce_deposit(make.stamp(), alfa, FUND, "MXN", 700_00, reference="SPEI-1")
    assert cash(alfa, FUND) == "0.00"
    booked = [deposits.book_advice(make.stamp("08:05"), alfa, "MXN", 700_00, "SPEI-1") for _again in range(2)]
    assert (booked, cash(alfa, FUND), cash(alfa)) == ([row, None], "700.00", "0.00")
    assert refusal_of(deposits.book_advice, make.stamp(), alfa, "MXN", 1, "SPEI-1").code == "key_reused"


@pytest.mark.article("408")
@pytest.mark.parametrize(("minimum_then", "left"), [("9000", {"MXN": 9000_00}), ("9001", None)])
def test_a_substitution_happens_when_the_deposit_arrives_if_it_still_fits(
    flat_market, alfa, minimum_then, left
):
    make.parameters(minimum_contribution="9000")
    bond = flat_market.eligible()
    flat_market.deposit("08:00", alfa, 1000, bond)
    too_little = make.stamp(), alfa, "contributions", ("MXN", 4500_00), (bond.key, 1000)
    assert "500 M_BONOS_1" in refusal_of(collateral.substitute, *too_little).message
    row = collateral.substitute(make.stamp(), alfa, "contributions", ("MXN", 9000_00), (bond.key, 1000))
    assert holdings(row.account) == {bond.key: 1000}
    make.parameters(minimum_contribution=minimum_then)
    deposits.confirm_deposit(flat_market.at("09:00"), row, "A-1")
    assert holdings(row.account) == (left or {"MXN": 9000_00, bond.key: 1000})


@pytest.mark.article("409")
def test_a_matured_security_becomes_cash_in_the_same_fund(flat_market, alfa):
    bond = flat_market.eligible(matures_on=date(2025, 3, 4), redemption_price=10_250_000)
    flat_market.deposit("08:00", alfa, 1000, bond, fund=FUND)
    flat_market.run("18:00")
    assert holdings(Account("ALFA", FUND)) == {bond.key: 1000}
    flat_market.run(f"{TUESDAY} 08:00")
    assert holdings(Account("ALFA", FUND)) == {"MXN": 10_250_00}


@pytest.mark.article("439")
def test_yield_is_shared_next_day_by_cash_in_both_funds(flat_market, alfa):
    beta, gama = make.agent("BETA"), make.agent("GAMA")
    flat_market.deposit("08:00", alfa, "100", fund=FUND)
    for agent in (beta, gama):
        flat_market.deposit("08:00", agent, "100")
    flat_market.deposit("08:00", gama, 1000, flat_market.eligible())
    investments.record_yield(flat_market.at("17:00"), date(2025, 3, 3), 1_00, "Bank statement")
    assert investments.credit_yield(flat_market.at("18:00")) == 0
    flat_market.run(f"{TUESDAY} 08:00")
    assert StepRun.objects.get(step="yield", date=TUESDAY).result == {"days": 1}
    assert investments.credit_yield(flat_market.stamp) == 0
    assert [cash(agent) for agent in (alfa, beta, gama)] == ["0.34", "100.33", "100.33"]


@pytest.mark.article("402", "431")
def test_securities_count_in_the_clearing_fund_less_their_haircut(flat_market, alfa):
    make.parameters(clearing_fund_minimum="10000")
    flat_market.deposit("08:00", alfa, "400", fund=FUND)
    flat_market.deposit("08:00", alfa, 1000, flat_market.eligible(), fund=FUND)
    flat_market.run("09:30")
    assert calls(alfa) == [(FUND, "2025-03-05 09:30", "600.00", "600.00")]  # 10,000 less 400 and 9,000


def test_a_departing_agent_gets_everything_back(flat_market, alfa):
    make.parameters(minimum_contribution="9000")
    flat_market.deposit("08:00", alfa, "10")
    flat_market.deposit("08:00", alfa, 7, flat_market.eligible(), fund=FUND)
    withdrawals.return_funds(make.stamp(), alfa)
    assert holdings(Account("ALFA", "outgoing")) == {"MXN": 10_00, "M_BONOS_1": 7}
