from datetime import date, time
from fractions import Fraction
from itertools import pairwise
from random import Random

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from ccvportal.common import clock
from ccvportal.common.models import Notice
from ccvportal.common.refusals import Refusal
from ccvportal.market.hours import set_hours
from ccvportal.market.models import HeldPrice, Security
from ccvportal.market.prices import marks
from guarantees.margin.simulation import TrialTrade, simulate
from settlement.corporate_actions.schedule import announce_split
from settlement.marks import decisions
from settlement.marks.queries import waiting_prices
from settlement.models import Trade
from settlement.positions.for_margin import open_positions
from settlement.trades.amendments import cancel_trade
from settlement.trades.intake import receive_trades
from tests import builders as make
from tests.environment import soak
from tests.marks.guarded_market import AGENTS, GuardedMarket
from tests.small_market import ACME, TUESDAY, trade_sheet

pytestmark = pytest.mark.django_db
MONDAY = date(2025, 3, 3)


def told(kind):
    return [row.values["moves"] for row in Notice.objects.filter(kind=kind, recipient="risk").order_by("pk")]


def jump(market, when):
    """Move the clock and run no step, so that trades stay unregistered."""
    clock.simulate(make.at(when))
    return market.stamp


def test_one_share_at_ten_times_its_price_moves_nothing_until_staff_accept_it():
    market = GuardedMarket()
    jump(market, "09:00")
    odd = market.trade("ALFA", "BETA", 1, "100")
    assert (market.mark(), market.held(), told("mark.held")) == (10, [100], [f"{ACME} 10.00 → 100.00"])
    trial = [TrialTrade(ACME, 1, 11_000_000), TrialTrade(ACME, 100, 20_000_000)]
    assert simulate(market.stamp.at, open_positions(), market["ALFA"], trial, []).marks == []

    jump(market, "09:05")
    market.trade("ALFA", "BETA", 100, "50")
    assert len(told("mark.held")) == 1
    decisions.accept_price(jump(market, "09:10"), HeldPrice.objects.get(pk=odd.pk))
    assert (market.mark(), market.mark("09:09"), waiting_prices(market.stamp.at)) == (100, 10, [])
    with pytest.raises(Refusal, match="no longer waits"):
        decisions.accept_price(market.stamp, HeldPrice.objects.get(price=50_000_000))

    jump(market, "09:15")
    market.trade("ALFA", "BETA", 100, "101")
    assert market.mark() == 101
    # With the accepted trade goes its acceptance, and what was believed because of it.
    cancel_trade(market.stamp, odd)
    assert (market.mark(), market.held()) == (10, [50, 101])


def test_a_step_does_not_see_a_trade_that_arrived_after_its_time():
    market = GuardedMarket(mark_minimum_shares=0, mark_band=0)
    for when, price in [
        ("09:29:10", "10.1"),
        ("09:30:00", "10.2"),
        ("09:30:01", "10.3"),
        ("09:31:30", "10.4"),
    ]:
        jump(market, when)
        market.trade("ALFA", "BETA", 1, price, time=time(9, 29) if price == "10.1" else time(9, 29, 59))
    assert [market.mark(when) for when in ("09:29", "09:30", "09:31", "09:32")] == [10, 10.2, 10.3, 10.4]


def test_small_steps_are_reported_once_and_an_override_holds_until_the_close():
    market = GuardedMarket()
    for minute, price in enumerate(["11", "12", "13"]):
        jump(market, f"09:0{minute}")
        market.trade("ALFA", "BETA", 100, price)
    assert (market.mark(), told("mark.drifted")) == (13, [f"{ACME} 10.00 → 12.00"])

    decisions.override_mark(jump(market, "09:10"), market.acme, 12_000_000, "Walked up")
    jump(market, "09:11")
    market.trade("ALFA", "BETA", 100, "13.5")
    assert market.mark() == 12
    decisions.lift_override(market.stamp, market.acme)
    assert market.mark() == 13.5
    decisions.override_mark(jump(market, "09:12"), market.acme, 10_000_000, "Walked up")
    make.bar(market.acme, "2025-03-03", "10.5")
    assert (market.mark("14:59"), market.mark("15:00")) == (10, 10.5)
    decisions.override_mark(jump(market, "15:00"), market.acme, 9_000_000, "A wrong close")
    assert market.mark(f"{TUESDAY} 08:00") == 9
    jump(market, f"{TUESDAY} 09:00")
    market.trade("ALFA", "BETA", 100, "8")
    assert market.mark() == 8


def test_a_close_or_a_trade_that_arrives_late_changes_how_the_next_day_is_judged():
    market = GuardedMarket()
    jump(market, f"{TUESDAY} 09:00")
    market.trade("ALFA", "BETA", 100, "13")
    assert (market.mark(), market.held()) == (10, [13])
    market.trade("ALFA", "BETA", 100, "11.4", trade_date=MONDAY)
    assert (market.mark(), market.held()) == (13, [])
    make.bar(market.acme, "2025-03-03", "11")
    assert (market.mark(f"{TUESDAY} 10:00"), market.held()) == (11, [13])


