"""Staff retry, skip, confirm and postpone the timetable's steps."""

from dataclasses import replace

from ccvportal.common import clock
from ccvportal.operations.models import StepRun
from ccvportal.operations.timetable import scheduler
from ccvportal.operations.timetable.turns import next_turn, steps
from tests.api_rows import approve, post, rows
from tests.builders import at
from tests.clients import api, portal


def break_determination(monkeypatch):
    def fail(stamp):
        raise OSError("the disk is full")

    monkeypatch.setitem(steps(), "determination", replace(steps()["determination"], run=fail))
    clock.simulate(at("09:30"))
    scheduler.run_due()


def test_a_failed_step_is_shown_and_retried(page_market, oscar, monkeypatch):
    break_determination(monkeypatch)
    assert "the disk is full" in portal(oscar).get("/console/").text
    assert post(api(oscar), "console/failures/retry/")["code"] == "step_failed"
    assert len(rows(api(oscar), "console/failures/", "error")) == 2
    monkeypatch.undo()
    post(api(oscar), "console/failures/retry/")
    assert rows(api(oscar), "console/steps/", "step", "state")[0] == ("determination", "done")
    assert post(api(oscar), "console/failures/retry/")["code"] == "not_available"


def test_skipping_a_failed_step_takes_two_people(page_market, oscar, monkeypatch):
    break_determination(monkeypatch)
    asked = post(api(oscar), "console/failures/determination/2025-03-03T09:30:00-06:00/skip/", reason="Disk")
    assert next_turn().step.name == "determination"
    approve(asked)
    assert rows(api(oscar), "console/steps/", "step", "state")[0] == ("determination", "skipped")


def test_a_step_that_waits_is_confirmed(page_market, oscar):
    page_market.run("11:00")
    StepRun.objects.filter(step="rejection").update(state="waiting")
    confirm = "/console/steps/rejection/2025-03-03T11:00:00-06:00/confirm/"
    assert confirm in portal(oscar).get("/console/").text
    portal(oscar).post(confirm)
    run = StepRun.objects.get(step="rejection")
    assert (run.state, run.decided_by) == ("done", "oscar")
    assert portal(oscar).get("/console/steps/rejection/never/confirm/").status_code == 404


def test_a_postponement_moves_the_published_timetable(page_market, oscar, client):
    approve(post(api(oscar), "console/postpone/", minutes=45, reason="SPEI is down"))
    hours = dict(rows(client, "public/timetable/", "step", "first"))
    assert (hours["netting"], hours["rejection"]) == ("08:00:00", "11:45:00")
