"""What is done to the installation. Each fault takes the driver, the seed's dice, and its own moment."""

import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import timedelta
from functools import partial

from django.db import connection

from ccvportal.common import clock
from ccvportal.common.lock import ADVISORY_KEY
from ccvportal.hosting import heartbeats
from ccvportal.imports.models import Upload
from ccvportal.interchange.models import Message
from tests.clients import signs_in
from tests.faults.harness import story
from tests.faults.harness.cluster import SENDING, SERVICE, STEP, WORKERS
from tests.faults.harness.story import FIX, FOLDER
from tests.faults.harness.wall import clocks_ahead
from tests.week.harness.back_offices import answer

PAGE = 4096
WAITING_FOR_A_LOCK = """
    SELECT count(*) FROM pg_stat_activity WHERE application_name = 'web' AND wait_event = 'advisory'
"""


# Blows to a process that is held in its commit.


def kill(cluster, random, name, backend):
    """Half the time the commit then goes through, with nobody left to acknowledge it."""
    cluster.kill(name)
    if random.random() < 0.5:
        cluster.end_backends(f"pid = {backend}")
    cluster.start(name)


def cut_connections(cluster, _random, _name, _backend):
    cluster.end_backends("application_name ~ '^(web|fix|general|worker|beat)'")


def crash_database(cluster, _random, _name, _backend):
    cluster.postgres.stop()
    cluster.postgres.start()
    connection.close()


# Faults at a cycle. Each is a block, and those that last do so until the inputs after the cycle have come.


@contextmanager
def in_a_step(blow, driver, random, moment):
    def fall_due():
        driver.move_to(moment)
        driver.cluster.nudge("timetable.tick")

    with driver.cluster.committing(STEP, "worker", fall_due) as caught:
        blow(driver.cluster, random, *caught)
    yield


@contextmanager
def _ticks_queued(driver, moment):
    """Gives the messages that the workers cannot take meanwhile."""
    cluster = driver.cluster
    for name in WORKERS:
        cluster.running[name].signal(signal.SIGSTOP)
    # One that was stopped while it waited for a message would still be handed it.
    for client in cluster.redis.client.client_list():
        if client["cmd"] == "brpop":
            cluster.redis.client.client_unblock(client["id"])
    driver.move_to(moment)
    cluster.nudge("timetable.tick")
    yield cluster.redis.client.lrange("timetable", 0, -1)
    for name in WORKERS:
        cluster.running[name].signal(signal.SIGCONT)


@contextmanager
def double_messages(driver, _random, moment):
    with _ticks_queued(driver, moment) as messages:
        driver.cluster.redis.client.rpush("timetable", *messages * 3)
    yield


@contextmanager
def drop_messages(driver, _random, moment):
    with _ticks_queued(driver, moment):
        driver.cluster.redis.client.delete("timetable")
    driver.wait_for_steps(nudge=False)
    yield


def _lock_out(portal):
    assert not any(portal.lets_in("forgetful", "a wrong guess") for _attempt in range(5))


@contextmanager
def flush_redis(driver, _random, moment):
    _lock_out(driver.portal)
    with _ticks_queued(driver, moment):
        driver.cluster.redis.client.flushall()
    assert not driver.portal.lets_in("forgetful"), "the flush lifted a lock-out"
    driver.wait_for_steps(nudge=False)
    yield


@contextmanager
def restart_redis(driver, _random, moment):
    driver.cluster.redis.stop()
    driver.move_to(moment)
    driver.cluster.redis.start()
    driver.wait_for_steps(nudge=False)
    yield


@contextmanager
def keep_redis_away(driver, _random, moment):
    _lock_out(driver.portal)
    driver.cluster.redis.stop()
    driver.move_to(moment)
    assert driver.portal.metric("ccv_redis_up") == 0
    driver.portal.shows_pages()
    assert not driver.portal.lets_in("forgetful"), "a lock-out went with Redis"
    answer(driver.portal.upload())
    yield
    driver.cluster.redis.start()


@contextmanager
def workers_clocks(days, driver, _random, moment):
    """Whoever is signed in stays so, although the workers clear away expired sessions."""
    driver.move_to(moment)
    with driver.portal.browser() as browser:
        assert signs_in(browser, "olga")
        with clocks_ahead(days, "worker", "general"):
            driver.cluster.nudge("access.forget_sessions")
            _let_the_general_worker_finish(driver.cluster)
            assert browser.get("/console/").status_code == 200, "a worker's clock ended a session"
            yield


@contextmanager
def databases_clock_ahead(driver, _random, moment):
    with clocks_ahead(1, "database"):
        driver.move_to(moment)
        assert driver.portal.metric("ccv_clock_jump_seconds") == timedelta(days=1).total_seconds()
        yield


def at_cycles(random):
    return [
        *(partial(in_a_step, blow) for blow in (kill, cut_connections, crash_database)),
        *(double_messages, drop_messages, flush_redis, restart_redis, keep_redis_away),
        partial(workers_clocks, random.choice([1, 1, -1])),
        databases_clock_ahead,
    ]


