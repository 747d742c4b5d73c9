"""No wrong clock stamps an input or brings on a step."""

from datetime import timedelta
from types import SimpleNamespace

import pytest
from django.contrib.sessions.models import Session
from django.core.management import call_command
from django.utils import timezone

from ccvportal.access.tasks import forget_sessions
from ccvportal.common import clock, real_time
from ccvportal.common.models import AuditEntry, Notice
from ccvportal.hosting import tasks, troubles, watchdog
from ccvportal.operations.models import StepRun
from ccvportal.operations.timetable import scheduler
from settlement.registration.registering import determine_and_register
from settlement.trades.intake import receive_trades
from tests import builders
from tests.builders import at, stamp
from tests.small_market import Market, trade_sheet

pytestmark = pytest.mark.django_db

DAY = timedelta(days=1)


@pytest.fixture
def clocks(monkeypatch):
    """A live installation a minute before its first step. ``error`` is that of every settable clock."""
    clocks = SimpleNamespace(true=at("07:59"), error=timedelta())
    monkeypatch.setattr(real_time, "uptime", lambda: (clocks.true - at("06:00")).total_seconds())
    monkeypatch.setattr(real_time, "ask_database", lambda: (None, clocks.true + clocks.error))
    monkeypatch.setattr(timezone, "now", lambda: clocks.true + clocks.error)
    monkeypatch.setattr(scheduler, "SQLITE_PAUSE_SECONDS", 0)
    builders.install("live")
    real_time.watch_for_jumps()
    return clocks


def start_another_process():
    real_time.anchor.cache_clear()


def told(kind):
    return [notice.text for notice in Notice.objects.filter(kind=kind, recipient="operations")]


@pytest.mark.postgres
def test_a_host_thirty_days_ahead_stamps_with_the_databases_time(monkeypatch):
    before = timezone.now()
    monkeypatch.setattr(timezone, "now", lambda: before + 30 * DAY)
    real_time.watch_for_jumps()
    for moment in (clock.stamp_now("web").at, real_time.real_now()):
        assert before - DAY < moment < before + DAY
    assert [trouble.kind for trouble in troubles.wrong_clocks()] == ["clock.skewed"]


@pytest.mark.postgres
def test_a_worker_a_day_ahead_clears_away_only_the_sessions_that_have_expired(monkeypatch):
    now = timezone.now()
    for key, hours in (("expired", -1), ("in use", 1)):
        Session.objects.create(session_key=key, expire_date=now + timedelta(hours=hours))
    monkeypatch.setattr(timezone, "now", lambda: now + DAY)
    real_time.watch_for_jumps()
    forget_sessions()
    assert Session.objects.get().session_key == "in use"


@pytest.mark.parametrize("error", [DAY, 30 * DAY, timedelta(seconds=61), -DAY])
def test_a_jump_is_not_believed_and_time_goes_on(clocks, error):
    clocks.error = error
    for _process in range(2):
        tasks.tick()
        assert (clock.now(), real_time.real_now()) == (at("07:59"), at("07:59"))
        start_another_process()
    assert not StepRun.objects.exists()

    clocks.true = at("08:00")
    tasks.tick()
    assert set(StepRun.objects.values_list("at", flat=True)) == {at("08:00")}

    clocks.error = timedelta()
    assert (clock.now(), troubles.wrong_clocks()) == (at("08:00"), [])


def test_staff_are_told_of_a_jump_once_and_an_operator_may_accept_it(clocks, capsys):
    clocks.error = timedelta(hours=-1)
    watchdog.look()
    watchdog.look()
    (text,) = told("clock.jumped")
    assert "jumped by -60 minutes" in text
    with pytest.raises(SystemExit):
        call_command("clock")
    assert "The database 2025-03-03 06:59:00" in capsys.readouterr().out

    elsewhere = real_time.anchor()
    start_another_process()
    call_command("clock", "--accept")
    assert clock.now() == at("06:59")
    booted = at("05:00").timestamp()
    assert elsewhere.jump(booted, booted) == 0
    assert AuditEntry.objects.get(action="clock.accept").subject == "-3600"

    clocks.error = DAY
    assert clock.now() == at("06:59")


def test_accepting_with_no_jump_leaves_the_watch_standing(clocks):
    real_time.accept_jump()
    clocks.error = DAY
    assert clock.now() == at("07:59")


def test_drift_and_an_outage_are_no_jumps(clocks):
    for _correction in range(4):
        clocks.error += timedelta(seconds=30)
        clock.now()
    clocks.true += 3 * DAY
    start_another_process()
    assert clock.now() == at("08:01") + 3 * DAY


def load(arrived, *folios):
    receive_trades(stamp(arrived), trade_sheet(*({"folio": folio} for folio in folios)))


def test_a_post_stamped_in_the_future_holds_no_trade_back():
    market = Market("ALFA", "BETA")
    market.run("09:05")
    load("2025-04-02 09:05", 1)
    load("09:05", 2)
    market.run("09:30")
    assert market.report("trades", "status") == ["registered"] * 2
    assert told("trades.left_out") == []

    # Nor when its stamp comes round at last, just behind a step that runs late.
    load("09:30", 3)
    clock.simulate(at("2025-04-02 09:06"))
    assert determine_and_register(stamp("2025-04-02 09:00"))["trades"] == 1


def test_staff_are_told_of_trades_that_came_in_time_and_were_left_out():
    market = Market("ALFA", "BETA")
    market.run("09:29")
    clock.simulate(at("09:31"))
    load("09:29", 1)
    load("09:31", 2)
    load("09:29:30", 3, 4)
    assert determine_and_register(stamp("09:30"))["trades"] == 1
    (text,) = told("trades.left_out")
    assert "2025-03-03 09:30" in text
    assert "after a later one: 2." in text
    assert determine_and_register(stamp("09:31"))["trades"] == 3
    assert len(told("trades.left_out")) == 1
