from dataclasses import replace
from datetime import date, timedelta
from unittest.mock import patch

import pytest

from ccvportal.common import clock
from ccvportal.common.models import Notice
from ccvportal.common.refusals import Refusal
from ccvportal.ledger.accounts import OUTSIDE, POOL
from ccvportal.ledger.posting import Move, post
from ccvportal.operations.models import StepFailure, StepRun
from ccvportal.operations.timetable import contingency
from ccvportal.operations.timetable.scheduler import run_due
from ccvportal.operations.timetable.turns import halting_run, next_turn, steps, turns_on
from guarantees.calls import deadlines
from guarantees.models import Call
from settlement.models import Fail
from tests.builders import at
from tests.small_market import TUESDAY, Market


@pytest.fixture
def market(db):
    return Market("ALFA", "BETA", mode="demo")


def wake_at(when):
    """The clock reaches that time with nobody running the steps, and then a tick arrives."""
    clock.simulate(at(when))
    return run_due()


def states(step):
    runs = StepRun.objects.filter(step=step).order_by("at")
    return [(clock.local(run.at).strftime("%d %H:%M"), run.state) for run in runs]


def test_nothing_runs_before_first_set_up_is_over(db):
    assert (next_turn(), run_due()) == (None, [])


def test_at_one_instant_the_determination_precedes_the_cycle_and_the_declarations(market):
    names = [turn.step.name for turn in turns_on(date(2025, 3, 3)) if turn.at == at("15:30")]
    assert names.index("determination") < names.index("cycle") < names.index("agents_late")
    assert turns_on(date(2025, 3, 17)) == []


def test_a_second_tick_runs_nothing_again(market):
    assert "netting" in [run.step for run in wake_at("08:00")]
    assert run_due() == []


def test_a_failed_step_is_rolled_back_stops_the_day_and_can_be_retried(market, monkeypatch):
    def half_done(stamp):
        post(stamp, "test", [Move(OUTSIDE, POOL, 100)])
        raise RuntimeError("disk full")

    with monkeypatch.context() as patch:
        patch.setitem(steps(), "netting", replace(steps()["netting"], run=half_done))
        wake_at("08:30")
        wake_at("08:31")
    assert list(StepFailure.objects.values_list("step", "error")) == [("netting", "RuntimeError: disk full")]
    assert (market.has("CCV", kind="pool"), states("netting"), states("cycle")) == (0, [], [])
    assert Notice.objects.filter(kind="step.failed", recipient="operations").count() == 1
    run_due(retry=True)
    assert (states("netting"), states("cycle")) == ([("03 08:00", "done")], [("03 08:30", "done")])


@pytest.mark.article("717")
def test_staff_can_skip_a_step_that_keeps_failing(market, monkeypatch):
    monkeypatch.setitem(steps(), "netting", replace(steps()["netting"], run=lambda _stamp: 1 // 0))
    wake_at("08:30")
    contingency.skip_failed_step(market.stamp, StepFailure.objects.get(), "under repair")
    run_due()
    assert (states("netting"), states("cycle")) == ([("03 08:00", "skipped")], [("03 08:30", "done")])


@pytest.mark.slow
@pytest.mark.article("717")
def test_after_an_outage_cycles_collapse_and_declarations_wait_for_staff(market):
    market.trade("ALFA", "BETA", 100, "10")
    market.run(f"{TUESDAY} 08:00")
    wake_at(f"{TUESDAY} 16:45")
    assert states("cycle")[3:] == [("04 08:30", "collapsed"), ("04 12:00", "collapsed"), ("04 15:30", "done")]
    assert (halting_run().step, Fail.objects.count(), len(states("close"))) == ("agents_late", 0, 1)
    contingency.confirm_step(market.stamp, halting_run())
    assert {fail.date for fail in Fail.objects.all()} == {date(2025, 3, 4)}
    assert run_due()


@pytest.mark.article("717")
def test_a_postponement_moves_the_remaining_steps_and_open_calls(market):
    market.add("POBRE", margin=0)
    market.trade("ALFA", "POBRE", 100, "10")
    market.run("09:45")
    with pytest.raises(Refusal, match="before midnight"):
        contingency.postpone(market.stamp, 600, "SPEI is down")
    contingency.postpone(market.stamp, 90, "SPEI is down")
    assert Call.objects.get().due_at == at("11:30")
    market.run(f"{TUESDAY} 08:30")
    assert [when for when, _state in states("cycle")] == ["03 08:30", "03 13:30", "03 17:00", "04 08:30"]
    assert market["POBRE"].suspensions.get().started_at == at("11:30")


@pytest.mark.article("444", "717")
def test_a_postponement_moves_a_last_deadline_and_one_that_has_had_its_week(market):
    for code in ("POBRE", "TARDE"):
        market.add(code, margin=0)
        market.trade("ALFA", code, 100, "10", term=3)
    market.run("09:45")
    call = Call.objects.get(agent__code="POBRE")
    deadlines.extend_deadline(market.stamp, call, at(f"{TUESDAY} 10:00"), "SPEI is down")
    market.run(f"{TUESDAY} 09:00")
    with patch("guarantees.calls.rules.LONGEST_EXTENSION", timedelta(days=1)):
        contingency.postpone(market.stamp, 90, "SPEI is down")
    # TARDE missed Monday's 10:00, and would have been suspended definitively at Tuesday's.
    assert [call.next_deadline for call in Call.objects.all()] == [at(f"{TUESDAY} 11:30")] * 2
