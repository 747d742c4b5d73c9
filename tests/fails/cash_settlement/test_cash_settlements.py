from datetime import date, timedelta

import pytest

from ccvportal.common import clock
from ccvportal.common.models import Notice
from ccvportal.common.refusals import Refusal
from ccvportal.files.reading import read
from ccvportal.imports.feeds.prices import receive_openings
from ccvportal.market.models import Security, Split
from ccvportal.market.prices import store_bars
from ccvportal.operations.models import StepRun
from ccvportal.operations.timetable.contingency import confirm_step
from ccvportal.operations.timetable.scheduler import run_due
from guarantees.collateral.deposits import credit_deposit
from settlement.fails.cash_settlement.entries import add_expense, record_opening
from settlement.fails.cash_settlement.tenders import record_tender_offer, withdraw_tender_offer
from settlement.models import CashSettlement, Run
from tests import builders
from tests.builders import MONDAY
from tests.fails.stories import ONE_PER_CENT, bar, short_market, struck_on_monday
from tests.small_market import ACME, THURSDAY, TUESDAY, WEDNESDAY, Market

pytestmark = pytest.mark.usefixtures("sound_books")
TERMS = ("reference_price", "market_risk", "balance_difference", "opening_adjustment", "total")
PARTY = ("agent", "role", "quantity", "amount")


def folio():
    return CashSettlement.objects.get().folio


@pytest.mark.slow
@pytest.mark.article("376.01", "376.04", "3035", "CCV-CR-NO-SC-01/22")
def test_notice_first_figure_and_final_figure_with_expenses():
    market = struck_on_monday()
    bar(TUESDAY, "112")
    market.run("15:30")
    told = Notice.objects.get(kind="cash_settlement.notice", recipient="BETA").text
    assert told.startswith(f"At {MONDAY} 16:00, 1,000 {ACME} of BETA (Affected) will be settled in cash.")
    assert "Average true range (norm CCV-CR-NO-SC-01/22)" in told
    assert "each share is valued at 111.10." in told
    market.run("16:30")
    assert market.report("cash_settlements", *TERMS) == ["111.100000,11100.00,0.00,0.00,11100.00"]
    add_expense(market.stamp, folio(), 250_00, "The depository's fee")
    market.run(f"{TUESDAY} 09:00")
    assert market.report("cash_settlement_parties", *PARTY) == [
        "ALFA,late,1000,12250.00",
        "BETA,affected,1000,12000.00",
    ]
    assert (market.has("BETA"), market.has("CCV", kind="capital")) == (12_000_00, 250_00)
    with pytest.raises(Refusal) as refusal:
        add_expense(market.stamp, folio(), 1, "Too late")
    assert refusal.value.code == "already_final"


@pytest.mark.slow
@pytest.mark.article("376.01.II", "376.04")
def test_the_affected_are_paid_in_queue_order_as_the_money_arrives_and_the_pool_after_them():
    """BETA bought at 90 and sold at 100, which the pool advanced: Dif = 205,000 − 195,000."""
    market = short_market("BETA", "GAMA", "DELTA")
    market.add("ALFA", margin=1_000_000)
    builders.credit("CCV", "pool", 10_000)
    market.trade("ALFA", "BETA", 1000, "90", term=0), market.trade("BETA", "GAMA", 1000, "100", term=0)
    market.trade("ALFA", "DELTA", 1000, "105", term=0)
    bar(MONDAY, *ONE_PER_CENT), bar(TUESDAY, "611.10")
    market.run(f"{TUESDAY} 09:00")
    assert market.report("cash_settlements", *TERMS) == ["111.100000,17200.00,10000.00,1000000.00,1027200.00"]
    assert market.report("calls", "concept", "due", "amount") == [f"cash_settlement,{TUESDAY} 10:00,27200.00"]
    assert [market.has("DELTA"), market.has("GAMA"), market.has("CCV", kind="pool")] == [
        506_100_00,
        493_900_00,
        0,
    ]
    credit_deposit(market.stamp, market["ALFA"], "contributions", "MXN", 20_000_00)
    assert [market.has("GAMA"), market.has("CCV", kind="pool")] == [511_100_00, 2800_00]
    market.run(f"{TUESDAY} 10:00")
    assert market.report("suspensions", "agent", "kind", "from") == [f"ALFA,definitive,{TUESDAY} 10:00"]


