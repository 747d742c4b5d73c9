"""On PostgreSQL a replay writes on several connections at once. It must store what one connection stores."""

import sqlite3
from contextlib import closing
from itertools import chain

import psycopg
import pytest

from benchmarks.bad_days import BAD_DAYS
from ccvportal.replay.player import WRITTEN_ASIDE
from settlement.models import Trade
from tests.processes import ccv

pytestmark = pytest.mark.slow

# Each hour then brings over a thousand trades, and each cycle as many transfers.
TRADES = 20_000
NOT_COMPARED = ("DateTimeField", "DateField")


def rows_of(database, model):
    """The rows in the order of their ids, which PostgreSQL does not give again after a rollback."""
    fields = [each for each in model._meta.concrete_fields if each.get_internal_type() not in NOT_COMPARED]
    columns = ", ".join(f'"{each.column}"' for each in fields if not each.auto_created)
    return database.execute(
        f"SELECT {columns} FROM {model._meta.db_table} ORDER BY {model._meta.pk.column}"
    ).fetchall()


@pytest.mark.parametrize(
    "day", ["short", *(pytest.param(name, marks=pytest.mark.soak) for name in ("held", "default"))]
)
def test_a_busy_day_leaves_the_same_rows_and_reports_as_on_sqlite(day, tmp_path, postgres_url):
    BAD_DAYS[day].write(market := tmp_path / "market", TRADES)
    for name, url in (("one", f"sqlite:///{tmp_path}/one.sqlite3"), ("several", postgres_url)):
        done = ccv(
            "replay", market, "--out", tmp_path / name, "--until", BAD_DAYS[day].until, "--database", url
        )
        assert done.returncode == 0, done.stderr
    reports = [
        {file.name: file.read_text() for file in (tmp_path / name).iterdir()} for name in ("one", "several")
    ]
    assert reports[0]["trades.csv"].count("\n") == 1 + TRADES
    assert [name for name, text in reports[0].items() if reports[1][name] != text] == []
    with closing(sqlite3.connect(tmp_path / "one.sqlite3")) as one, psycopg.connect(postgres_url) as several:
        for model in chain(*WRITTEN_ASIDE):
            same = (expected := rows_of(one, model)) == rows_of(several, model)
            assert (len(expected) > 0, same) == (True, True), model
        indexes = {name for (name,) in several.execute("SELECT indexname FROM pg_indexes")}
        assert {each.name for each in (*Trade._meta.indexes, *Trade._meta.constraints)} <= indexes
    verified = ccv("verify", "--database", postgres_url, "--data", tmp_path / "data")
    assert verified.returncode == 0, verified.stdout
