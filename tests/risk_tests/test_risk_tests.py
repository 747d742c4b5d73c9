"""The daily back-test and stress test."""

from datetime import date

from ccvportal.common.models import Notice
from ccvportal.market.models import Split
from guarantees.models import BacktestResult, StressResult
from guarantees.risk_tests.backtests import run_daily_backtest
from guarantees.risk_tests.stress import run_stress_test, set_shock
from tests import builders as make
from tests.margin.desk import store_closes


def test_the_backtest_closes_mondays_positions_at_wednesdays_marks_across_a_split(desk, alfa):
    desk.hold(alfa, 1000)
    desk.hold(make.agent("BETA"), -1000)
    desk.determine("16:30", closing=True)
    Split.objects.create(security=desk.acme, effective_on=date(2025, 3, 4), new=2, old=1)
    make.bar(desk.acme, "2025-03-05", "35")
    assert run_daily_backtest(make.stamp("2025-03-05 16:30")) == 1
    found = BacktestResult.objects.order_by("account__agent__code").values_list("margin", "loss")
    assert list(found) == [(20_000_00, 30_000_00), (20_000_00, -30_000_00)]
    assert Notice.objects.get(kind="backtest.exceptions").recipient == "risk"


def results():
    names = ("scenario", "defaults", "defaulters", "uncovered", "resources")
    return list(StressResult.objects.order_by("id").values_list(*names))


def test_the_stress_test_ranks_defaults_by_what_their_own_collateral_leaves(desk, alfa):
    make.parameters(clearing_fund_minimum="10000")
    beta, gama = make.agent("BETA"), make.agent("GAMA")
    nova = make.agent("NOVA", sponsors=[beta])
    for agent, shares, through in [(alfa, 1000, None), (nova, 2000, beta), (gama, -3000, None)]:
        desk.hold(agent, shares, through=through)
        desk.deposit("08:00", agent, str(abs(shares) * 20))
    for agent in (alfa, beta, gama):
        desk.deposit("08:00", agent, "10000", fund="clearing_fund")
    set_shock(make.stamp(), "Crash", None, -100_000)
    set_shock(make.stamp(), "Crash", desk.acme, -350_000)
    desk.determine("16:30", closing=True)
    assert run_stress_test(make.stamp("16:30")) == 1
    # NOVA loses 70,000 against its 40,000 and BETA's 10,000; ALFA 35,000 against 30,000.
    assert results() == [
        ("Crash", 1, "BETA", 20_000_00, 20_000_00),
        ("Crash", 2, "BETA, ALFA", 25_000_00, 10_000_00),
    ]


def test_the_stress_test_finds_the_worst_two_days_of_the_history(desk, alfa):
    make.parameters(margin_window="100", margin_warm_up="100")
    store_closes(desk.acme, [200.0] * 20 + [150.0] + [100.0] * 110)
    desk.hold(alfa, 1000)
    desk.determine("16:30", closing=True)
    run_stress_test(make.stamp("16:30"))
    assert results()[0] == ("2024-11-12", 1, "ALFA", 50_000_00, 0)