@pytest.mark.slow
def test_where_the_sales_exceed_the_purchases_the_gain_goes_to_the_reserve():
    market = short_market("ALFA", "BETA", "GAMA")
    market.trade("ALFA", "BETA", 1000, "105", term=0), market.trade("BETA", "GAMA", 1000, "100", term=0)
    market.pay_in("BETA", 5000)
    bar(MONDAY, *ONE_PER_CENT)
    market.run(f"{TUESDAY} 09:00")
    assert market.report("cash_settlements", *TERMS) == ["111.100000,11100.00,0.00,0.00,11100.00"]
    assert (market.has("CCV", kind="reserve"), market.has("CCV", kind="pool")) == (5000_00, 0)


@pytest.mark.slow
@pytest.mark.article("376.05", "3029.01")
def test_both_sides_are_extinguished_at_16_00_on_the_last_day_and_no_earlier():
    """A sale due on Monday has three more business days."""
    market = Market("ALFA", "BETA")
    market.trade("ALFA", "BETA", 1000, "100", term=0)
    market.run(f"{THURSDAY} 15:59")
    assert (Run.objects.open().count(), CashSettlement.objects.count()) == (2, 0)
    market.run(f"{THURSDAY} 16:00")
    assert (Run.objects.open().count(), CashSettlement.objects.get().quantity) == (0, 1000)


@pytest.mark.slow
def test_only_a_tender_that_stands_at_the_close_counts():
    market = struck_on_monday()
    acme = Security.objects.get(key=ACME)
    withdraw_tender_offer(market.stamp, record_tender_offer(market.stamp, acme, 150 * 10**6))
    record_tender_offer(market.stamp, acme, 120 * 10**6)
    market.run("17:00")
    record_tender_offer(market.stamp, acme, 130 * 10**6)
    market.run(f"{TUESDAY} 09:00")
    assert market.report("cash_settlements", "reference_price", "total") == ["111.100000,20000.00"]


@pytest.mark.slow
def test_a_split_overnight_does_not_hide_the_opening():
    market = struck_on_monday()
    Split.objects.create(security=Security.objects.get(key=ACME), effective_on=TUESDAY, new=2, old=1)
    bar(TUESDAY, "56")
    market.run(f"{TUESDAY} 09:00")
    assert market.report("cash_settlements", "opening_adjustment") == ["900.00"]


@pytest.mark.slow
def test_the_exchanges_opening_price_finishes_it_with_no_person():
    market = short_market("ALFA", "BETA", mode="demo")
    market.trade("ALFA", "BETA", 1000, "100", term=0)
    bar(MONDAY, *ONE_PER_CENT)
    market.run(f"{TUESDAY} 08:30")
    receive_openings(
        market.stamp, "BMV", read("openings", f"date,security,open\n{TUESDAY},{ACME},112".encode())
    )
    market.run(f"{TUESDAY} 09:00")
    assert market.report("cash_settlements", "opening_adjustment", "total") == ["900.00,12000.00"]


