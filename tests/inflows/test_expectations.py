"""What the books count unadvised is matched to its advice, in either order, and credited once."""

from datetime import date

import pytest

from ccvportal.common import clock
from ccvportal.custody.accounts.own import OwnAccounts, register_own_account
from ccvportal.custody.expectations.checks import expectation_faults
from ccvportal.custody.expectations.queries import awaited, overdue_expectations
from ccvportal.custody.locations.queries import lying
from ccvportal.custody.models import Expectation, Instruction
from ccvportal.interchange.depository.advices.queries import unidentified
from ccvportal.interchange.depository.arrivals import Arrival
from ccvportal.interchange.depository.receipts import book_debit, receive_advices
from ccvportal.interchange.models import Receipt
from ccvportal.ledger.accounts import CAPITAL, RESERVE
from ccvportal.operations.checks import faults
from guarantees.collateral import deposits
from guarantees.collateral.investments import record_yield
from settlement.corporate_actions.schedule import announce_dividend, reverse_action
from settlement.fails.loans.offers import offer_loan
from tests import builders
from tests.corporate_actions.stage import acme, split
from tests.inflows.notifications import advise, credit, reversal
from tests.instructions.stage import linked_market
from tests.small_market import ACME

MONDAY, TUESDAY = date(2025, 3, 3), date(2025, 3, 4)

pytestmark = pytest.mark.usefixtures("db")


def at_the_depository(asset="MXN"):
    """By account, what the CCV's own record says that the depository holds."""
    return {
        account: units
        for (account, each), units in lying(OwnAccounts(clock.today())).items()
        if each == asset
    }


def shares_from(market, sender, shares, reference, **more):
    return receive_advices(market.stamp, [Arrival(reference, (sender,), ACME, shares, **more)])[0].state


def test_cash_counted_by_staff_is_matched_whole_in_parts_or_from_suspense():
    market = linked_market()
    for purpose, number in (("reserve", "0102"), ("capital", "0103")):
        register_own_account(market.stamp, purpose, number)
    advise(market, credit("A", 500, "TESORERIA"), to="0103")
    deposits.fund_own_account(market.stamp, CAPITAL, 500_00)
    deposits.fund_own_account(market.stamp, RESERVE, 300_00)
    assert (awaited(), market.has("CCV", kind="suspense")) == ({("reserve", "MXN"): 300_00}, 0)

    # A member's payment of the same figures is its own, and equal parts that quote the reference are two.
    quoted = f"<EndToEndId>{Expectation.objects.latest('pk').reference}</EndToEndId>"
    advise(market, credit("B", 300))
    advise(market, *(credit(name, 120, "X", references=quoted) for name in "CD"), to="0102")
    assert (market.has("ALFA"), awaited()) == (300_00, {("reserve", "MXN"): 60_00})
    advise(market, reversal("D", 120, "X"), to="0102")
    assert awaited() == {("reserve", "MXN"): 180_00}
    advise(market, credit("E", 200, "X", references=quoted), to="0102")
    assert (awaited(), market.has("CCV", kind="suspense"), market.has("CCV", kind="reserve")) == (
        {},
        20_00,
        300_00,
    )

    # Staff confirm a deposit with the advice in hand, and then the advice comes, twice.
    announced = deposits.announce_deposit(market.stamp, market["BETA"], "clearing_fund", "MXN", 40_00)
    deposits.confirm_deposit(market.stamp, announced, "F")
    assert [advise(market, credit("F", 40, "BETA"), name=name) for name in "12"] == [(1, 0, 0), (0, 0, 1)]
    assert (awaited(), market.has("BETA"), market.has("BETA", kind="clearing_fund")) == ({}, 0, 40_00)
    held = at_the_depository()
    assert (held["0102"], held["0103"], held["clearing_fund"]) == (320_00, 500_00, 40_00)
    assert faults() == []
    Expectation.objects.filter(cause="by_hand").update(amount=41_00)
    assert len(list(expectation_faults())) == 2


def test_with_the_link_assumed_nothing_is_awaited():
    market = linked_market(depository_link="assumed")
    deposits.fund_own_account(market.stamp, CAPITAL, 500_00)
    assert not Expectation.objects.exists()


@pytest.mark.slow
def test_the_opening_counts_yield_a_dividend_and_a_split_whose_advices_came_first_or_come_later():
    market = linked_market()
    builders.credit("ALFA", "contributions", 100, ACME)
    announce_dividend(market.stamp, acme(), MONDAY, TUESDAY, 2_000_000, "Notice")
    split(market, TUESDAY, 3, 1)
    record_yield(market.stamp, MONDAY, 70_00, "Y")
    market.run("17:00")
    advise(market, credit("Y1", 70, "INDEVAL"))
    assert (market.has("CCV", kind="suspense"), unidentified(MONDAY).count()) == (70_00, 0)
    assert shares_from(market, "ISSUER", 200, "S1", account="contributions") == "suspense"
    market.run(f"{TUESDAY} 08:00")
    assert set(Receipt.objects.values_list("state", flat=True)) == {"matched"}
    assert (market.has("ALFA", ACME, "contributions"), market.has("CCV", ACME, "suspense")) == (300, 0)
    assert (awaited(), awaited(MONDAY)) == ({("contributions", "MXN"): 200_00}, {})
    assert [overdue_expectations(day).count() for day in (TUESDAY, TUESDAY.replace(day=5))] == [0, 1]
    assert (sum(at_the_depository(ACME).values()), faults()) == (300, [])


@pytest.mark.soak
def test_a_dividend_that_is_reversed_gives_back_only_what_came_and_a_reverse_split_awaits_a_debit():
    market = linked_market()
    builders.credit("ALFA", "contributions", 100, ACME)
    action = announce_dividend(market.stamp, acme(), MONDAY, TUESDAY, 2_000_000, "Notice")
    market.run(f"{TUESDAY} 08:00")
    advise(market, credit("D", 50, "ISSUER", text=f"Dividend {ACME}"))
    reverse_action(market.stamp, action, "Mistaken")
    assert (awaited(), Instruction.objects.get(kind="corporate_action").amount) == ({}, 50_00)
    split(market, wednesday := TUESDAY.replace(day=5), 1, 4)
    market.run(f"{wednesday} 08:00")
    assert awaited() == {("contributions", ACME): -75}
    debit = Arrival("R", (), ACME, 75)
    booked = [book_debit(market.stamp, each) is not None for each in (debit._replace(amount=9), debit, debit)]
    assert booked == [False, True, True]
    assert (awaited(), sum(at_the_depository(ACME).values()), faults()) == ({}, 25, [])


@pytest.mark.slow
def test_borrowed_shares_are_awaited_from_their_lender_alone():
    market = linked_market(cycle_times="15:30")
    market.add("GAMA")
    market.trade("ALFA", "BETA", 1000, "100", term=0)
    market.pay_in("BETA", 100_000)
    offer_loan(market.stamp, market["GAMA"], acme(), 1000, 0)
    market.run("15:45")
    assert awaited() == {("settlement", ACME): 1000}
    assert shares_from(market, "ALFA", 1000, "A") == "credited"
    assert [shares_from(market, "GAMA", shares, f"G{shares}") for shares in (600, 400)] == ["matched"] * 2
    assert (awaited(), market.has("GAMA", ACME), market.has("BETA", ACME), faults()) == ({}, 0, 1000, [])
