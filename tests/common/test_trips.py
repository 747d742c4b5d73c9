"""Statements that ride along with the next one keep their order, and roll back as others do."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psycopg
import pytest
from django.db import DataError, IntegrityError, connection, transaction
from django.test.utils import CaptureQueriesContext

from ccvportal.common import bulk, trips
from ccvportal.common.lock import ADVISORY_KEY, books_lock
from ccvportal.common.models import AuditHead, User
from tests.servers import wait_for

pytestmark = [pytest.mark.postgres, pytest.mark.django_db]


def add(pk, digest=""):
    bulk.insert_row(AuditHead, id=pk, sequence=pk * 10, digest=digest)


def stored():
    return list(AuditHead.objects.filter(pk__gt=1).order_by("pk").values_list("pk", "sequence", "digest"))


def test_three_writes_and_a_read_are_one_trip():
    with CaptureQueriesContext(connection) as queries, trips.riding_along():
        add(2, "100%s; --'")
        add(3)
        bulk.update_row(AuditHead, 3, {"sequence": 5}, digest="later")
        assert stored() == [(2, 20, "100%s; --'"), (3, 35, "later")]
    assert len(queries) == 1


def test_every_way_of_reading_or_writing_comes_after_the_writes_that_wait():
    heads = AuditHead.objects.filter(pk__gt=1)
    with trips.riding_along():
        add(2)
        assert bulk.fetch_integers(heads, "id").tolist() == [[2]]
        add(3)
        assert [head.pk for head in heads.order_by("pk").iterator()] == [2, 3]
        add(4)
        bulk.update_rows(AuditHead, ["digest"], [("a", 3), ("b", 4)])
        add(5)
        assert heads.filter(pk=2).update(digest="c") == 1
        add(6)
    assert stored() == [(2, 20, "c"), (3, 30, "a"), (4, 40, "b"), (5, 50, ""), (6, 60, "")]


def test_a_savepoint_takes_back_its_own_writes_and_no_earlier_one():
    with trips.riding_along():
        add(2)
        with suppress(ZeroDivisionError), transaction.atomic():
            add(3)
            raise ZeroDivisionError
    assert stored() == [(2, 20, "")]


def test_a_last_write_that_fails_is_not_lost_in_silence():
    add(2)
    with pytest.raises(IntegrityError), transaction.atomic(), trips.riding_along():
        add(2)
    assert stored() == [(2, 20, "")]


def digest_of(pk):
    return bulk.look_up(AuditHead, ["digest"], "id", [pk])


def test_reads_that_are_asked_ahead_come_together(django_assert_num_queries):
    add(2, "a%s'")
    with django_assert_num_queries(1), trips.riding_along():
        add(7)
        trips.ask_ahead(lambda: digest_of(2), lambda: bulk.next_id(AuditHead), lambda: bulk.next_id(User))
        assert (bulk.next_id(AuditHead), digest_of(2), bulk.next_id(User)) == (8, [("a%s'",)], 1)


@pytest.mark.parametrize("answered", [False, True])
@pytest.mark.parametrize(
    "change",
    [
        lambda: bulk.update_row(AuditHead, 2, {}, digest="new"),
        lambda: bulk.update_rows(AuditHead, ["digest"], [("new", 2)]),
        lambda: AuditHead.objects.filter(pk=2).update(digest="new"),
    ],
)
def test_a_read_asked_ahead_is_made_afresh_after_a_write_to_its_table(change, answered):
    add(2, "old")
    with trips.riding_along():
        trips.ask_ahead(lambda: digest_of(2))
        if answered:
            stored()
        change()
        assert digest_of(2) == [("new",)]


def test_a_read_asked_ahead_answers_no_other_and_does_not_outlive_a_rollback():
    add(2, "two")
    add(3, "three")
    with trips.riding_along():
        trips.ask_ahead(lambda: digest_of(2))
        assert digest_of(3) == [("three",)]
        with suppress(ZeroDivisionError), transaction.atomic():
            add(4, "four")
            trips.ask_ahead(lambda: digest_of(4))
            stored()
            raise ZeroDivisionError
        assert digest_of(4) == []


def seen_by_another():
    """The rows that are committed, and whether the lock is free."""
    with psycopg.connect(**connection.get_connection_params()) as other:
        free = other.execute("SELECT pg_try_advisory_xact_lock(%s)", [ADVISORY_KEY]).fetchone()[0]
        return [
            pk for (pk,) in other.execute("SELECT id FROM common_audithead WHERE id > 1 ORDER BY 1")
        ], free


@pytest.mark.django_db(transaction=True)
def test_the_lock_goes_with_the_first_read_and_the_last_write_with_the_commit():
    announced = []
    with CaptureQueriesContext(connection) as queries, books_lock(few_trips=True):
        add(2)
        assert stored() == [(2, 20, "")]
        assert seen_by_another() == ([], False)
        add(3)
        transaction.on_commit(lambda: announced.append(seen_by_another()))
    assert announced == [([2, 3], True)]
    # Django notes a BEGIN and a COMMIT of its own, which send nothing here.
    assert len([query for query in queries if query["sql"] not in ("BEGIN", "COMMIT")]) == 2


@pytest.mark.django_db(transaction=True)
def test_a_read_sent_with_the_lock_sees_what_was_committed_while_it_waited():
    def commit_once_awaited(other):
        awaited = "SELECT 1 FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY(pg_blocking_pids(pid))"
        wait_for(lambda: other.execute(awaited).fetchone(), "a wait for the lock", 60)
        other.commit()

    with psycopg.connect(**connection.get_connection_params()) as other, ThreadPoolExecutor(1) as elsewhere:
        other.execute("SELECT pg_advisory_xact_lock(%s)", [ADVISORY_KEY])
        other.execute("INSERT INTO common_audithead (id, sequence, digest) VALUES (7, 70, '')")
        elsewhere.submit(commit_once_awaited, other)
        with books_lock(few_trips=True):
            trips.ask_ahead(lambda: bulk.next_id(AuditHead))
            assert bulk.next_id(AuditHead) == 8


@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize(
    ("ending", "error"),
    [
        (lambda: 1 / 0, ZeroDivisionError),
        (lambda: add(2), IntegrityError),
        (lambda: transaction.set_rollback(True), transaction.TransactionManagementError),
    ],
)
def test_a_transaction_in_few_trips_that_fails_leaves_nothing(ending, error):
    @books_lock(few_trips=True)
    def service():
        add(2)
        stored()
        add(3)
        ending()

    with pytest.raises(error):
        service()
    assert seen_by_another() == ([], True)
    with books_lock(few_trips=True):
        add(4)
    assert seen_by_another() == ([4], True)


@pytest.mark.django_db(transaction=True)
def test_a_connection_just_used_is_not_tested_unless_the_server_has_ended_it(monkeypatch):
    def next_request():
        connection.close_if_unusable_or_obsolete()
        return trips.read("SELECT pg_backend_pid()", (), prepared=True)[0][0]

    connection.close()
    first, tests, is_usable = next_request(), [], connection.is_usable
    monkeypatch.setattr(connection, "is_usable", lambda: tests.append(True) or is_usable())
    monkeypatch.setattr("ccvportal.common.postgresql.base.TRUSTED_SECONDS", 600)
    assert (next_request(), tests) == (first, [])
    with psycopg.connect(**connection.get_connection_params()) as other:
        other.execute("SELECT pg_terminate_backend(%s, 60000)", [first])
    assert next_request() != first
    monkeypatch.setattr("ccvportal.common.postgresql.base.TRUSTED_SECONDS", 0)
    next_request()
    assert len(tests) == 2


@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize("unsendable", ["\0", "\ud800"])
def test_writes_that_were_never_sent_spoil_the_transaction_even_if_the_error_is_caught(unsendable):
    @books_lock(few_trips=True)
    def service():
        add(2)
        with suppress(DataError, UnicodeError):
            AuditHead.objects.filter(digest=unsendable).exists()
        add(3)

    with pytest.raises(transaction.TransactionManagementError):
        service()
    assert seen_by_another() == ([], True)


@pytest.mark.django_db(transaction=True)
def test_a_commit_that_fails_is_raised_and_announces_nothing():
    announced = []

    @books_lock(few_trips=True)
    def service():
        add(2)
        transaction.on_commit(lambda: announced.append(True))
        # A foreign key is checked only at the commit.
        trips.write(
            "INSERT INTO settlement_cashbalance (account_id, due, amount, role) VALUES (%s, %s, 1, '')",
            [999, "2025-06-02"],
        )

    with pytest.raises(IntegrityError):
        service()
    with books_lock(few_trips=True):
        add(3)
    assert (announced, seen_by_another()) == ([], ([3], True))
