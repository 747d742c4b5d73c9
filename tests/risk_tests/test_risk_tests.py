"""The daily back-test and stress test."""

from datetime import date

import pytest

from ccvportal.common.models import Notice
from ccvportal.market.models import Split
from ccvportal.operations.models import StepRun
from guarantees.models import BacktestResult, StressResult
from guarantees.risk_tests.stress import set_shock
from tests import builders as make
from tests.margin.flat_market import store_closes


@pytest.mark.slow
def test_the_backtest_closes_mondays_positions_at_wednesdays_marks_across_a_split(flat_market, alfa):
    for agent in (alfa, make.agent("BETA")):
        flat_market.deposit("09:00", agent, "20000")
    flat_market.trade("BETA", "ALFA", 1000, "100", term=3)
    flat_market.run("16:30")
    Split.objects.create(security=flat_market.acme, effective_on=date(2025, 3, 4), new=2, old=1)
    make.bar(flat_market.acme, "2025-03-05", "35")
    flat_market.run("2025-03-05 16:30")
    assert StepRun.objects.get(step="backtest", date="2025-03-05").result == {"exceptions": 1}
    found = BacktestResult.objects.order_by("account__agent__code").values_list("margin", "loss")
    assert list(found) == [(20_000_00, 30_000_00), (20_000_00, -30_000_00)]
    assert Notice.objects.get(kind="backtest.exceptions").recipient == "risk"


def results():
    names = ("scenario", "defaults", "defaulters", "uncovered", "resources")
    return list(StressResult.objects.order_by("id").values_list(*names))


def test_the_stress_test_ranks_defaults_by_what_their_own_collateral_leaves(flat_market, alfa):
    make.parameters(clearing_fund_minimum="10000")
    beta, gama = make.agent("BETA"), make.agent("GAMA")
    nova = make.agent("NOVA", sponsors=[beta])
    for agent, margin in [(alfa, "20000"), (nova, "40000"), (gama, "60000")]:
        flat_market.deposit("08:00", agent, margin)
    for agent in (alfa, beta, gama):
        flat_market.deposit("08:00", agent, "10000", fund="clearing_fund")
    flat_market.run("09:00")
    flat_market.trade("GAMA", "ALFA", 1000, "100")
    flat_market.trade("GAMA", "NOVA", 2000, "100")
    set_shock(make.stamp(), "Crash", None, -100_000)
    set_shock(make.stamp(), "Crash", flat_market.acme, -350_000)
    flat_market.run("16:30")
    assert StepRun.objects.get(step="stress_test").result == {"uncovered": 1}
    # NOVA loses 70,000 against its 40,000 and BETA's 10,000; ALFA 35,000 against 30,000.
    assert results() == [
        ("Crash", 1, "BETA", 20_000_00, 20_000_00),
        ("Crash", 2, "BETA, ALFA", 25_000_00, 10_000_00),
    ]


def test_the_stress_test_finds_the_worst_two_days_of_the_history(flat_market, alfa):
    make.parameters(margin_window="100", margin_warm_up="100")
    store_closes(flat_market.acme, [200.0] * 20 + [150.0] + [100.0] * 110)
    flat_market.buy("14:00", alfa, 1000)
    flat_market.run("16:30")
    assert results()[0] == ("2024-11-12", 1, "ALFA", 50_000_00, 0)
