"""Articles 425, 430 to 434, 440 and 457."""

from ccvportal.common.money import pesos
from guarantees.calls.call_book import call_restitution
from tests import builders as make
from tests.margin.desk import calls, cash, suspensions

FUND = "clearing_fund"


def test_its_hours_pass_only_on_business_days(desk, alfa):
    make.parameters(clearing_fund_minimum="1000")
    nova = make.agent("NOVA", sponsors=[alfa])
    desk.determine("2025-03-06 09:30")
    assert (calls(alfa), calls(nova)) == ([(FUND, "2025-03-10 09:30", "1000.00", "1000.00")], [])
    desk.until("2025-03-10 19:29")
    assert (alfa.calls.get().missed_at, suspensions(alfa)) == (make.at("2025-03-10 09:30"), [])
    desk.until("2025-03-10 19:30")
    assert suspensions(alfa) == [("definitive", "2025-03-10 19:30", None)]


def test_it_is_a_share_of_last_months_mean_with_the_non_clearing_agents(desk, alfa):
    make.parameters(clearing_fund_share="0.10")
    nova = make.agent("NOVA", sponsors=[alfa])
    for agent in (alfa, nova):
        desk.deposit("08:00", agent, "100000")
    desk.hold(alfa, 1000)
    desk.determine("2025-03-31 09:30")
    desk.hold(nova, 3000, through=alfa)
    desk.determine("2025-03-31 10:30")
    desk.determine("2025-04-01 09:30")
    desk.determine("2025-04-01 10:30")
    assert [pesos(row.amount) for row in alfa.fund_requirements.order_by("month")] == ["0.00", "5000.00"]
    assert (cash(alfa), cash(alfa, FUND), calls(alfa)) == ("95000.00", "5000.00", [])


def test_its_excess_cash_covers_contributions_before_any_call(desk, alfa):
    make.parameters(clearing_fund_minimum="1000")
    desk.deposit("08:00", alfa, "16000", fund=FUND)
    desk.hold(alfa, 1000)
    desk.determine("09:30")
    assert (cash(alfa, FUND), calls(alfa)) == ("1000.00", [("ordinary", "10:00", "5000.00", "5000.00")])


def test_only_a_deposit_meets_a_restitution(desk, alfa):
    make.parameters(clearing_fund_minimum="1000")
    desk.deposit("08:00", alfa, "50000")
    desk.deposit("08:00", alfa, "400", fund=FUND)
    call_restitution(desk.until("09:00"), {alfa: 600_00})
    desk.determine("09:30")
    assert (cash(alfa), calls(alfa)) == (
        "50000.00",
        [("restitution", "2025-03-05 09:00", "600.00", "600.00")],
    )
    desk.deposit("12:00", alfa, "600", fund=FUND)
    desk.until("2025-03-07 09:00")
    assert (calls(alfa)[0][3], suspensions(alfa)) == ("0.00", [])
