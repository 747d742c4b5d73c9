"""Writing aside changes nothing that the process can see, and leaves just what it committed."""

import threading
from contextlib import nullcontext, suppress
from datetime import UTC, datetime

import pytest
from django.db import DataError, IntegrityError, connection, transaction

from ccvportal.common import aside, behind, bulk, trips
from ccvportal.common.aside import writing_aside
from ccvportal.common.behind import writing_behind
from ccvportal.common.compiled import compiled
from ccvportal.common.lock import snapshot
from ccvportal.common.side_by_side import read_each
from ccvportal.ledger.balances import balances_by_account
from ccvportal.ledger.models import Balance, Posting

pytestmark = pytest.mark.django_db(transaction=True, available_apps=["ccvportal.ledger"])

TABLE, ALFA = Balance._meta.db_table, ("settlement", "ALFA")


@pytest.fixture(autouse=True)
def _two_rows_are_many(monkeypatch):
    monkeypatch.setattr(behind, "MANY_ROWS", 2)


def open_balances(*assets, amount=1):
    rows = [("settlement", "ALFA", asset, amount) for asset in assets]
    bulk.insert_rows(Balance, ["kind", "owner", "asset", "amount"], rows)


def assets():
    return "".join(Balance.objects.order_by("pk").values_list("asset", flat=True))


def slowly(*assets):
    """Open these balances after a write that takes its time."""
    if connection.vendor == "postgresql":
        aside.write(TABLE, lambda database: database.execute("SELECT pg_sleep(0.2)"), 2)
    open_balances(*assets)


COUNTS = {
    "the ORM": lambda: Balance.objects.count(),
    "columns": lambda: bulk.fetch_integers(Balance.objects.all(), "pk").size,
    "prepared": lambda: trips.read(
        f"SELECT (SELECT count(*) FROM ledger_posting) + count(*) FROM {TABLE}", (), prepared=True
    )[0][0],
}


@pytest.mark.parametrize("count", COUNTS.values(), ids=COUNTS)
def test_every_kind_of_read_sees_what_was_committed_and_what_is_not_yet(count):
    with writing_aside([Balance]):
        with transaction.atomic():
            slowly("A", "B")
        assert count() == 2
        with transaction.atomic():
            slowly("C", "D")
        with transaction.atomic():
            open_balances("E", "F")
            assert count() == 6
    assert assets() == "ABCDEF"


def test_small_writes_of_any_kind_keep_their_turn():
    with writing_aside([Balance]):
        with transaction.atomic():
            slowly("A", "B")
            open_balances("C")
        open_balances("D")
        with transaction.atomic():
            slowly("E", "F")
            Balance.objects.create(kind="settlement", owner="ALFA", asset="G", amount=1)
            open_balances("H", "I")
            with trips.riding_along():
                open_balances("J")
                open_balances("K", "L")
    assert assets() == "ABCDEFGHIJKL"


@pytest.mark.parametrize("within", [nullcontext, writing_behind])
@pytest.mark.parametrize("meanwhile", [lambda: None, assets])
def test_a_rollback_undoes_its_own_writes_only(within, meanwhile):
    """A read in the savepoint has the earlier rows written there, so its rollback must not lose them."""
    with writing_aside([Balance]):
        with transaction.atomic(), within():
            open_balances("A", "B")
            with transaction.atomic():
                open_balances("C", "D")
                meanwhile()
                transaction.set_rollback(True)
            with transaction.atomic():
                open_balances("E", "F")
        with suppress(ZeroDivisionError), transaction.atomic(), within():
            open_balances("G", "H")
            meanwhile()
            raise ZeroDivisionError
        with transaction.atomic():
            open_balances("I", "J")
    assert assets() == "ABEFIJ"


def test_a_snapshot_that_begins_with_another_table_has_the_writes_before_it():
    with writing_aside([Balance]):
        with transaction.atomic():
            slowly("A", "B")
        with snapshot():
            assert (Posting.objects.count(), assets()) == (0, "AB")


def swallow_an_error():
    with suppress(DataError):
        trips.read("SELECT 1 / 0", ())


@pytest.mark.parametrize("mishap", [swallow_an_error, lambda: connection.close()])
def test_a_transaction_that_ends_without_its_commit_sends_nothing(mishap):
    with writing_aside([Balance]):
        with transaction.atomic():
            open_balances("A", "B")
            # SQLite carries on after either.
            mishap() if connection.vendor == "postgresql" else transaction.set_rollback(True)
        with transaction.atomic():
            open_balances("C", "D")
    assert assets() == "CD"


def test_a_failure_leaves_all_that_was_committed_before_it_and_no_thread():
    threads = threading.active_count()
    with suppress(ZeroDivisionError), writing_aside([Balance]):
        with transaction.atomic():
            slowly("A", "B")
        raise ZeroDivisionError
    assert assets() == "AB"
    assert threading.active_count() == threads


@pytest.mark.parametrize("then", [lambda: None, assets, transaction.atomic(lambda: open_balances("C", "D"))])
def test_a_write_that_fails_is_raised_and_none_is_made_after_it(then):
    @writing_aside([Balance])
    def run():
        with transaction.atomic():
            open_balances("A", "B", amount=-1)
        then()

    with pytest.raises(IntegrityError):
        run()
    assert assets() == ""


