"""Staff's retry is run by the timetable's worker, and the request only waits for the outcome."""

import pytest
from django.conf import settings

from ccvportal.celery import app
from ccvportal.hosting import heartbeats, step_retries, tasks
from ccvportal.operations.models import StepFailure, StepRun
from tests.api_rows import post
from tests.clients import api
from tests.lock_holds import holds_the_lock
from tests.timetable.test_pages import break_determination

pytestmark = pytest.mark.django_db(transaction=True)
RETRY = "console/failures/retry/"


@pytest.fixture
def queue(page_market, monkeypatch):
    """The messages to a worker that is alive. It takes them up while the request pauses."""
    sent = []

    def work(_seconds):
        assert (sent.pop(), holds_the_lock()) == (tasks.retry.name, False)
        tasks.retry()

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
