from datetime import time

import pytest

from ccvportal.common.refusals import Refusal
from settlement.cycles import early_deliveries, holds
from settlement.positions.activity import totals
from settlement.positions.for_margin import open_positions
from settlement.trades.detours import find_sale
from settlement.trades.states import history
from tests.large_books import treat_as_large
from tests.refusals import refusal_code
from tests.small_market import ACME, FRIDAY, THURSDAY, TUESDAY, WEDNESDAY


@pytest.fixture(autouse=True, params=["small", "large"])
def _books_of_either_size(request, monkeypatch):
    if request.param == "large":
        treat_as_large(monkeypatch)


@pytest.mark.article("336", "338", "339", "340", "341")
def test_crosses_go_first_and_the_oldest_shares_are_offset(market):
    market.trade("ALFA", "ALFA", 50, "9", time=time(6, 0))
    market.trade("BETA", "ALFA", 150, "10", time=time(6, 1))
    newer = market.trade("ALFA", "GAMA", 100, "12", time=time(6, 3), folio=10)
    older = market.trade("ALFA", "GAMA", 100, "11", time=time(6, 3), folio=9)
    market.run(f"{TUESDAY} 08:00")
    # 100 × 11 + 50 × 12 - 150 × 10
    assert market.report("netting", "agent", "crossed", "offset", "difference") == ["ALFA,50,150,200.00"]
    assert [(market.states(sale)[0].netted, market.states(sale)[0].open) for sale in (older, newer)] == [
        (100, 0),
        (50, 50),
    ]
    assert (totals().gross, totals().netted) == (2 * 425_000, 2 * 45_000 + 170_000 + 150_000)


@pytest.mark.slow
@pytest.mark.article("355.IV")
def test_the_parts_of_a_trade_add_up_to_the_whole(market):
    market.trade("ALFA", "BETA", 3, "0.335")
    market.pay_in("BETA", "1.01")
    for when in ("08:30", "12:00", "15:30"):
        market.deliver("ALFA", 1)
        market.run(f"{TUESDAY} {when}")
        assert market.has("ALFA") == {"08:30": 34, "12:00": 67, "15:30": 101}[when]


@pytest.mark.slow
@pytest.mark.article("347", "349", "364")
def test_a_new_difference_cancels_the_oldest_cash_balance_first(market):
    market.trade("ALFA", "BETA", 100, "10")
    market.trade("BETA", "ALFA", 100, "13")
    market.trade("ALFA", "BETA", 100, "11", term=2)
    market.trade("BETA", "ALFA", 100, "10", term=2)
    market.run(f"{WEDNESDAY} 16:30")
    assert market.report("open", "date", "agent", "due", "amount") == [
        f"{TUESDAY},ALFA,{TUESDAY},-300.00",
        f"{TUESDAY},BETA,{TUESDAY},300.00",
        f"{WEDNESDAY},ALFA,{TUESDAY},-200.00",
        f"{WEDNESDAY},BETA,{TUESDAY},200.00",
    ]


@pytest.mark.slow
def test_held_shares_stay_out_until_released_or_until_their_last_day(market):
    sale = market.trade("ALFA", "BETA", 100, "10")
    market.deliver("ALFA", 100)
    market.pay_in("BETA", "1000")
    holds.hold(market.stamp, sale, 70)
    market.run(f"{TUESDAY} 16:30")
    assert market.has("BETA", ACME) == 30
    holds.release(market.stamp, sale, 20)
    market.run(f"{THURSDAY} 16:30")
    assert (market.has("BETA", ACME), market.states(sale)[0].held) == (50, 50)
    market.run(f"{FRIDAY} 08:30")
    assert market.has("BETA", ACME) == 100
    assert [(str(line.label), line.quantity) for line in history(market.states(sale)[0])][2:] == [
        ("Held", 70),
        ("Registered", 0),
        ("Settled", 30),
        ("Released", 20),
        ("Settled", 20),
        ("The hold lapsed", 50),
        ("Settled", 50),
    ]


@pytest.mark.slow
def test_what_cannot_be_held_or_released(market):
    cross, sale = market.trade("ALFA", "ALFA", 100, "10"), market.trade("ALFA", "BETA", 100, "10")

    def code(verb, *arguments):
        return refusal_code(verb, market.stamp, *arguments)

    assert (code(holds.hold, cross), code(holds.hold, sale, 101), code(holds.hold, sale, 0)) == (
        "trade_is_cross",
        *["bad_quantity"] * 2,
    )
    assert code(holds.release, sale) == "not_held"
    market.run(f"{TUESDAY} 08:00")
    assert code(holds.hold, sale) == "already_netted"


def test_a_folio_alone_will_do_unless_it_is_ambiguous(market):
    first = market.trade("ALFA", "BETA", 100, "10", folio=5)
    market.trade("GAMA", "BETA", 100, "10", folio=5, exchange="BIVA")
    assert find_sale(market["ALFA"], "5") == first
    with pytest.raises(Refusal, match="no sale"):
        find_sale(market["BETA"], "5")
    market.run(f"{TUESDAY} 07:00")
    second = market.trade("ALFA", "BETA", 100, "10", folio=5)
    with pytest.raises(Refusal, match="BMV/2025-03-03/5, BMV/2025-03-04/5"):
        find_sale(market["ALFA"], "5")
    assert find_sale(market["ALFA"], "bmv/2025-03-04/5") == second


@pytest.mark.slow
@pytest.mark.article("343.I", "344", "345", "503.II")
def test_an_early_delivery_frees_margin_once_the_shares_arrive_and_settles_on_the_day(market):
    sale = market.trade("ALFA", "BETA", 100, "10")
    with pytest.raises(Refusal, match="whole sale"):
        early_deliveries.deliver_early(market.stamp, sale, 60)
    assert not early_deliveries.deliver_early(market.stamp, sale)
    assert sorted(open_positions().ordinary.quantity) == [-100, 100]
    market.deliver("ALFA", 130, kind="early_delivery")
    assert list(open_positions().ordinary.quantity) == [100]
    market.run("16:30")
    assert market.has("ALFA", ACME, "early_delivery") == 100
    market.pay_in("BETA", "1000")
    market.run(f"{TUESDAY} 08:30")
    assert (market.has("BETA", ACME), market.has("ALFA")) == (100, 100_000)
