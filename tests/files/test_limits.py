"""Whatever the bytes, the reader gives rows or a refusal."""

import gzip
import io
import zipfile

import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from ccvportal.common.refusals import BadRows
from ccvportal.files import limits
from ccvportal.files.kinds import KINDS
from ccvportal.files.reading import read
from ccvportal.files.sheet import Options
from ccvportal.files.writing import clean_rows, template
from tests.files.spreadsheets import as_workbook

HEADER = b"code,name,kind\n"
EXAMPLES = 80
SAMPLES = [(kind, template(kind)) for kind in KINDS] + [
    (
        "prices",
        b"Price,Close,Close,Low\nTicker,A.MX,B.MX,A.MX\nDate,,,\n2025-03-04,1.5,2,1\n2025-03-05,1,2,1\n",
    ),
    ("prices", b"Fecha;Cierre;% var.\n04.03.2025;1,500;0,1%\n"),
    ("rates", b"Periodicidad,Diaria\nFecha,SF43718\n04/03/2025,20.5\n"),
    ("rates", b'{"bmx":{"series":[{"idSerie":"SF43718","datos":[{"fecha":"04/03/2025","dato":"20.5"}]}]}}'),
]
cells = st.one_of(
    st.text(max_size=12),
    st.text("0123456789.,-/: eE+%()$TZapm", max_size=24),
    st.datetimes().map(str),
    st.floats().map(str),
    st.sampled_from(
        ["", "null", "mar", "1e99", "9" * 70, "24:61", "2025-03-03 10:00+99:99", "٣", "²", "Total"]
    ),
)


def rows_or_refusal(kind, content, security=""):
    try:
        sheet = read(kind, content, options=Options(security=security))
    except BadRows as refusal:
        return all(problem.cause for problem in refusal.problems) and bool(str(refusal).encode())
    return len([",".join(row).encode() for row in clean_rows(kind, sheet)]) == len(sheet)


@settings(max_examples=EXAMPLES, deadline=None, derandomize=True)
@given(
    st.sampled_from(list(KINDS)),
    st.sampled_from([b"", b"\x1f\x8b", b"PK\3\4", b"\xff\xfe", b'{"']),
    st.binary(),
)
def test_any_bytes(kind, start, rest):
    assert rows_or_refusal(kind, start + rest)


@settings(max_examples=EXAMPLES, deadline=None, derandomize=True)
@given(
    st.sampled_from(SAMPLES),
    st.integers(0, 200),
    st.integers(0, 12),
    st.binary(max_size=4) | cells.map(str.encode),
)
def test_a_good_file_with_a_piece_replaced(sample, start, length, piece):
    kind, content = sample
    start %= len(content)
    assert rows_or_refusal(kind, content[:start] + piece + content[start + length :], "A.MX")


@settings(max_examples=EXAMPLES, deadline=None, derandomize=True)
@given(st.sampled_from(list(KINDS)), st.lists(st.lists(cells, min_size=10, max_size=10), max_size=2))
def test_any_cells_under_a_good_header(kind, rows):
    names = KINDS[kind].names
    assert rows_or_refusal(kind, "\n".join("\t".join(row[: len(names)]) for row in [names, *rows]).encode())


def test_a_damaged_workbook():
    whole = as_workbook("code,name,kind\nA,A,clearing")
    for content in (whole[:2000], whole[:600] + bytes(600) + whole[1200:], b"\xd0\xcf\x11\xe0" + bytes(900)):
        with pytest.raises(BadRows, match="damaged"):
            read("agents", content)


def zip_bomb():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("[Content_Types].xml", "")
        with archive.open("xl/sharedStrings.xml", "w") as part:
            for _ in range(251):
                part.write(bytes(limits.MEGABYTE))
    return file.getvalue()


def far_apart(row, column):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["code", "name", "kind"])
        sheet.write(row, column, "x")
    return file.getvalue()


@pytest.mark.parametrize(
    ("make", "limit"),
    [
        (lambda: gzip.compress(bytes(limits.MEGABYTE)) * 5000, "250 MB"),
        (zip_bomb, "250 MB"),
        (lambda: far_apart(1_048_575, 16_383), "8,000,000 cells"),
        (lambda: far_apart(9_000, 1_000), "8,000,000 cells"),
        (lambda: HEADER + b"\n" * 3_000_001, "3,000,000 rows"),
        (lambda: HEADER + b"," * 3_000_000, "1 MB"),
        (lambda: b"code,name,kind" + b"," * 2_000, "2,000 columns"),
        (lambda: b"code,name,kind" + b"," * 1_900 + b"\nA" * 30_000, "40,000,000 cells"),
        (lambda: HEADER + b"x\n" * 60_000, "50,000 rows have too few"),
        (lambda: HEADER + b"A," + b"x" * 1_001 + b",clearing", "row 2, column name.*1,000 characters"),
        (lambda: HEADER + b'A,"' + b"x\n" * 70_000, "row 2.*1,000 characters"),
        (lambda: b'{"a":' * 100_000, "SIE API"),
        (lambda: HEADER + b"A,B,C\n" * 60_000, "first 50,000 faults"),
    ],
)
def test_past_a_limit(make, limit):
    with pytest.raises(BadRows, match=limit):
        read("agents", make())


def test_a_file_past_the_limit_is_refused_by_its_size(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(BadRows, match="200 MB"):
        read("agents", tmp_path / "big.csv")


def test_the_limits_are_five_times_as_high_for_large_files_and_then_as_before(monkeypatch):
    monkeypatch.setattr(limits, "ROWS", 2)
    listed = [b"security,market\n" + b"".join(b"1_S%d_A,domestic\n" % n for n in range(k)) for k in (10, 11)]
    with limits.for_large_files():
        assert len(read("securities", listed[0])) == 10
        with pytest.raises(BadRows, match="limit of 10 rows"):
            read("securities", listed[1])
    with pytest.raises(BadRows, match="limit of 2 rows"):
        read("securities", listed[0])
