import csv
import io
from datetime import date

import pytest

from ccvportal.common.reports import Report, write_report


@pytest.mark.parametrize(
    "cell", [None, "", "a,b", 'a"b', "a\nb", "a\rb", "100%s", (1,), 1.5, date(2025, 3, 3)]
)
@pytest.mark.parametrize("before", [(), (1,)])
def test_a_report_is_written_as_the_csv_module_would(cell, before):
    rows, written, expected = [(*before, "x"), (*before, cell)], io.StringIO(), io.StringIO()
    columns = ("a", "b")[: len(rows[0])]
    write_report(Report("any", columns, lambda _day: rows), None, written)
    csv.writer(expected, lineterminator="\n").writerows([columns, *rows])
    assert written.getvalue() == expected.getvalue()