def test_in_summer_a_split_is_no_jump_and_the_close_is_the_mark_from_two():
    market = GuardedMarket(trading_hours="new_york", determination_times="09:30")
    day = date(2025, 3, 10)
    announce_split(market.stamp, market.acme, MONDAY.replace(day=4), 4, 1, "Notice")
    market.run(f"{TUESDAY} 07:45")
    market.trade("ALFA", "BETA", 100, "2.60")
    assert (market.mark(), market.held()) == (10, [])
    market.run(f"{TUESDAY} 08:00")
    assert (market.mark(), market.held(), told("mark.held"), told("mark.drifted")) == (2.6, [], [], [])

    make.bar(market.acme, str(day), "2.70")
    assert (market.mark(f"{day} 13:59"), market.mark(f"{day} 14:00")) == (2.6, 2.7)
    set_hours(market.stamp, day, time(7, 30), time(11), "Notice")
    assert (market.mark(f"{day} 10:59"), market.mark(f"{day} 11:00")) == (2.6, 2.7)


def test_a_market_wide_move_is_no_flood_and_a_trades_queries_do_not_grow():
    keys = [f"1_S{number}_A" for number in range(8)]
    market = GuardedMarket(securities=[ACME, *keys])
    jump(market, "09:00")
    receive_trades(
        market.stamp, trade_sheet(*({"security": key, "folio": 900 + n} for n, key in enumerate(keys)))
    )
    jump(market, "09:01")
    for key in keys:
        market.trade("ALFA", "BETA", 100, "5", security=key)
    assert (len(told("mark.held")), len(waiting_prices(market.stamp.at))) == (5, 8)

    market.trade("ALFA", "BETA", 100, "10.1")
    # One that comes out of order into a calm stretch does not read the day's trades again.
    with CaptureQueriesContext(connection) as queries:
        market.trade("ALFA", "BETA", 100, "10.2", time=time(8, 45), exchange="BIVA")
    assert market.mark() == 10.1
    assert not any("settlement_detour" in query["sql"] for query in queries)


def expected(rows, close):
    """The rule as it is written, over trades in the order of their times."""
    mark, run, held, closed = Fraction(10_000_000), [], [], False

    def near(price, other):
        return abs(price - other) <= other * Fraction(15, 100)

    for row in sorted(rows, key=lambda row: (row["time"], row["exchange"], row["folio"])):
        if row["time"] > time(15) and not closed:
            mark, run, closed = close, [], True
        price, is_lot = row["price"], row["quantity"] >= 100
        if near(price, mark):
            mark, run = (price, []) if is_lot else (mark, run)
            continue
        run += [row] * is_lot
        agents = {each[side] for each in run[-3:] for side in ("seller", "buyer")}
        agree = all(near(a["price"], b["price"]) for a in run[-3:] for b in run[-3:])
        if is_lot and len(run) >= 3 and len(agents) >= 4 and agree:
            mark, run = price, []
        else:
            held.append(row["folio"])
    return mark if closed else close, sorted(held)


@pytest.mark.parametrize("seed", [0, *map(soak, range(1, 25))])
def test_the_marks_do_not_depend_on_how_trades_arrive(seed, monkeypatch):
    monkeypatch.setattr("settlement.marks.judging.BLOCK", 3)
    pick, keys = Random(seed), [f"1_S{number}_A" for number in range(20)]
    market = GuardedMarket(securities=[ACME, *keys])
    securities = {each.key: each for each in Security.objects.filter(key__in=keys)}
    rows, closes = [], {}
    for key, security in securities.items():
        make.bar(security, "2025-02-28", "10")
        level, wildness, moments = 10, pick.choice([0, 0.1, 0.3]), sorted(pick.choices(range(48), k=25))
        for moment in moments:
            level *= pick.choice([0.7, 1.3]) if pick.random() < wildness / 2 else pick.uniform(0.97, 1.04)
            price = round(min(level, 90) * (2 if pick.random() < wildness / 2 else 1) * 100) * 10_000
            seller, buyer = pick.sample(AGENTS, 2)
            row = {"security": key, "time": time(14 + moment // 40, moment % 40), "folio": len(rows) + 1}
            row |= {"exchange": pick.choice(["BMV", "BIVA"]), "quantity": pick.choice([1, 100, 100, 500])}
            rows.append(row | {"price": price, "seller": seller, "buyer": buyer})
        closes[key] = round(level) + 1
    disorder = pick.choice([3, 0, 3, 60])
    rows.sort(key=lambda row: row["time"].hour * 40 + row["time"].minute + pick.uniform(0, disorder))
    cuts = sorted({0, len(rows), *pick.sample(range(len(rows)), 40 if seed else 12)})
    closed_at, stamp = pick.choice(cuts[:-1]), jump(market, "15:20")
    for start, end in pairwise(cuts):
        for key in keys if start == closed_at else ():
            make.bar(securities[key], "2025-03-03", str(closes[key]))
        receive_trades(stamp, trade_sheet(*rows[start:end]))
    for row in pick.sample(rows, 40 if seed else 5):
        rows.remove(row)
        cancel_trade(stamp, Trade.objects.get(folio=row["folio"]))

    found = marks(stamp.at, [each.pk for each in securities.values()])
    folios = dict(Trade.objects.values_list("pk", "folio"))
    for key, security in securities.items():
        held = sorted(folios[row.pk] for row in security.held_prices.filter(state="held"))
        own = [row for row in rows if row["security"] == key]
        assert (found[security.pk].price, held) == expected(own, closes[key] * 1_000_000), key