def test_other_tables_are_read_during_a_write_and_commits_wait_for_the_disk_again_afterwards():
    if connection.vendor != "postgresql":
        with writing_aside([Balance]), transaction.atomic():
            open_balances("A", "B")
        assert assets() == "AB"
        return
    went_on, seen, usual = threading.Event(), [], trips.read("SHOW synchronous_commit", ())
    with writing_aside([Balance]):
        with transaction.atomic():
            aside.write(TABLE, lambda _database: seen.append(went_on.wait(30)), 2)
        assert trips.read("SELECT count(*) FROM ledger_posting", ()) == [(0,)]
        went_on.set()
    assert seen == [True]
    assert trips.read("SHOW synchronous_commit", ()) == usual


def test_reads_side_by_side_are_each_made_once_and_see_every_write():
    found = []
    with writing_aside([Balance]):
        with transaction.atomic():
            slowly("A", "B")
        read_each(lambda number: found.append((number, assets())), range(4))
    assert sorted(found) == [(number, "AB") for number in range(4)]


@pytest.mark.parametrize("failing", [0, 1])
def test_a_read_that_fails_on_either_side_is_raised(failing):
    def read(number):
        trips.read("SELECT count(*) FROM ledger_posting", ())
        return 1 / (number - failing)

    with pytest.raises(ZeroDivisionError):
        read_each(read, range(2))


@compiled
def _amounts():
    return Balance.objects.order_by("asset").values_list("amount", flat=True)


def riding():
    with transaction.atomic(), trips.riding_along():
        bulk.update_row(Balance, Balance.objects.get(asset="A").pk, {"amount": 4})


WRITES = {
    "the ORM": lambda: Balance.objects.filter(asset="A").update(amount=5),
    "in bulk": lambda: bulk.update_rows(Balance, ["amount"], [(5, Balance.objects.get(asset="A").pk)]),
    "held": transaction.atomic(
        lambda: bulk.upsert_rows(
            Balance, ["kind", "owner", "asset"], ["amount"], [(*ALFA, "A", 5), (*ALFA, "B", 1)]
        )
    ),
    "riding": riding,
}


@pytest.mark.parametrize("write", WRITES.values(), ids=WRITES)
def test_any_write_and_its_undoing_outdate_what_was_kept(write):
    def amounts():
        found = balances_by_account(["settlement"], assets=[str(n) for n in range(300)] + ["A", "B"])
        return _amounts(), [amount for amount, _pk in map(found["ALFA", "settlement"].get, "AB")]

    with writing_aside([Balance]):
        open_balances("A", "B")
        assert amounts() == ([1, 1], [1, 1])
        with transaction.atomic():
            write()
            assert amounts() == ([5, 1], [5, 1])
            transaction.set_rollback(True)
        assert amounts() == ([1, 1], [1, 1])
        write()
        assert amounts() == ([5, 1], [5, 1])


def test_a_query_is_asked_once_until_its_table_is_written(django_assert_num_queries):
    with writing_aside([Balance]):
        open_balances("A")
        with django_assert_num_queries(1 if connection.vendor == "postgresql" else 2):
            assert (_amounts(), _amounts()) == ([1], [1])
    with django_assert_num_queries(2):
        assert (_amounts(), _amounts()) == ([1], [1])


@pytest.mark.parametrize("read_meanwhile", [True, False])
def test_what_is_put_off_runs_once_after_the_writes_and_before_any_read(read_meanwhile):
    doubling = f"UPDATE {TABLE} SET amount = 2 * amount"
    with writing_aside([Balance]):
        if not aside.is_on():
            with pytest.raises(RuntimeError), aside.putting_off(Balance, [doubling]):
                pass
            return
        with aside.putting_off(Balance, [doubling]):
            with transaction.atomic():
                open_balances("A")
            with transaction.atomic():
                open_balances("B")
                assert not read_meanwhile or _amounts() == [2, 1]
    assert _amounts() == ([2, 1] if read_meanwhile else [2, 2])


def test_many_rows_keep_their_nulls_their_odd_text_and_their_order():
    at = datetime(2025, 3, 3, 14, 0, 0, 5, UTC)
    rows = [(f"k{n}", "", text, n) for n, text in enumerate(["a\tb", "", "ñ\\N", "a\tb"], 2**40)]
    names = ["key", "digest", "reference", "id"]
    bulk.insert_rows(Posting, names, rows, concept="c", at=bulk.instant(at), date=at.date())
    assert list(Posting.objects.order_by("pk").values_list(*names)) == rows
    assert set(Posting.objects.values_list("concept", "at", "date")) == {("c", at, at.date())}


def test_ids_that_are_taken_are_not_given_again():
    open_balances("A")
    taken = bulk.take_ids(Balance, 2)
    bulk.insert_rows(
        Balance, ["kind", "owner", "asset", "id"], [(*ALFA, "B", taken[0]), (*ALFA, "C", taken[1])], amount=1
    )
    open_balances("D")
    assert assets() == "ABCD"
