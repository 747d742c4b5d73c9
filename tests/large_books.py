"""Making a small market take the paths that only a large one takes, or only a replay on PostgreSQL."""

from contextlib import contextmanager
from datetime import date
from operator import attrgetter

from django.db import connection

from ccvportal.common import behind, kept
from ccvportal.common.bulk import writes
from ccvportal.ledger import balances
from ccvportal.ledger.models import Balance
from ccvportal.market.models import LastTrade
from settlement.cycles import book, standstill
from settlement.models import Run
from settlement.trades import columns, detour_columns, uncleared

FIELDS = attrgetter(*book.COLUMNS, "due", "trade_date")


def treat_as_large(monkeypatch):
    monkeypatch.setattr(behind, "MANY_ROWS", 1)
    monkeypatch.setattr(columns, "FEWEST_TRADES", 1)
    monkeypatch.setattr(detour_columns, "FEWEST_TRADES", 1)
    monkeypatch.setattr(uncleared, "MANY_SECURITIES", 1)
    monkeypatch.setattr(balances, "FEW_ASSETS", 1)
    monkeypatch.setattr(standstill, "FEW_RUNS", 2)
    monkeypatch.setattr(book, "SMALL_BOOK", 0)
    monkeypatch.setattr(book, "RUNS_FOR_A_QUERY", 2)


@contextmanager
def keeping(monkeypatch):
    """Keep what is written and read, on either database. A test has savepoints and no commits."""
    keeper, execute_many = kept.Keeper(), writes._execute_many

    def watch(execute, sql, *rest):
        keeper.rolled_back() if sql.startswith("ROLLBACK") else keeper.running(sql)
        return execute(sql, *rest)

    monkeypatch.setattr(
        writes, "_execute_many", lambda sql, rows: (keeper.running(sql), execute_many(sql, rows))
    )
    token = kept.keeper.set(keeper)
    try:
        with connection.execute_wrapper(watch):
            yield
    finally:
        kept.keeper.reset(token)


def assert_what_is_kept_is_stored():
    held = {
        (*account, asset, *row) for account, own in kept.kept(Balance).items() for asset, row in own.items()
    }
    assert not held or held == set(Balance.objects.values_list("owner", "kind", "asset", "amount", "pk"))
    if (runs := book.kept_runs()) is not None:
        stored = list(book.runs_of(Run.objects.open()))
        assert [FIELDS(run) for run in runs] == [FIELDS(run) for run, _lots in stored]
        assert all(
            run.lots is None or (run.lots == lots).all() for run, (_, lots) in zip(runs, stored, strict=True)
        )
    for day, known in kept.kept(LastTrade).items():
        if isinstance(day, date):
            rows = LastTrade.objects.filter(date=day).values_list("security", "price", "written", "tape")
            assert {(pk, row.last.price, row.written, row.tape) for pk, row in known.items()} == set(rows)
