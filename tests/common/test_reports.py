import csv
import io
from datetime import date

import numpy as np
import pytest

from ccvportal.common import column_tables
from ccvportal.common.column_tables import Choices, ColumnTable, Numbers, Pesos, looked_up
from ccvportal.common.reports import Report, write_report


def written(*columns):
    table, file = ColumnTable(*columns), io.StringIO()
    write_report(Report("any", ("a", "b"), lambda _day: table, tables=lambda _day: [table]), None, file)
    return file.getvalue()


@pytest.mark.parametrize("cell", [None, "", "a,b", 'a"b', "a\nb", "a\rb", "PE&OLES ñ", 1.5, date(2025, 3, 3)])
def test_a_table_of_columns_is_written_as_the_csv_module_would(cell):
    expected = io.StringIO()
    csv.writer(expected, lineterminator="\n").writerows([("a", "b"), (7, cell), (10, "x"), (0, cell)])
    assert (
        written(Numbers(np.array([7, 10, 0])), Choices(["x", cell], np.array([1, 0, 1])))
        == expected.getvalue()
    )


@pytest.mark.parametrize("at_a_time", [1, 3, 100])
def test_numbers_and_pesos_keep_every_digit_and_their_sign(at_a_time, monkeypatch):
    monkeypatch.setattr(column_tables, "ROWS_AT_A_TIME", at_a_time)
    figures = np.array([0, -1, 255, 256, -100, 1005, 2**63 - 1])
    pesos = ["0.00", "-0.01", "2.55", "2.56", "-1.00", "10.05", "92233720368547758.07"]
    rows = list(zip(figures.tolist(), pesos, strict=True))
    assert written(Numbers(figures), Pesos(figures)).split()[1:] == [f"{a},{b}" for a, b in rows]
    assert list(ColumnTable(Numbers(figures), Pesos(figures))) == rows


def test_ids_are_given_their_names_and_a_table_may_be_empty():
    assert looked_up({9: "nine", 0: "", 4: "four"}, np.array([4, 9, 0, 4])).cells() == [
        "four",
        "nine",
        "",
        "four",
    ]
    nothing = np.empty(0, np.int64)
    assert written(Numbers(nothing), looked_up({}, nothing)) == "a,b\n"
