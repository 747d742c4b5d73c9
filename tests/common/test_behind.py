"""Writing behind changes nothing that the code in the block can see."""

import signal
import sys
import threading
import time

import pytest
from django.db import IntegrityError, OperationalError, connection, transaction

from ccvportal.common import behind, bulk, trips
from ccvportal.common.behind import writing_behind
from ccvportal.ledger.models import Balance

pytestmark = pytest.mark.django_db


@pytest.fixture(autouse=True)
def _every_write_is_large(monkeypatch):
    monkeypatch.setattr(behind, "MANY_ROWS", 1)


def open_balances(*assets, amount=1):
    rows = [("settlement", "ALFA", asset, amount) for asset in assets]
    bulk.insert_rows(Balance, ["kind", "owner", "asset", "amount"], rows)


def assets():
    return sorted(Balance.objects.values_list("asset", flat=True))


def test_every_kind_of_read_sees_the_writes_before_it():
    many = [str(number) for number in range(5_000)]
    with writing_behind():
        open_balances(*many)
        (ids,) = bulk.fetch_integers(Balance.objects.all(), "pk")
        assert len(ids) == 5_000
        bulk.update_rows(Balance, ["amount"], [(7, pk) for pk in ids.tolist()])
        assert Balance.objects.filter(amount=7).count() == 5_000


def test_small_writes_that_ride_along_keep_their_turn():
    with writing_behind(), trips.riding_along():
        open_balances("A", "B")
        trips.write("UPDATE ledger_balance SET amount = amount + %s", [10])
        open_balances("C", "D")
    assert dict(Balance.objects.values_list("asset", "amount")) == {"A": 11, "B": 11, "C": 1, "D": 1}


def test_a_savepoint_undoes_its_own_writes_only():
    with writing_behind():
        open_balances("A")
        with transaction.atomic():
            open_balances("B")
            transaction.set_rollback(True)
        with transaction.atomic():
            open_balances("C")
    assert assets() == ["A", "C"]


@pytest.mark.parametrize(("amount", "error"), [(-1, IntegrityError), (object(), Exception)])
@pytest.mark.parametrize("then", [lambda: None, assets, lambda: open_balances("C")])
def test_a_write_that_fails_is_raised_and_leaves_nothing(amount, error, then):
    @transaction.atomic
    @writing_behind()
    def service():
        open_balances("A")
        with transaction.atomic():
            open_balances("B", amount=amount)
        then()

    with pytest.raises(error):
        service()
    assert assets() == []


def test_python_goes_on_during_a_write_and_no_thread_is_left():
    went_on, seen, threads = threading.Event(), [], threading.active_count()
    on_postgresql = connection.vendor == "postgresql"
    with writing_behind():
        behind.write(lambda _database: seen.append(went_on.wait(30 if on_postgresql else 0)), 1)
        went_on.set()
    assert seen == [on_postgresql]
    assert threading.active_count() == threads


@pytest.mark.postgres
@pytest.mark.django_db(transaction=True)
def test_no_write_outlives_its_transaction_when_a_signal_comes_during_the_rollback():
    begun, ended = threading.Event(), threading.Event()

    def interrupted(database):
        begun.set()
        for _twice in range(2):
            time.sleep(0.1)
            signal.pthread_kill(threading.main_thread().ident, signal.SIGUSR1)
        time.sleep(0.1)
        database.execute(
            "INSERT INTO ledger_balance (kind, owner, asset, amount) VALUES ('pool', '', 'A', 1)"
        )
        ended.set()

    @transaction.atomic
    @writing_behind()
    def service():
        behind.write(interrupted, 1)
        open_balances("B")
        begun.wait(30)
        raise ZeroDivisionError

    usual = signal.signal(signal.SIGUSR1, lambda _number, _frame: sys.exit(1))
    try:
        with pytest.raises(SystemExit):
            service()
        assert ended.is_set()
    finally:
        signal.signal(signal.SIGUSR1, signal.SIG_IGN)
        ended.wait(30)
        signal.signal(signal.SIGUSR1, usual)
    assert assets() == []


@pytest.mark.postgres
@pytest.mark.django_db(transaction=True)
def test_a_connection_that_is_ended_between_two_writes_keeps_neither():
    @transaction.atomic
    @writing_behind()
    def service():
        open_balances("A")
        behind.write(lambda database: database.execute("SELECT pg_terminate_backend(pg_backend_pid())"), 1)
        open_balances("B")

    with pytest.raises(OperationalError):
        service()
    assert assets() == []
