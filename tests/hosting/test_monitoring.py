import json
import logging
import threading
from contextlib import closing
from datetime import timedelta

import pytest
from celery import signals
from celery.fixups.django import DjangoWorkerFixup
from django.core.cache import cache
from django.db import OperationalError, connection
from prometheus_client.parser import text_string_to_metric_families

from ccvportal.celery import app, periodic_tasks
from ccvportal.common.lock import books_lock
from ccvportal.common.models import Notice, User
from ccvportal.common.waiting import waiting_at_most
from ccvportal.hosting import broker, heartbeats, tasks, watchdog
from ccvportal.hosting.heartbeats import Part
from ccvportal.hosting.logs import JsonFormatter
from ccvportal.operations.timetable import scheduler
from tests import builders
from tests.builders import at
from tests.clients import portal
from tests.clocks import set_real_time
from tests.servers import Redis

pytestmark = pytest.mark.django_db

TOKEN = "a-token-for-the-scraper"


@pytest.fixture
def set_clock(monkeypatch, settings):
    """A live installation whose first step is due at 08:00, with everything running at 07:59."""

    def set_clock(hour):
        set_real_time(monkeypatch, at(hour))

    set_clock("07:59")
    monkeypatch.setattr(scheduler, "SQLITE_PAUSE_SECONDS", 0)
    settings.METRICS_TOKEN, settings.EMAIL_CONFIGURED = TOKEN, True
    cache.clear()
    builders.install("live")
    builders.user("olga", "operations")
    for part in set(Part) - heartbeats.OPTIONAL:
        heartbeats.record(part)
    return set_clock


@pytest.fixture
def redis_server():
    with Redis() as server:
        yield server


def scrape(client):
    text = client.get("/metrics", headers={"Authorization": f"Bearer {TOKEN}"}).text
    samples = (sample for family in text_string_to_metric_families(text) for sample in family.samples)
    return {(sample.name, *sample.labels.values()): sample.value for sample in samples}


def alerts():
    return [notice.text for notice in Notice.objects.filter(recipient="operations").order_by("id")]


def test_health_follows_the_tick_and_readiness_does_not(client, set_clock):
    assert client.get("/healthz", headers={"Host": "192.0.2.1"}).json()["status"] == "ok"
    set_clock("08:02")
    assert (client.get("/healthz").status_code, client.get("/readyz").status_code) == (503, 200)
    tasks.tick()
    assert client.get("/healthz").json() == {"status": "ok", "last_tick": "2025-03-03T14:02:00Z"}


def test_no_probe_passes_without_the_database(client):
    def refuse(*_):
        raise OperationalError("connection refused")

    with connection.execute_wrapper(refuse):
        assert [client.get(path).status_code for path in ("/healthz", "/readyz")] == [503, 503]


@pytest.mark.parametrize(("token", "header"), [("", ""), ("", "Bearer "), (TOKEN, ""), (TOKEN, "Bearer ñ")])
def test_metrics_are_not_public(client, settings, token, header):
    settings.METRICS_TOKEN = token
    assert client.get("/metrics", headers={"Authorization": header}).status_code == 401


def test_metrics_show_a_late_step_and_a_dead_beat(client, set_clock):
    assert scrape(client)["ccv_step_late_seconds",] == 0
    set_clock("08:05")
    figures = scrape(client)
    assert (figures["ccv_step_late_seconds",], figures["ccv_heartbeat_age_seconds", "beat"]) == (300, 360)
    tasks.tick()
    figures = scrape(client)
    assert (figures["ccv_step_late_seconds",], figures["ccv_heartbeat_age_seconds", "timetable"]) == (0, 0)
    assert ("ccv_step_duration_seconds", "netting") in figures


def test_staff_are_told_once_of_an_overdue_step_with_no_worker_running(set_clock, mailoutbox):
    set_clock("08:01")
    watchdog.look()
    assert alerts() == []
    set_clock("08:03")
    heartbeats.record(Part.BEAT)
    watchdog.look()
    watchdog.look()
    overdue, silent = alerts()
    assert "was due at 2025-03-03 08:00 and has not run" in overdue
    assert "No worker is running the timetable" in silent
    assert [mail.to for mail in mailoutbox] == [["olga@example.com"]] * 2


