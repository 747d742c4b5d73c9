"""The funds' steps, and the deadlines of calls."""

from django.utils.translation import gettext_lazy as _

from ccvportal.common.clock import Stamp
from ccvportal.discipline.surveillance.fund_calls import propose_missed
from ccvportal.operations import collateral
from ccvportal.operations.steps import Phase, Step
from guarantees.calls.cover import next_cover
from guarantees.calls.deadlines import enforce_deadlines, next_deadline
from guarantees.collateral.investments import redeem_matured
from guarantees.risk_tests.backtests import run_daily_backtest
from guarantees.risk_tests.stress import run_stress_test

# Both come before the opening's collections, so that what they bring in counts as excess there.
BEFORE_COLLECTIONS = Phase.COLLECTIONS - 1


def _deadlines(stamp: Stamp) -> dict[str, int]:
    fallen = enforce_deadlines(stamp)
    propose_missed(stamp)
    return {"calls": fallen}


STEPS = [
    Step("yield", _("Investment yield"), "opening_time", BEFORE_COLLECTIONS, collateral.credit_yield, "439"),
    Step(
        "maturities",
        _("Matured collateral"),
        "opening_time",
        BEFORE_COLLECTIONS,
        lambda stamp: {"holdings": redeem_matured(stamp)},
        "409",
    ),
    Step(
        "cover",
        _("Cover by clearing agents"),
        next_cover,
        Phase.COVER,
        collateral.cover_non_clearing_agents,
        "427, 447.II",
    ),
    Step(
        "call_deadlines",
        _("Deadlines of calls"),
        next_deadline,
        Phase.DEADLINES,
        _deadlines,
        "433, 444-450",
    ),
    Step(
        "backtest",
        _("Back-test"),
        "closing_time",
        Phase.DETERMINATION + 1,
        lambda stamp: {"exceptions": run_daily_backtest(stamp)},
    ),
    Step(
        "stress_test",
        _("Stress test"),
        "closing_time",
        Phase.DETERMINATION + 2,
        lambda stamp: {"uncovered": run_stress_test(stamp)},
    ),
]
