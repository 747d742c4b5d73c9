"""Threads on connections of their own, interleaved by the SQL that they run and never by sleeping."""

import threading
from concurrent.futures import ThreadPoolExecutor

from django.db import connection

from tests.servers import wait_for

LOCKS = ("BEGIN", "SELECT pg_advisory_xact_lock")
WRITES = ("INSERT", "UPDATE", "DELETE")
GIVE_UP_SECONDS = 60


def in_background(job, before_statement):
    """A future. ``before_statement(sql)`` sees each statement, and may return another to run instead."""

    def wrapper(execute, sql, params, many, context):
        instead = before_statement(sql)
        return execute(instead, None, False, context) if instead else execute(sql, params, many, context)

    def run():
        try:
            with connection.execute_wrapper(wrapper):
                return job()
        finally:
            connection.close()

    pool = ThreadPoolExecutor(1)
    future = pool.submit(run)
    pool.shutdown(wait=False)
    return future


def until_it_waits(job):
    """Start a job, and return its future once it has ended or is asking for the lock."""
    reached = threading.Event()
    future = in_background(job, lambda sql: reached.set() if sql.startswith(LOCKS) else None)
    future.add_done_callback(lambda _: reached.set())
    assert reached.wait(GIVE_UP_SECONDS)
    return future


def _a_row_is_contested():
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'"
        )
        return cursor.fetchone()


def race(first, second, *, locking=True):
    """The worst order: ``second`` goes as far as it can between ``first``'s reads and its first write.

    Without ``locking``, PostgreSQL's lock is never taken. Returns what each job raised, or None.
    """
    about_to_write, resume = threading.Event(), threading.Event()

    def skip_lock(sql):
        return "SELECT 1" if not locking and sql.startswith(LOCKS) else None

    def pause(sql):
        if sql.lstrip().startswith(WRITES):
            about_to_write.set()
            assert resume.wait(GIVE_UP_SECONDS)
        return skip_lock(sql)

    ahead = in_background(first, pause)
    ahead.add_done_callback(lambda _: about_to_write.set())
    assert about_to_write.wait(GIVE_UP_SECONDS)
    assert not ahead.done(), ahead.result()
    try:
        behind = until_it_waits(second) if locking else in_background(second, skip_lock)
        if not locking:
            wait_for(lambda: behind.done() or _a_row_is_contested(), "the second job")
    finally:
        resume.set()
    return [ahead.exception(GIVE_UP_SECONDS), behind.exception(GIVE_UP_SECONDS)]
