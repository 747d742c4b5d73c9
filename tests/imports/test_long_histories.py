"""A long history of prices is read by column, and written before the books' lock is taken."""

from datetime import date

import pytest
from django.db import connection

from ccvportal.common.lock import if_books_are_free
from ccvportal.common.models import AuditEntry
from ccvportal.common.refusals import BadRows
from ccvportal.files import drafts
from ccvportal.files.reading import read
from ccvportal.files.sheet import Options
from ccvportal.imports import jumps
from ccvportal.imports.loading import load
from ccvportal.imports.rows import Loaded
from ccvportal.market import bar_lock, bar_tables
from ccvportal.market.models import Bar, Split
from ccvportal.market.prices import store_bars
from tests import builders as a
from tests.effort import effort_of
from tests.faults.racing import in_background
from tests.refusals import refusal_code

pytestmark = pytest.mark.django_db

HEADER = "date,security,open,high,low,close,volume\n"
WEEKDAYS = [day for day in range(1, 29) if date(2025, 2, day).weekday() < 5]


@pytest.fixture(autouse=True)
def securities(monkeypatch):
    """Every file counts as long."""
    for module, name in ((drafts, "LONG_FILE_ROWS"), (bar_lock, "LONG_HISTORY"), (jumps, "LONG_SHEET")):
        monkeypatch.setattr(module, name, 1)
    a.install()
    return [a.security(f"1_{name}_A") for name in ("UNO", "DOS", "TRES", "CUATRO", "CINCO")]


def sheet_of(*lines):
    """Each line begins with a day of February."""
    text = HEADER + "".join(f"2025-02-{line}\n" for line in lines)
    return read("prices", text.encode(), options=Options(keep_coded=("prices",)))


def stored():
    rows = Bar.objects.order_by("security_id", "date").values_list("open", "high", "low", "close", "volume")
    return [(*(price / 10**6 for price in bar), volume) for *bar, volume in rows]


def test_bars_are_mended_counted_and_corrected():
    first = sheet_of(
        "04,UNOA,,9,8,10,", "03,UNOA,10,12,9,11,500", "03,1_UNO_A,10,12,9,11,700", "03,DOSA,5,5,5,5,1"
    )
    assert load(a.stamp(), "prices", first) == Loaded(new=3)
    assert stored() == [(10, 12, 9, 11, 700), (10, 10, 8, 10, None), (5, 5, 5, 5, 1)]
    again = sheet_of(
        "03,UNOA,,,,12.5,", "04,UNOA,10,10,8,10,40", "03,DOSA,5,5,5,5,", "05,UNOA,1.0000005,2,1,2,"
    )
    assert load(a.stamp(), "prices", again) == Loaded(new=1, changed=2, unchanged=1)
    assert stored()[:3] == [(10, 12.5, 9, 12.5, 700), (10, 10, 8, 10, 40), (1.000001, 2, 1, 2, None)]
    # A new volume alone is no new price.
    assert list(AuditEntry.objects.filter(action="prices.store").values_list("subject", flat=True)) == [
        "3",
        "2",
    ]


def test_each_bad_row_is_named_and_nothing_is_stored():
    lines = ["03,UNOA,,,,1,", "03,NADIE,,,,1,", "03,1_UNO_A,,,,2,", "04,UNOA,,,,2000000000,", "05,UNOA,,,,1,"]
    with pytest.raises(BadRows) as refused:
        load(a.stamp(), "prices", sheet_of(*lines))
    named = [(problem.row, problem.column) for problem in refused.value.problems]
    assert (named, stored()) == ([(3, "security"), (4, "security"), (5, "close")], [])


def test_the_queries_do_not_grow_with_the_rows():
    def queries(name, days):
        sheet = sheet_of(*(f"{day:02},{name},,,,10,{day}" for day in WEEKDAYS[:days]))
        return effort_of(
            lambda: (jumps.jumps_in("prices", sheet, a.MONDAY), load(a.stamp(), "prices", sheet))
        ).queries

    queries("TRESA", 2)
    assert queries("UNOA", 3) == queries("DOSA", 20)


def test_looking_only_at_doubtful_securities_misses_no_jump(securities):
    _uno, dos, tres, _cuatro, cinco = securities
    a.bar(dos, "2025-02-03", "20")
    a.bar(tres, "2025-02-04", "10", "30", "10", "10")
    Split.objects.create(security=cinco, effective_on=date(2025, 2, 5), new=2, old=1)
    flat = [f"0{day},{name},10,10,10,10," for day in (4, 5) for name in ("DOSA", "TRESA", "CINCOA")]
    others = ["04,UNOA,,,,10,", "05,UNOA,,,,12,", "06,UNOA,,,,14.41,", "04,CUATROA,10,50,10,10,"]
    found = jumps.jumps_in("prices", sheet_of(*flat, *others), a.MONDAY)
    assert [(jump.series, jump.before / 10**6, jump.after / 10**6) for jump in found] == [
        ("1_CUATRO_A", 10, 50),
        ("1_CINCO_A", 5, 10),
        ("1_TRES_A", 30, 10),
        ("1_DOS_A", 20, 10),
        ("1_UNO_A", 12, 14.41),
    ]


@pytest.mark.django_db(transaction=True)
def test_while_it_is_written_others_see_none_of_it_and_only_sqlite_holds_the_books(securities, monkeypatch):
    write, seen = bar_tables.write_changes, []

    def look():
        seen.extend([Bar.objects.count(), if_books_are_free(lambda: None)])
        if seen[-1]:
            seen.append(
                refusal_code(store_bars, a.stamp(), [(securities[0].pk, date(2025, 2, 3), 1, 1, 1, 1)])
            )

    def write_and_wait(changes):
        write(changes)
        in_background(look, lambda _sql: None).result()

    monkeypatch.setattr(bar_tables, "write_changes", write_and_wait)
    load(a.stamp(), "prices", sheet_of("03,UNOA,,,,10,", "04,UNOA,,,,11,"))
    assert seen == ([0, True, "busy"] if connection.vendor == "postgresql" else [0, False])
    assert len(stored()) == 2