def test_a_dead_beat_is_named_and_its_idle_workers_are_not(set_clock):
    set_clock("08:00")
    tasks.tick()
    set_clock("08:20")
    watchdog.look(just_started=True)
    assert alerts() == []
    watchdog.look()
    assert alerts() == ["Beat has stopped, so no step will start. Start `ccv beat`."]


def test_the_console_shows_what_the_watchdog_last_found_and_asks_nothing(set_clock, monkeypatch):
    console = portal(User.objects.get(username="olga"))
    for answers in (False, True):
        monkeypatch.setattr(broker, "answers", lambda answers=answers: answers)
        watchdog.look(just_started=True)
        monkeypatch.setattr(broker, "answers", lambda: 1 / 0)
        assert ("Redis does not answer" in console.get("/console/").text) != answers


@pytest.mark.redis
def test_redis_is_asked_over_one_connection_which_outlives_a_restart(settings, redis_server):
    settings.REDIS_URL = settings.REDIS_CLIENT_URL = redis_server.url
    settings.REDIS_CLIENT_OPTIONS = {}
    before = redis_server.client.info()["total_connections_received"]
    assert all(broker.answers() for _look in range(5))
    assert redis_server.client.info()["total_connections_received"] == before + 1
    redis_server.stop()
    assert not broker.answers()
    redis_server.start()
    assert broker.answers()


def test_a_failed_step_reaches_staff_and_the_metrics(client, set_clock, monkeypatch, mailoutbox):
    monkeypatch.setattr(scheduler, "perform", lambda *_: 1 / 0)
    set_clock("08:03")
    tasks.tick()
    assert scrape(client)["ccv_step_failures",] == 1
    watchdog.look(just_started=True)
    assert any("ZeroDivisionError" in mail.body for mail in mailoutbox)


@pytest.mark.django_db(transaction=True)
def test_staff_are_mailed_even_when_a_hung_step_holds_the_lock(set_clock, mailoutbox):
    def look_twice():
        with waiting_at_most(10):
            watchdog.look(just_started=True)
            watchdog.look(just_started=True)
        connection.close()

    set_clock("08:03")
    with books_lock():
        (thread := threading.Thread(target=look_twice)).start()
        thread.join()
    (mail,) = mailoutbox
    assert "2025-03-03 08:00" in mail.subject


@pytest.mark.postgres
@pytest.mark.django_db(transaction=True)
def test_a_worker_keeps_its_connection_between_tasks_and_replaces_one_that_was_cut():
    celerys_own = DjangoWorkerFixup(app)

    def backend_of_a_task():
        celerys_own.on_task_prerun(tasks.pulse)
        signals.task_prerun.send(tasks.pulse)
        with connection.cursor() as cursor:
            return cursor.execute("SELECT pg_backend_pid()").fetchone()[0]

    connection.close()
    first = backend_of_a_task()
    assert backend_of_a_task() == first
    with closing(connection.copy()) as other, other.cursor() as cursor:
        cursor.execute("SELECT pg_terminate_backend(%s, 60000)", [first])
    assert backend_of_a_task() != first


def test_the_timetable_has_a_queue_to_itself():
    schedule = periodic_tasks()
    queues = {name: app.amqp.router.route({}, name)["queue"].name for name in schedule}
    assert queues["hosting.pulse"] == "general"
    assert [name for name, queue in queues.items() if queue == "timetable"] == ["timetable.tick"]


def test_a_request_is_logged_as_one_json_line_without_its_secret(client, caplog):
    with caplog.at_level(logging.INFO):
        status = client.get("/accounts/invitation/the-secret/").status_code
        logging.getLogger("test").error(
            "two\nlines /accounts/invitation/the-secret/", extra={"at": timedelta()}
        )
    lines = [JsonFormatter().format(record) for record in caplog.records]
    assert not any("the-secret" in line or "\n" in line for line in lines)
    (request,) = (entry for entry in map(json.loads, lines) if entry["logger"] == "ccvportal.requests")
    assert (request["method"], request["status"], request["user"]) == ("GET", status, "")
