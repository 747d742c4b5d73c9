"""What staff retry or confirm is run by the timetable's worker, and the request waits for the outcome."""

from dataclasses import replace

import pytest
from django.conf import settings

from ccvportal.celery import app
from ccvportal.common.models import AuditEntry, Notice
from ccvportal.hosting import heartbeats, step_retries, tasks
from ccvportal.operations.models import StepFailure, StepRun
from ccvportal.operations.timetable import contingency
from ccvportal.operations.timetable.turns import steps
from tests.api_rows import post
from tests.clients import api
from tests.lock_holds import holds_the_lock
from tests.timetable.test_pages import break_determination

pytestmark = pytest.mark.django_db(transaction=True)
RETRY = "console/failures/retry/"
CONFIRM = "console/steps/rejection/2025-03-03T11:00:00-06:00/confirm/"


@pytest.fixture
def queue(page_market, monkeypatch):
    """The messages to a worker that is alive. It takes them up while the request pauses."""
    sent = []

    def work(_seconds):
        assert not holds_the_lock()
        app.tasks[sent.pop()]()

    heartbeats.record(heartbeats.Part.TIMETABLE)
    monkeypatch.setattr("celery.Celery.send_task", lambda _app, name: sent.append(name))
    monkeypatch.setattr(step_retries, "sleep", work)
    return sent


def determinations():
    return StepRun.objects.filter(step="determination").count()


def test_the_answer_is_the_workers_outcome(queue, oscar):
    with pytest.MonkeyPatch.context() as patch:
        break_determination(patch)
        assert (post(api(oscar), RETRY)["code"], StepFailure.objects.count()) == ("step_failed", 2)
    assert (api(oscar).post(f"/api/v1/{RETRY}").status_code, determinations(), queue) == (200, 1, [])
    assert app.amqp.router.route({}, tasks.retry.name)["queue"].name == settings.TIMETABLE_QUEUE


def test_the_request_runs_no_step_while_the_worker_is_busy(queue, oscar, monkeypatch):
    with pytest.MonkeyPatch.context() as patch:
        break_determination(patch)
    monkeypatch.setattr(step_retries, "PATIENCE_SECONDS", 0)
    assert (post(api(oscar), RETRY)["code"], determinations()) == ("step_under_way", 0)
    assert queue == [tasks.retry.name]


def test_with_no_worker_the_request_runs_it(queue, oscar):
    with pytest.MonkeyPatch.context() as patch:
        break_determination(patch)
    heartbeats.forget(heartbeats.Part.TIMETABLE)
    assert (api(oscar).post(f"/api/v1/{RETRY}").status_code, determinations(), queue) == (200, 1, [])


@pytest.fixture
def rejections(page_market, monkeypatch):
    """The rejection of 11:00 waits for staff. Each time that it runs, this notes in whose name."""
    page_market.run("11:00")
    StepRun.objects.filter(step="rejection").update(state="waiting")
    actors = []
    noting = replace(steps()["rejection"], run=lambda stamp: actors.append(stamp.actor))
    monkeypatch.setitem(steps(), "rejection", noting)
    return actors


def rejection():
    return StepRun.objects.values_list("state", "decided_by").get(step="rejection")


def test_the_worker_runs_a_confirmed_step_in_the_name_of_who_confirmed_it(queue, rejections, oscar):
    assert api(oscar).post(f"/api/v1/{CONFIRM}").status_code == 200
    assert (rejections, rejection(), queue) == (["oscar"], ("done", "oscar"), [])
    assert post(api(oscar), CONFIRM)["code"] == "step_not_waiting"
    assert app.amqp.router.route({}, tasks.confirmed.name)["queue"].name == settings.TIMETABLE_QUEUE


def test_a_confirmation_outlasts_its_message_and_counts_once(queue, rejections, oscar, monkeypatch):
    tasks.tick()
    monkeypatch.setattr(step_retries, "PATIENCE_SECONDS", 0)
    assert [post(api(oscar), CONFIRM)["code"] for _ in range(2)] == ["step_under_way"] * 2
    assert rejections == []
    tasks.tick()
    tasks.confirmed()
    assert (rejections, AuditEntry.objects.filter(action="step.confirm").count()) == (["oscar"], 1)


def test_a_step_that_is_skipped_before_the_worker_comes_never_runs(
    queue, rejections, oscar, page_market, monkeypatch
):
    def skipped_first(_seconds):
        contingency.skip_waiting_step(page_market.stamp, StepRun.objects.get(step="rejection"), "Too late")
        tasks.confirmed()

    monkeypatch.setattr(step_retries, "sleep", skipped_first)
    assert (post(api(oscar), CONFIRM)["code"], rejections) == ("step_not_waiting", [])


def test_a_confirmed_step_that_fails_is_undone_and_waits_again(queue, rejections, oscar):
    def fail(_stamp):
        StepRun.objects.filter(step="determination").delete()
        raise OSError("disk")

    before = determinations()
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(steps(), "rejection", replace(steps()["rejection"], run=fail))
        assert post(api(oscar), CONFIRM)["code"] == "step_failed"
    tasks.tick()
    assert (rejection(), rejections, determinations()) == (("waiting", ""), [], before)
    assert "Confirm it again" in Notice.objects.filter(kind="step.failed").first().message
    heartbeats.forget(heartbeats.Part.TIMETABLE)
    assert (api(oscar).post(f"/api/v1/{CONFIRM}").status_code, rejections, queue) == (200, ["oscar"], [])
