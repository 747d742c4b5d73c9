"""The published figures and their warnings. ACME is at 100 pesos, and its risk is 20% of its value."""

from datetime import timedelta
from fractions import Fraction

import pytest
from django.db import OperationalError, connection
from django.test.utils import CaptureQueriesContext

from ccvportal.agents.limits import set_limit
from ccvportal.common import clock
from ccvportal.common.models import Notice
from ccvportal.common.refusals import Refusal
from ccvportal.hosting import exposure_service, heartbeats
from ccvportal.operations import live_exposure
from ccvportal.operations.live_exposure import Watch
from guarantees.live_exposure.queries import freshness, live_exposures, near_a_call
from guarantees.live_exposure.rules import Causes, Level, threshold_reached
from guarantees.live_exposure.thresholds import set_thresholds
from guarantees.models import Reading
from settlement.corporate_actions.schedule import announce_split
from settlement.registration import foreseeing
from settlement.trades.amendments import cancel_trade
from tests import builders as make


def live(market, code, watcher=None):
    (row,) = live_exposures(clock.now(), [market[code]], watcher and market[watcher])
    return row


class Warnings:
    """Each call looks once, and gives the recipient, kind and threshold of every new warning."""

    def __init__(self):
        self.watch, self.seen = Watch(), 0

    def __call__(self):
        self.watch.look()
        rows = list(Notice.objects.filter(kind__startswith="exposure.").order_by("id"))
        new, self.seen = rows[self.seen :], len(rows)
        return sorted((row.recipient, row.kind[9:], row.values.get("threshold")) for row in new)


@pytest.mark.parametrize(
    ("used", "raised", "expected"),
    [
        (74, 0, 0),
        (75, 0, 75),
        (95, 0, 90),
        (71, 75, 75),
        (70, 75, 0),
        (86, 75, 75),
        (86, 90, 90),
        (85, 90, 75),
    ],
)
def test_a_threshold_stands_until_five_points_below_it(used, raised, expected):
    assert threshold_reached(Fraction(used, 100), (75, 90), raised) == expected


def test_late_obligations_are_set_against_cash_alone():
    assert Level(own_ordinary=10, own_extraordinary=40, cash=50, securities=150).used == Fraction(40, 50)


def test_each_crossing_warns_once_and_before_the_call(flat_market):
    market, warnings = flat_market, Warnings()
    alfa = market.add("ALFA", margin=100_000)
    market.buy("08:40", alfa, 3700)
    assert warnings() == []
    market.buy("08:41", alfa, 50)
    assert warnings() == [("ALFA", "collateral", "75%")]
    for shares in (-100, 100, -200, 200):  # 73%, 75%, 71%, 75%
        (market.buy if shares > 0 else market.sell)("08:42", alfa, abs(shares))
        assert warnings() == []
    market.sell("08:43", alfa, 250)
    assert warnings() == []
    market.buy("08:44", alfa, 1000)
    assert warnings() == [("ALFA", "collateral", "90%"), ("risk", "collateral", "90%")]
    market.buy("08:45", alfa, 600)
    assert warnings() == [("ALFA", "shortfall", None), ("risk", "shortfall", None)]
    assert "ALFA would be called for $2,000.00" in Notice.objects.latest("id").text
    for shares in (-200, 200):
        (market.buy if shares > 0 else market.sell)("08:46", alfa, abs(shares))
        assert warnings() == []
    assert [row.agent for row in near_a_call(clock.now(), [alfa], alfa)] == [alfa]

    market.run("09:30")
    assert (warnings(), near_a_call(clock.now(), [alfa], alfa)) == ([], [])
    market.deposit("09:40", alfa, 2000)
    assert warnings() == []
    market.buy("09:45", alfa, 10)
    assert warnings() == [("ALFA", "shortfall", None), ("risk", "shortfall", None)]


def test_holding_just_the_minimum_is_no_alarm(flat_market):
    make.parameters(minimum_contribution=100_000)
    flat_market.buy("08:40", flat_market.add("ALFA", margin=100_000), 1000)
    assert Warnings()() == []
    row = live(flat_market, "ALFA")
    assert (row.standing.excess, row.used, row.state) == (0, 0.2, "clear")