# Faults at the inputs that follow a cycle. The driver sends whichever of them a fault leaves.


def in_an_input(blow, way, driver, random):
    """Its sender tries again only if it had no acknowledgement."""
    sent, tries = driver.send_inputs(up_to=way), []

    def begin():
        driver.pay(sent)
        if way == FOLDER:
            driver.depository.gateway.finish_files()
            driver.cluster.nudge("depository.exchange")
        else:
            tries.append(in_background(driver.over_fix if way == FIX else driver.portal.send, sent))

    with driver.cluster.committing(SERVICE, way, begin) as caught:
        blow(driver.cluster, random, *caught)
    if way == FOLDER:
        driver.settle_link()
    elif way == FIX:
        tries[0].result()
    elif (response := tries[0].result()) is None or not response.is_success:
        assert response is None or response.is_server_error, response.text
        answer(driver.portal.send(sent))
    driver.acknowledged.append(sent)


def in_background(function, *arguments):
    """On a thread that a failure of the seed need not wait for."""
    pool = ThreadPoolExecutor(1)
    try:
        return pool.submit(function, *arguments)
    finally:
        pool.shutdown(wait=False)


def eight_writers_behind_the_lock(driver, _random):
    """They take every seat that writers have, and the probe, the sign-in and a page are still answered."""
    top_ups = story.top_ups()
    for each in top_ups:
        driver.pay(each)
    with driver.cluster.connect() as holder:
        holder.execute("SELECT pg_advisory_lock(%s)", [ADVISORY_KEY])
        tries = [in_background(driver.portal.send, each) for each in top_ups]
        driver.cluster.wait_for(
            lambda: holder.execute(WAITING_FOR_A_LOCK).fetchone()[0] >= len(tries), "eight writers to wait"
        )
        driver.portal.shows_pages()
        assert not any(each.done() for each in tries)
    for each in tries:
        answer(each.result())
    driver.acknowledged += top_ups


def web_host_a_month_ahead(driver, _random):
    with clocks_ahead(30, "web"):
        assert abs(driver.portal.metric("ccv_clock_skew_seconds") / 86_400 - 30) <= 1
        driver.portal.shows_pages()
        driver.send_inputs()


def full_disk(driver, _random):
    """An upload is refused whole and is taken later. Meanwhile pages are shown and trades come in."""
    cluster, uploads = driver.cluster, Upload.objects.count()
    before = cluster.disk.files()
    with cluster.without_room("web", but_for=PAGE):
        refused = driver.portal.upload()
        assert (refused.status_code, refused.json()["code"]) == (507, "disk_full"), refused.text
        assert not (left := cluster.disk.files() - before), left
        driver.portal.shows_pages()
        while driver.waiting[0].kind == "trades" and driver.waiting[0].at <= clock.now():
            driver.send(driver.waiting.popleft())
    answer(driver.portal.upload())
    assert Upload.objects.count() == uploads + 1


def at_inputs(random):
    return [
        *(partial(in_an_input, kill, way) for way in story.WAYS),
        *(
            partial(in_an_input, blow, random.choice(story.WAYS))
            for blow in (cut_connections, crash_database)
        ),
        *(eight_writers_behind_the_lock, web_host_a_month_ahead, full_disk),
    ]


# Faults at a close, whose instructions leave through the folder.


def _close(driver, moment):
    driver.move_to(moment)
    # The sender may be caught before the close's last steps. It holds the lock, so those wait for the blow.
    driver.wait_for_steps(unless=driver.cluster.has_caught_a_commit)
    driver.cluster.nudge("depository.exchange")


def while_sending(blow, driver, random, moment):
    """The files are in ``out/``, and the books do not say so yet."""
    with driver.cluster.committing(SENDING, "general", partial(_close, driver, moment)) as caught:
        driver.depository.work()
        blow(driver.cluster, random, *caught)
    driver.wait_for_steps()


def _let_the_general_worker_finish(cluster):
    """It does one task at a time, so those before a pulse are over once the pulse shows."""
    heartbeats.forget(heartbeats.Part.GENERAL)
    cluster.nudge("hosting.pulse")
    cluster.wait_for(lambda: heartbeats.last_seen()[heartbeats.Part.GENERAL], "the general worker")


def no_room_to_send(driver, _random, moment):
    cluster = driver.cluster
    before = cluster.disk.files()
    with cluster.without_room("general", but_for=0):
        _close(driver, moment)
        cluster.wait_for(Message.objects.filter(state=Message.State.QUEUED).exists, "the close's messages")
        _let_the_general_worker_finish(cluster)
        # The worker keeps trying, so one look could catch it at that.
        assert any(cluster.disk.files() <= before or time.sleep(0.3) for _look in range(20)), "a file is left"


AT_A_CLOSE = [
    *(partial(while_sending, blow) for blow in (kill, cut_connections, crash_database)),
    no_room_to_send,
]


def name_of(fault):
    parts = [fault.func, *fault.args] if isinstance(fault, partial) else [fault]
    return " ".join(str(getattr(part, "__name__", part)) for part in parts)
