import pytest

from ccvportal.agents.members import set_standing_orders
from ccvportal.common.money import CASH
from ccvportal.common.refusals import Refusal
from settlement.cycles import advices, holds, pay_outs
from settlement.cycles.rules import cycle
from settlement.models import Fail
from tests.small_market import ACME, TUESDAY, WEDNESDAY

OTHER = "1_DOS_A"


def fund_everyone(market):
    advices.fund_pool(market.stamp, 10**8, "pool")
    for code in ("ALFA", "BETA", "GAMA"):
        market.pay_in(code, "100000")


def fails():
    rows = Fail.objects.values_list("account__agent__code", "side", "quantity", "role", "cause", "last_day")
    return sorted((*row[:5], row[5].day) for row in rows)


@pytest.mark.article("346", "348")
def test_the_buyer_at_the_higher_price_goes_first(market):
    market.trade("ALFA", "BETA", 100, "10")
    market.trade("ALFA", "GAMA", 100, "11")
    fund_everyone(market)
    market.deliver("ALFA", 120)
    market.run(f"{TUESDAY} 08:30")
    assert (market.has("GAMA", ACME), market.has("BETA", ACME)) == (100, 20)


@pytest.mark.slow
@pytest.mark.article("348")
def test_the_older_buyer_goes_before_the_higher_price(market):
    market.trade("ALFA", "BETA", 100, "10")
    market.trade("ALFA", "GAMA", 100, "11", term=2)
    fund_everyone(market)
    market.run(f"{WEDNESDAY} 08:00")
    market.deliver("ALFA", 120)
    market.run(f"{WEDNESDAY} 08:30")
    assert (market.has("BETA", ACME), market.has("GAMA", ACME)) == (100, 20)


@pytest.mark.slow
@pytest.mark.article("348")
def test_at_one_age_and_price_the_larger_weight_goes_first_and_then_the_code(market):
    market.trade("ALFA", "BETA", 100, "10")
    market.trade("ALFA", "GAMA", 100, "10")
    market.trade("ALFA", "GAMA", 100, "10", OTHER)
    fund_everyone(market)
    market.deliver("ALFA", 10)
    market.run(f"{WEDNESDAY} 08:00")  # On the due date every weight is zero.
    market.deliver("ALFA", 5)
    market.run(f"{WEDNESDAY} 08:30")
    assert (market.has("BETA", ACME), market.has("GAMA", ACME)) == (10, 5)


def test_a_buyer_that_holds_back_a_sale_goes_last(market):
    market.trade("ALFA", "BETA", 100, "12")
    holds.hold(market.stamp, market.trade("BETA", "GAMA", 100, "10"))
    fund_everyone(market)
    market.deliver("ALFA", 100)
    market.run(f"{TUESDAY} 08:30")
    assert (market.has("GAMA", ACME), market.has("BETA", ACME)) == (100, 0)


@pytest.mark.article("348", "352", "356")
def test_the_cheapest_seller_delivers_what_the_buyers_cash_pays_for(market):
    market.trade("ALFA", "GAMA", 100, "11")
    market.trade("BETA", "GAMA", 100, "10")
    market.deliver("ALFA", 100)
    market.deliver("BETA", 100)
    market.pay_in("GAMA", "560")
    market.run(f"{TUESDAY} 08:30")
    # GAMA's oldest shares cost 11, so it takes 50; BETA sells at 10 and the pool keeps the difference.
    assert (market.has("GAMA", ACME), market.has("BETA"), market.has("CCV", kind="pool")) == (
        50,
        50_000,
        5_000,
    )


@pytest.mark.article("346", "355", "3023")
def test_a_seller_short_of_shares_settles_its_oldest_sales_and_part_of_the_next(market):
    sales = [market.trade("ALFA", "BETA", 100, price) for price in ("12", "10", "11")]
    market.deliver("ALFA", 130)
    market.pay_in("BETA", "3300")
    market.run(f"{TUESDAY} 08:30")
    assert [market.states(sale)[0].settled for sale in sales] == [100, 30, 0]
    assert market.has("ALFA") == 1500_00  # 100 × 12 + 30 × 10


@pytest.mark.article("356")
def test_a_buyer_short_of_cash_settles_its_oldest_purchases_and_part_of_the_next(market):
    purchases = [market.trade("ALFA", "BETA", 100, price) for price in ("12", "10", "11")]
    market.deliver("ALFA", 300)
    market.pay_in("BETA", "1459")
    market.run(f"{TUESDAY} 08:30")
    assert [market.states(purchase)[1].settled for purchase in purchases] == [100, 25, 0]
    assert market.has("BETA") == 9_00  # 1,459 − 100 × 12 − 25 × 10


@pytest.mark.article("337", "347", "350")
def test_price_differences_in_two_securities_are_paid_as_one_cash_balance(market):
    """ALFA loses 100 × (13 − 10) in one security and gains 50 × (22 − 20) in the other, so it pays 200."""
    market.trade("ALFA", "BETA", 100, "10")
    market.trade("BETA", "ALFA", 100, "13")
    market.trade("ALFA", "BETA", 50, "22", OTHER)
    market.trade("BETA", "ALFA", 50, "20", OTHER)
    market.pay_in("ALFA", "500")
    market.run(f"{TUESDAY} 08:30")
    assert market.report("settled", "agent", "security", "amount") == ["ALFA,,-200.00", "BETA,,200.00"]
    assert (market.has("ALFA"), market.has("BETA")) == (300_00, 200_00)