def test_a_clearing_agent_is_warned_by_its_own_thresholds_and_limit(flat_market):
    market, warnings = flat_market, Warnings()
    alfa, beta, nova = market.add("ALFA"), market.add("BETA"), market.add("NOVA", "ALFA", margin=100_000)
    set_limit(market.stamp, nova, alfa, 40_000_00, market.stamp.at)
    set_thresholds(market.stamp, alfa, None, [20])
    set_thresholds(market.stamp, alfa, nova, [50])
    set_thresholds(market.stamp, None, None, [40])
    with pytest.raises(Refusal, match="BETA does not clear for NOVA"):
        set_thresholds(market.stamp, beta, nova, [50])
    market.buy("08:40", nova, 1000)
    assert warnings() == [("ALFA", "limit", "50%")]
    row = live(market, "NOVA", "ALFA")
    assert (row.used, row.limit_used, row.state) == (0.2, 0.5, "near_limit")
    market.buy("08:41", nova, 1500)
    assert warnings() == [("ALFA", "collateral", "50%"), ("risk", "collateral", "40%")]


def test_the_hours_change_adds_up_by_cause(flat_market):
    market, watch = flat_market, Watch()
    alfa = market.add("ALFA", margin=100_000)
    market.buy("08:31", alfa, 500)
    mistaken = market.trade("OTRO", "ALFA", 500, "100", term=3)
    watch.look()
    market.at("08:50")
    market.trade("OTRO", "OTRO", 100, "90")
    watch.look()
    market.at("09:00")
    market.trade("OTRO", "ALFA", 200, "90", term=3)
    cancel_trade(market.stamp, mistaken)
    market.deposit("09:01", alfa, 7000)
    Watch().look()
    # At 90, a share bought at 100 carries 18 + 10 where it carried 20, and one bought at 90 carries 18.
    change = live(market, "ALFA").change
    assert change.causes == Causes(prices=1000 * 8_00, trades=200 * 18_00, settlement=-500 * 28_00)
    assert (change.risk, change.collateral, change.uncovered) == (-2_400_00, 7_000_00, -9_400_00)
    market.at("09:55")
    watch.look()
    assert live(market, "ALFA").change.causes == Causes(trades=200 * 18_00, settlement=-500 * 28_00)
    market.at("10:02")
    assert live(market, "ALFA").change.uncovered == 0


def test_a_split_is_no_cause_and_old_readings_go(flat_market):
    market, watch = flat_market, Watch()
    market.buy("08:40", market.add("ALFA"), 1000)
    announce_split(market.stamp, market.acme, make.at("2025-03-05 08:00").date(), 2, 1, "The issuer")
    for moment in ("08:40", "09:30", "16:30", "2025-03-05 08:00"):
        market.run(moment)
        watch.look()
    row = live(market, "ALFA")
    assert (row.level.risk, row.change.causes) == (20_000_00, Causes())
    assert [clock.local(each.at).hour for each in Reading.objects.order_by("period")] == [16, 8]


def test_each_trade_is_read_once_and_unchanged_books_are_left_alone(flat_market, monkeypatch):
    market, watch, read = flat_market, Watch(), []
    alfa, between = market.add("ALFA"), foreseeing.trades_between
    monkeypatch.setattr(foreseeing, "trades_between", lambda *ids: read.append(ids) or between(*ids))
    for _trade in range(3):
        market.buy("08:40", alfa, 100)
        assert watch.look()
    assert sorted(set(read)) == [(0, 1), (1, 2), (2, 3)]
    with CaptureQueriesContext(connection) as queries:
        assert not watch.look()
    assert len(queries) <= 8
    assert all(query["sql"].startswith(("SELECT", "EXECUTE select_")) for query in queries)


def test_figures_are_stale_only_if_the_books_have_left_them_behind(flat_market):
    alfa = flat_market.add("ALFA")
    assert freshness(clock.now()).stale
    flat_market.buy("08:40", alfa, 100)
    Watch().look()
    flat_market.buy("08:41", alfa, 100)
    assert not freshness(clock.now()).stale
    Watch().look()
    Reading.objects.update(checked_at=latest_check() - timedelta(minutes=1))
    assert freshness(clock.now()).lag == 0
    flat_market.buy("08:42", alfa, 100)
    assert freshness(clock.now()).stale


def latest_check():
    return Reading.objects.latest("period").checked_at


def test_a_warning_that_could_not_have_the_lock_is_given_at_the_next_round(flat_market, monkeypatch):
    def busy(_stamp):
        raise OperationalError("database is locked")

    flat_market.buy("08:40", flat_market.add("ALFA", margin=100_000), 4000)
    service = exposure_service.Service()
    with monkeypatch.context() as patch:
        patch.setattr(live_exposure, "give_warnings", busy)
        assert service.round()
    assert live(flat_market, "ALFA").used == 0.8
    assert service.round()
    assert Notice.objects.filter(kind="exposure.collateral").count() == 1
    assert heartbeats.Part.EXPOSURE in heartbeats.last_seen()