@pytest.mark.slow
def test_live_figures_wait_for_their_prices_and_are_worked_out_for_their_own_date():
    market = short_market("ALFA", "BETA", mode="demo", securities=(ACME, "1_OTRA_A"))
    market.trade("ALFA", "BETA", 1000, "100", term=0)
    bar(MONDAY, "7", key="1_OTRA_A")
    market.run(f"{TUESDAY} 12:00")
    assert market.report("cash_settlements") == []
    bar(MONDAY, *ONE_PER_CENT)
    market.run(f"{WEDNESDAY} 09:00")
    assert [
        notice.text
        for notice in Notice.objects.filter(kind="cash_settlement.waiting", recipient="risk").order_by("pk")
    ] == [
        f"Cash settlements are waiting. Load the prices of {MONDAY} for {ACME}.",
        f"Cash settlements are waiting. Enter the opening price of {TUESDAY} for {ACME}, "
        "or load that day's prices.",
    ]
    assert market.has("BETA") == 0
    record_opening(market.stamp, folio(), 112 * 10**6)
    bar(WEDNESDAY, "500")
    market.run(f"{WEDNESDAY} 12:00")
    assert market.report("cash_settlements", "date", *TERMS) == [
        f"{MONDAY},111.100000,11100.00,0.00,900.00,12000.00"
    ]
    assert market.has("BETA") == 12_000_00


@pytest.mark.slow
def test_another_securitys_opening_does_not_say_that_this_one_did_not_open():
    market = struck_on_monday(mode="demo", securities=(ACME, "1_OTRA_A"))
    bar(TUESDAY, "7", key="1_OTRA_A")
    market.run(f"{TUESDAY} 12:00")
    assert market.report("cash_settlements", "state") == ["first_figure"]
    market.run(f"{TUESDAY} 15:30")
    assert market.report("cash_settlements", "state", "opening_adjustment") == ["final,0.00"]


def test_after_an_outage_nothing_is_struck_until_staff_confirm():
    market = struck_on_monday(mode="demo")
    market.run("15:45")
    clock.simulate(builders.at("16:20"))
    run_due()
    assert not CashSettlement.objects.exists()
    confirm_step(market.stamp, StepRun.objects.get(step="cash_settlements_effect", state="waiting"))
    market.run("16:30")
    assert market.report("cash_settlements", "total") == ["11100.00"]


def long_ago(day, **options):
    """ALFA is late for 1,000 shares at 100.00, with that day as its last."""
    market = short_market("ALFA", "BETA", **options)
    builders.install(now=f"{day} 07:00")
    market.trade("ALFA", "BETA", 1000, "100", term=0)
    return market


def swings_of_two_per_cent(until):
    """Eighty closes, each 2% above or below the last, that end at 100.00."""
    security, close, bars = Security.objects.get(key=ACME).pk, 100e6, []
    for back in range(80):
        bars.append((security, date.fromisoformat(until) - timedelta(days=back), *[round(close)] * 4))
        close /= 1.02 if back % 2 else 0.98
    store_bars(builders.stamp(), bars)


@pytest.mark.slow
@pytest.mark.article("376.02")
def test_in_2022_the_one_day_shortfall_is_a_floor_and_the_opening_adds_nothing():
    market = long_ago("2022-06-06")
    swings_of_two_per_cent("2022-06-06")
    bar("2022-06-07", "150")
    market.run("2022-06-07 09:00")
    assert market.report("cash_settlements", *TERMS) == ["100.000000,2000.00,0.00,0.00,2000.00"]


@pytest.mark.slow
@pytest.mark.article("373")
def test_in_2021_it_is_the_difference_to_the_last_trade():
    market = long_ago("2021-06-07")
    market.run("2021-06-07 14:00")
    market.trade("BETA", "ALFA", 1, "104")
    bar("2021-06-07", "103")
    market.run("2021-06-07 16:30")
    assert market.report("cash_settlements", *TERMS) == ["104.000000,4000.00,0.00,0.00,4000.00"]


@pytest.mark.slow
@pytest.mark.article("373")
def test_in_2021_a_day_without_trades_pays_the_value_at_risk():
    market = short_market("ALFA", "BETA")
    builders.install(now="2021-06-07 07:00")
    market.trade("ALFA", "BETA", 1000, "90", term=1)
    swings_of_two_per_cent("2021-06-07")
    market.run("2021-06-08 16:30")
    assert market.report("cash_settlements", *TERMS) == ["100.000000,2000.00,0.00,0.00,2000.00"]