@pytest.mark.slow
@pytest.mark.article("368", "3029", "3034.II")
def test_late_cash_stays_owed_and_settles_in_the_next_days_first_cycle(market):
    market.trade("ALFA", "BETA", 100, "10")
    market.deliver("ALFA", 100)
    market.run(f"{TUESDAY} 16:30")
    assert market.report("open", "agent", "amount", "role") == ["ALFA,1000.00,affected", "BETA,-1000.00,late"]
    market.run(f"{WEDNESDAY} 08:00")
    market.pay_in("BETA", "1000")
    market.run(f"{WEDNESDAY} 08:30")
    assert (market.has("ALFA"), market.has("BETA", ACME)) == (1000_00, 100)


def test_a_ring_with_no_cash_settles_simultaneously(market):
    market.trade("ALFA", "BETA", 100, "10")
    market.trade("BETA", "ALFA", 50, "20", OTHER)
    market.trade("GAMA", "ALFA", 10, "9")
    market.trade("ALFA", "GAMA", 10, "9")
    market.deliver("ALFA", 100)
    market.deliver("BETA", 50, OTHER)
    market.run(f"{TUESDAY} 08:30")
    assert (market.has("BETA", ACME), market.has("ALFA", OTHER)) == (100, 50)


@pytest.mark.slow
@pytest.mark.article("351", "355.V", "356.IV", "361", "365.I", "3023.02")
def test_a_seller_is_affected_for_what_it_had_and_late_for_the_rest(market):
    market.trade("ALFA", "BETA", 100, "10")
    market.deliver("ALFA", 40)
    market.pay_in("BETA", "100")
    market.run(f"{TUESDAY} 08:00")
    set_standing_orders(market.stamp, market["ALFA"], sweep=True, pay_out_surplus=False)
    market.run(f"{TUESDAY} 16:30")
    assert fails() == [
        ("ALFA", "sell", 30, "affected", "cash", 5),
        ("ALFA", "sell", 60, "late", "shares", 7),
        ("BETA", "buy", 30, "late", "cash", 5),
        ("BETA", "buy", 60, "affected", "shares", 7),
    ]
    assert (market.has("ALFA"), market.has("ALFA", ACME)) == (0, 30)
    with pytest.raises(Refusal, match="awaits a late buyer"):
        pay_outs.pay_out(market.stamp, market["ALFA"], ACME, 1)


@pytest.mark.article("354")
def test_a_short_pool_drops_the_lowest_ranked_purchase_and_not_the_whole_security(market):
    for code in ("DELTA", "EPSI", "ZETA"):
        market.add(code)
    market.trade("ALFA", "BETA", 100, "10")
    market.trade("GAMA", "DELTA", 100, "12")
    market.trade("EPSI", "ZETA", 100, "9")
    for seller, buyer in (("ALFA", "BETA"), ("GAMA", "ZETA")):
        market.deliver(seller, 100)
        market.pay_in(buyer, "1000")
    # Both deliveries would cost the empty pool 2,200 - 1,900. The first alone costs it nothing.
    market.run(f"{TUESDAY} 08:30")
    assert market.report("settled", "agent", "quantity", "amount") == [
        "ALFA,-100,1000.00",
        "BETA,100,-1000.00",
    ]


@pytest.mark.slow
@pytest.mark.article("354", "365")
def test_when_only_the_pool_is_short_nobody_but_the_ccv_is_late(market):
    market.trade("ALFA", "BETA", 100, "10")
    market.trade("GAMA", "BETA", 100, "12")
    market.deliver("GAMA", 100)
    market.pay_in("BETA", "5000")
    market.run(f"{TUESDAY} 15:30")  # BETA's oldest shares pay 1,000 and GAMA is owed 1,200.
    assert fails() == [
        ("ALFA", "sell", 100, "late", "shares", 7),
        ("BETA", "buy", 100, "affected", "pool", 7),
        ("BETA", "buy", 100, "affected", "shares", 7),
        ("GAMA", "sell", 100, "affected", "pool", 7),
    ]


@pytest.mark.slow
def test_nobody_is_late_because_a_cycle_ran_out_of_passes(market, monkeypatch):
    monkeypatch.setattr(cycle, "MOST_PASSES", 10)
    market.add("NOVA", "ALFA")
    market.trade("NOVA", "ALFA", 1000, "10")
    market.deliver("NOVA", 1)
    market.pay_in("ALFA", "10")
    market.run(f"{TUESDAY} 15:30")
    assert {row[3:5] for row in fails()} == {("affected", "pool")}


@pytest.mark.article("353")
def test_a_standing_order_pays_out_what_is_no_longer_needed(market):
    market.trade("ALFA", "BETA", 100, "10")
    market.pay_in("BETA", "1500")
    market.deliver("ALFA", 30)
    market.run(f"{TUESDAY} 08:00")
    set_standing_orders(market.stamp, market["BETA"], sweep=False, pay_out_surplus=True)
    market.run(f"{TUESDAY} 08:30")
    assert (market.has("BETA"), market.has("BETA", ACME)) == (70_000, 0)


@pytest.mark.article("303", "305", "350")
def test_an_advice_is_booked_once_in_the_account_that_serves_its_sender(market):
    nova = market.add("NOVA", "BETA", "ALFA")
    credit = advices.Credit("A-1", nova, CASH, 500)
    assert [advices.credit_advices(market.stamp, [credit, credit]) for _again in range(2)] == [1, 0]
    with pytest.raises(Refusal, match="other figures"):
        advices.credit_advices(market.stamp, [credit._replace(amount=501)])
    assert market.has("BETA") == 500


@pytest.mark.article("353")
def test_a_pay_out_above_the_balance_names_the_most(market):
    market.pay_in("ALFA", "10")
    with pytest.raises(Refusal, match=r"At most \$10\.00"):
        pay_outs.pay_out(market.stamp, market["ALFA"], CASH, 1001)
    for _again in range(2):
        pay_outs.pay_out(market.stamp, market["ALFA"], CASH, 1000, "once")
    assert market.has("ALFA") == 0
