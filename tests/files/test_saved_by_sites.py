"""Files that are not what their name says, and cells that are not what they show."""

import io
from datetime import date, time
from decimal import Decimal

import pytest
import xlsxwriter
from django.utils import translation

from ccvportal.common.refusals import BadRows
from ccvportal.files.grids import workbook_grids
from ccvportal.files.kinds import KINDS
from ccvportal.files.reading import read
from ccvportal.files.sheet import Options
from ccvportal.files.writing import template
from ccvportal.web.columns import Serial
from ccvportal.web.exports import as_xlsx
from tests.files.spreadsheets import as_old_workbook
from tests.processes import ccv

ACME = Options(security="1_ACME_A")
HEADER = "<tr><th>Fecha</th><th>Máximo</th><th>Cierre</th></tr>"
ROWS = "<tr><td>20/05/2025</td><td>1,041.10</td><td> <b>1,040</b>.5&nbsp;</td></tr>"
TRADES = ["trade_date", "time", "exchange", "folio", "security", "seller", "buyer", "quantity", "price"]


def workbook(rows, formats=(), across=0):
    """``formats`` has a number format for each row's last cell."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for down, row in enumerate(rows):
            sheet.write_row(down + across, across, row)
        for down, shown_as in enumerate(formats, 1):
            style = book.add_format({"num_format": shown_as})
            sheet.write(down + across, across + len(rows[down]) - 1, rows[down][-1], style)
    return file.getvalue()


@pytest.mark.parametrize(
    ("page", "encoding"),
    [
        (f"<html><body><table>{HEADER}{ROWS}</table></body></html>", "cp1252"),
        (f"\ufeff\n<table><thead>{HEADER}</thead><tbody>{ROWS}</tbody></table>", "utf-8"),
        (f"<!DOCTYPE html><table><tr><td>Menú<table>{HEADER}{ROWS}</table></table>", "utf-16"),
        (f"<?xml version='1.0' encoding='latin1'?><html><table>{HEADER}{ROWS}</table>", "cp1252"),
        (f"<html><table><tr><td>Aviso</table><table>{HEADER}{ROWS}</table>", "utf-8"),
        (f"<table><tr><td colspan=3>Precios de ACME</td></tr>{HEADER}{ROWS}</table>", "utf-8"),
    ],
)  # fmt: skip
def test_a_page_with_a_table_is_read_as_that_table(page, encoding):
    (bar,) = read("prices", page.encode(encoding), options=ACME).records()
    assert (bar["date"], bar["high"], bar["close"]) == (date(2025, 5, 20), 1_041_100_000, 1_040_500_000)


def test_a_cell_that_spans_rows_shifts_no_other():
    page = (
        "<table><tr><th>Emisora<th>Fecha<th>Cierre<tr><td rowspan=2>ACME<td>2025-05-20<td>10"
        "<tr><td>2025-05-21<td>11</table>"
    )
    with pytest.raises(BadRows, match="row 3, column security: This cell is empty"):
        read("prices", page.encode())


@pytest.mark.parametrize(
    ("page", "cause"),
    [
        ("<html><body>Su sesión expiró</body></html>", "no table"),
        (f"<html><table>{HEADER}{ROWS}<tr><td>21/05/2025<td>9<td>1", "cut short"),
        (f"<html><table>{HEADER}{ROWS}</table><table>{HEADER}{ROWS}</table>", "Several sheets"),
        (f"<table>{HEADER}<tr><td colspan=999999999>x</table>", "2,000 columns"),
    ],
)
def test_a_page_that_is_not_one_whole_table_is_refused_with_the_cause(page, cause):
    with pytest.raises(BadRows, match=cause):
        read("prices", page.encode(), options=ACME)


def test_excel_2003s_xml_is_read_with_its_gaps_and_types():
    def cell(kind, value, index=""):
        return f'<Cell{index}><Data ss:Type="{kind}">{value}</Data></Cell>'

    names = "".join(cell("String", name) for name in [*TRADES[:2], "nota", *TRADES[2:]])
    row = cell("DateTime", "2025-05-20T00:00:00.000") + cell("DateTime", "1899-12-31T09:30:00.000")
    row += cell("String", "BMV", ' ss:Index="4"') + cell("Number", 123456789012345678)
    row += "".join(cell("String", text) for text in ("1_ACME_A", "ALFA", "BETA"))
    row += cell("Number", 100) + cell("Number", 1.234)
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    text = (
        f'<?xml version="1.0"?><Workbook xmlns="{space}" xmlns:ss="{space}"><Worksheet ss:Name="Hoja1">'
        f"<Table><Row>{names}</Row><Row>{row}</Row></Table></Worksheet></Workbook>"
    )
    (trade,) = read("trades", text.encode()).records()
    assert [trade[name] for name in TRADES] == [
        *(
            date(2025, 5, 20),
            time(9, 30),
            "BMV",
            123456789012345678,
            "1_ACME_A",
            "ALFA",
            "BETA",
            100,
            1_234_000,
        )
    ]


@pytest.mark.parametrize("across", [0, 2])
def test_a_rate_formatted_as_a_percentage_is_the_figure_that_excel_shows(across):
    rows = [["Fecha", "TIIE 28"], ["2025-05-19", 0.08755], ["2025-05-20", 0.09], ["2025-05-21", 8.75]]
    sheet = read("rates", workbook(rows, ["0.0000%", 9, '0.00"%"'], across))
    assert sheet.columns["value"] == [Decimal("8.755"), Decimal(9), Decimal("8.75")]


def test_so_is_one_in_an_xls():
    sheet = read("rates", as_old_workbook("Fecha,TIIE 28\n2025-05-19,8.755%\n2025-05-20,8.76"))
    assert sheet.columns["value"] == [Decimal("8.755"), Decimal("8.76")]


def test_a_loans_premium_is_in_per_cent_and_a_haircut_is_a_fraction():
    events = [["at", "action", "amount"], ["2025-05-19 09:00", "loan_offer", 0.035]]
    assert read("events", workbook(events, ["0.0%"])).columns["amount"] == [Decimal("3.5")]
    securities = [["security", "market", "haircut"], ["1_ACME_A", "domestic", 0.25]]
    assert read("securities", workbook(securities, ["0%"])).columns["haircut"] == [Decimal("0.25")]


def test_a_folio_that_the_spreadsheet_rounded_is_refused_and_one_kept_as_text_is_read():
    def folio(cell):
        row = ["2025-05-20", "09:30", "BMV", cell, "1_ACME_A", "ALFA", "BETA", 100, 10]
        return read("trades", workbook([TRADES, row])).columns["folio"]

    assert folio("123456789012345678") == [123456789012345678]
    assert folio(123456789012345) == [123456789012345]
    with pytest.raises(BadRows, match=r"column folio: .* over 15 digits"):
        folio(123456789012345678)


def test_an_export_writes_as_text_a_number_that_a_spreadsheet_would_round():
    rows = [{"folio": 123456789012345678}, {"folio": 123456789012345}]
    content = as_xlsx("trades", [Serial("folio", "Folio")], [rows]).getvalue()
    (sheet,) = workbook_grids(content)
    assert list(sheet.rows())[1:3] == [["123456789012345678"], [123456789012345.0]]


@pytest.mark.parametrize("kind", KINDS)
def test_a_template_with_spanish_headings_reads_as_the_english_one(kind):
    with translation.override("es-mx"):
        spanish = template(kind, translated=True)
    english = template(kind)
    assert set(spanish.splitlines()[0].split(b",")) & set(english.splitlines()[0].split(b",")) <= {b"folio"}
    assert read(kind, spanish).columns == read(kind, english).columns


def test_a_refusal_in_spanish_names_columns_in_spanish_and_no_flag():
    with translation.override("es-mx"):
        with pytest.raises(BadRows, match="columna cierre"):
            read("prices", b"fecha,valor,cierre\n2025-05-20,ACME,x\n")
        with pytest.raises(BadRows, match="orden de la fecha en las opciones de lectura"):
            read("rates", b"Fecha,TIIE\n03/02/2025,9.75\n")


@pytest.mark.slow
def test_the_command_prints_accents_in_an_ascii_locale(tmp_path):
    (file := tmp_path / "año.csv").write_text("Fecha,Cierre\n2025-05-20,10\n")
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = ccv("read", "prices", file, "--security", "1_PEÑA_A", **locale)
    assert done.stdout.splitlines()[1] == "2025-05-20,1_PEÑA_A,10.00,10.00,10.00,10.00"
    assert done.stderr.startswith("año.csv: ")
