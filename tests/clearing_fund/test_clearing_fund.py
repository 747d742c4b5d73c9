"""The size of the clearing fund, its calls, and the adjustments between the two funds."""

import pytest

from ccvportal.common.money import pesos
from guarantees.calls.call_book import call_restitution
from tests import builders as make
from tests.margin.flat_market import calls, cash, suspensions

FUND = "clearing_fund"


@pytest.mark.slow
@pytest.mark.article("430", "433")
def test_its_hours_pass_only_on_business_days(flat_market, alfa):
    make.parameters(clearing_fund_minimum="1000")
    nova = make.agent("NOVA", sponsors=[alfa])
    make.install(now="2025-03-06 07:00")
    flat_market.run("2025-03-06 09:30")
    assert (calls(alfa), calls(nova)) == ([(FUND, "2025-03-10 09:30", "1000.00", "1000.00")], [])
    flat_market.run("2025-03-10 19:29")
    assert (alfa.calls.get().missed_at, suspensions(alfa)) == (make.at("2025-03-10 09:30"), [])
    flat_market.run("2025-03-10 19:30")
    assert suspensions(alfa) == [("definitive", "2025-03-10 19:30", None)]


@pytest.mark.slow
@pytest.mark.article("432", "440")
def test_it_is_a_share_of_last_months_mean_with_the_non_clearing_agents(flat_market, alfa):
    make.parameters(clearing_fund_share="0.10")
    nova = make.agent("NOVA", sponsors=[alfa])
    make.install(now="2025-03-31 07:00")
    for agent in (alfa, nova):
        flat_market.deposit("2025-03-31 08:00", agent, "100000")
    flat_market.buy("2025-03-31 09:00", alfa, 1000)
    flat_market.buy("2025-03-31 14:00", nova, 3000)
    # March's two determinations find 20,000 and 80,000. April's first sets a tenth of their mean.
    flat_market.run("2025-04-01 16:30")
    assert [pesos(row.amount) for row in alfa.fund_requirements.order_by("month")] == ["0.00", "5000.00"]
    assert (cash(alfa), cash(alfa, FUND), calls(alfa)) == ("95000.00", "5000.00", [])


@pytest.mark.article("425", "440")
def test_its_excess_cash_covers_contributions_before_any_call(flat_market, alfa):
    make.parameters(clearing_fund_minimum="1000")
    flat_market.deposit("08:00", alfa, "16000", fund=FUND)
    flat_market.buy("09:00", alfa, 1000)
    flat_market.run("09:30")
    assert (cash(alfa, FUND), calls(alfa)) == ("1000.00", [("ordinary", "10:00", "5000.00", "5000.00")])


@pytest.mark.slow
@pytest.mark.article("457")
def test_only_a_deposit_meets_a_restitution(flat_market, alfa):
    make.parameters(clearing_fund_minimum="1000")
    flat_market.deposit("08:00", alfa, "50000")
    flat_market.deposit("08:00", alfa, "400", fund=FUND)
    call_restitution(flat_market.at("09:00"), {alfa: 600_00})
    flat_market.run("09:30")
    assert (cash(alfa), calls(alfa)) == (
        "50000.00",
        [("restitution", "2025-03-05 09:00", "600.00", "600.00")],
    )
    flat_market.deposit("12:00", alfa, "600", fund=FUND)
    flat_market.run("2025-03-07 09:00")
    assert (calls(alfa)[0][3], suspensions(alfa)) == ("0.00", [])
