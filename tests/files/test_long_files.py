"""A long plain file is cut whole by NumPy. It must read exactly as it does row by row."""

import random
from dataclasses import replace

import pytest

from ccvportal.common.refusals import BadRows
from ccvportal.files import drafts, plain_tables
from ccvportal.files.coded import Coded
from ccvportal.files.reading import DEFAULTS, read

HEADER = "trade_date,time,exchange,folio,security,seller,buyer,quantity,price"
CODED = replace(DEFAULTS, keep_coded=("trades",))


def lines(count=60, seed=0):
    chance = random.Random(seed)
    return [
        f"2025-06-02,09:{n // 60 % 60:02}:{n % 60:02},{chance.choice(['BMV', 'BIVA'])},{n + 1},"
        f"1_{'PEÑOLESYMAS'[: chance.randint(1, 11)]}_A,A{chance.randint(1, 12)},B,"
        f"{chance.randint(1, 999)},{chance.randint(1, 300)}.{chance.randint(0, 99):02}"
        for n in range(count)
    ]


def outcome(text, options=DEFAULTS):
    try:
        sheet = read("trades", text.encode(), options=options)
    except BadRows as refusal:
        return refusal.problems
    return (
        {name: list(cells) for name, cells in sheet.columns.items()},
        list(sheet.row_numbers),
        sheet.warnings,
    )


def both_ways(monkeypatch, text):
    row_by_row = outcome(text)
    monkeypatch.setattr(drafts, "LONG_FILE_ROWS", 0)
    assert outcome(text) == row_by_row
    assert outcome(text, CODED) == row_by_row
    monkeypatch.undo()


def test_a_long_plain_file_is_cut_whole_and_gives_lists_unless_asked():
    text = "\n".join([HEADER, *lines(2_500)]).encode()
    assert isinstance(read("trades", text, options=CODED).columns["price"], Coded)
    sheet = read("trades", text)
    assert sheet.columns["folio"] == list(range(1, 2_501))
    assert sheet.row_numbers == list(range(2, 2_502))
    assert sheet.columns["quantity"] == [int(line.split(",")[7]) for line in lines(2_500)]


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("tail", ["", "\n", "\n\n\n", "\nTotal,,,,,,,5,", "\n,,,,,,,,", "\n" + HEADER])
def test_line_ends_and_last_rows_read_the_same_both_ways(monkeypatch, ending, tail):
    both_ways(monkeypatch, ("\n".join(["Report of the day", HEADER, *lines()]) + tail).replace("\n", ending))


def test_a_file_with_one_slip_reads_the_same_both_ways(monkeypatch):
    chance, text = random.Random(1), "\n".join([HEADER, *lines(20)])
    for _trial in range(250):
        at, slip = chance.randrange(len(HEADER), len(text)), chance.choice([*' ,"\n\r0xé-.;', "", "9" * 70])
        both_ways(monkeypatch, text[:at] + slip + text[at + chance.randint(0, 2) :])


def test_a_long_file_past_the_limit_is_refused_without_being_cut_whole(monkeypatch):
    monkeypatch.setattr(drafts, "plain_table", lambda *_: pytest.fail("The whole file was cut."))
    [fault] = outcome("\n".join([HEADER, *lines(2_500)]), replace(DEFAULTS, most_rows=100))
    assert "100" in fault.cause


@pytest.mark.parametrize("tail", ["", "\n", "\n" * 9, "\nTotal,,,,,,,5,"])
def test_the_limit_counts_records_and_not_lines(tail):
    text = "\n".join(["Report of the day", HEADER, *lines(2_500)]) + tail
    assert len(read("trades", text.encode(), options=replace(DEFAULTS, most_rows=2_500))) == 2_500
    [fault] = outcome(text, replace(DEFAULTS, most_rows=2_499))
    assert "2,499" in fault.cause


def test_a_file_just_at_the_limit_is_still_cut_whole():
    text = "\n".join([HEADER, *lines(2_500), ""]).encode()
    assert isinstance(read("trades", text, options=replace(CODED, most_rows=2_500)).columns["price"], Coded)


@pytest.mark.parametrize("tail", ["", "\nTotal,,,,,,,5,"], ids=["plain", "begun again"])
def test_a_long_file_reports_progress_that_only_rises(tail):
    shares = []
    outcome("\n".join([HEADER, *lines(2_500)]) + tail, replace(DEFAULTS, on_progress=shares.append))
    assert len(shares) > 2
    assert shares == sorted(set(shares))
    assert 0 < shares[0] < 0.5 < shares[-1] <= 1


def test_cells_that_share_a_slot_of_the_hash_table_stay_apart(monkeypatch):
    monkeypatch.setattr(plain_tables, "SLOT_BITS", 2)
    cells = [f"{'x' * (n % 20)}{n % 37}" for n in range(2_000)]
    column = plain_tables.plain_table("\n".join(["name", *cells]).encode(), ",", 1, 1).column(0)
    assert list(column) == cells
    assert column.values == list(dict.fromkeys(cells))
