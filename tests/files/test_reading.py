import gzip
import io
import json
import zipfile
from datetime import date, time
from decimal import Decimal

import pytest

from ccvportal.common.refusals import BadRows
from ccvportal.files.folders import read_folder
from ccvportal.files.kinds import KINDS
from ccvportal.files.reading import read
from ccvportal.files.sheet import Options
from ccvportal.files.writing import clean_rows, template
from tests.builders import at
from tests.files.spreadsheets import as_workbook
from tests.processes import ccv

TRADES = "trade_date,time,exchange,folio,security,seller,buyer,quantity,price\n"
EVENTS = "at,action,agent,security,quantity,amount,reference\n"
AGENTS = "code,name,kind,limit\nPEÑA,Peña y Muñoz,clearing,1500.50\n"


def parsed(kind, text, **options):
    return read(kind, text.encode() if isinstance(text, str) else text, options=Options(**options))


def lines(kind, text, **options):
    return [",".join(row) for row in clean_rows(kind, parsed(kind, text, **options))]


def refusal(kind, text, **options):
    with pytest.raises(BadRows) as refused:
        parsed(kind, text, **options)
    return refused.value


def trade(day="2025-03-14", hour="09:00:00", quantity="100", price="10.5"):
    return f'"{day}","{hour}",BMV,1,1_ACME_A,ALFA,BETA,"{quantity}","{price}"\n'


def zipped(content):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("agents.csv", content)
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        *(
            AGENTS.encode(name)
            for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
        ),
        gzip.compress(AGENTS.encode()),
        zipped(AGENTS),
        as_workbook("Notes\nnothing here", "Agents of the CCV\n\n" + AGENTS),
        AGENTS.replace(",", "\t").replace("\n", "\r"),
        "sep=;\nAgentes\n\n;;\nLímite ($);TIPO;Nombre;Clave\n1.500,50;Liquidador;Peña y Muñoz;PEÑA\n"
        ";;;\nFuente: CCV\n",
    ],
    ids=range(11),
)
def test_every_form_gives_the_same_record(content):
    assert lines("agents", content) == ["PEÑA,Peña y Muñoz,clearing,1500.50,"]


@pytest.mark.parametrize(
    "day",
    ["2025/3/14", "14/03/2025", "3/14/25", "14.03.2025", "20250314", "14-mar-25", "Mar 14, 2025", "45730",
     "viernes, 14 de marzo de 2025", "2025-03-14 00:00:00-06:00", "14/03/2025 12:00:00 a. m."],
)  # fmt: skip
def test_spellings_of_a_date(day):
    assert parsed("trades", TRADES + trade(day=day)).columns["trade_date"] == [date(2025, 3, 14)]


@pytest.mark.parametrize("hour", ["13:30", "1:30:00 p. m.", "01:30 PM", "1:30\u00a0p.\u00a0m.", "0.5625"])
def test_spellings_of_a_time(hour):
    assert parsed("trades", TRADES + trade(hour=hour)).columns["time"] == [time(13, 30)]


@pytest.mark.parametrize(
    "amount", ["-1234.5", "-1,234.50", "-1.234,5", "-$ 1 234,50", "(1,234.50)", "-1.2345E+3"]
)
def test_spellings_of_an_amount(amount):
    sheet = parsed("events", EVENTS + f'2025-03-03T14:00Z,Pay in,ALFA,,,"{amount}",\n')
    record = next(sheet.records())
    assert (record["at"], record["action"], record["amount"]) == (at("08:00"), "pay_in", Decimal("-1234.5"))


def test_a_price_rounds_half_up_to_six_decimals():
    assert parsed("trades", TRADES + trade(price="47.5600015")).columns["price"] == [47_560_002]


def test_one_cell_settles_the_whole_column():
    sheet = parsed(
        "trades", TRADES + trade(day="03/04/2025", price="1,250") + trade(day="03/13/2025", price="2,5")
    )
    assert (sheet.columns["trade_date"][0], sheet.columns["price"][0]) == (date(2025, 3, 4), 1_250_000)


def test_what_is_ambiguous_is_refused_with_the_option_that_settles_it():
    text = TRADES + trade(day="03/04/2025", price="1,250")
    assert "row 2, column trade_date" in str(refusal("trades", text))
    assert "--date-order" in str(refusal("trades", text))
    assert "--decimal" in str(refusal("trades", text, date_order="dmy"))
    sheet = parsed("trades", text, date_order="dmy", decimal="point")
    assert (sheet.columns["trade_date"], sheet.columns["price"]) == ([date(2025, 4, 3)], [1_250_000_000])


def test_two_sheets_that_fit_need_choosing():
    book = as_workbook(AGENTS, AGENTS.replace("PEÑA", "OTRO"))
    assert "--sheet" in str(refusal("agents", book))
    assert parsed("agents", book, sheet="sheet2").columns["code"] == ["OTRO"]


@pytest.mark.parametrize(("first", "second"), [("04/03/2025", "05/03/2025"), ("03/04/2025", "03/05/2025")])
def test_a_folder_takes_the_order_that_keeps_its_days_together(tmp_path, first, second):
    (tmp_path / "trades.csv").write_text(TRADES + trade(day=first))
    with pytest.raises(BadRows, match="--date-order"):
        read_folder(tmp_path)
    (tmp_path / "events.csv").write_text(EVENTS + f"{second} 9:00,deposit,ALFA,,,5,\n")
    trades = read_folder(tmp_path)["trades"]
    assert trades.columns["trade_date"] == [date(2025, 3, 4)]
    assert "fits the whole folder" in trades.warnings[0]


def test_a_folder_of_semicolons_is_day_first_with_decimal_commas(tmp_path):
    text = TRADES + trade(day="04/03/2025", price="10|125")
    (tmp_path / "trades.csv").write_text(text.replace(",", ";").replace("|", ","))
    trades = read_folder(tmp_path)["trades"]
    assert (trades.columns["trade_date"], trades.columns["price"]) == ([date(2025, 3, 4)], [10_125_000])
    assert len(trades.warnings) == 2


def test_a_change_column_cannot_turn_decimals_into_thousands():
    assert "--decimal" in str(
        refusal("prices", "Fecha;Cierre;% var.\n20.05.2025;179,100;0.32%\n", security="K")
    )
    text = "Fecha;Cierre;% var.\n20.05.2025;179,100;0,32%\nTotal;179,100;\n"
    assert parsed("prices", text, security="K").columns["close"] == [179_100_000]


def test_a_folder_needs_one_file_of_a_kind(tmp_path):
    with pytest.raises(BadRows, match="must have"):
        read_folder(tmp_path, required=["agents"])
    for name in ("agents.csv", "agents.xlsx"):
        (tmp_path / name).write_text(AGENTS)
    with pytest.raises(BadRows, match="Keep only one"):
        read_folder(tmp_path)


def test_every_bad_cell_is_named():
    rows = [
        trade(day="2025-02-30"),
        trade(),
        "\n",
        trade(quantity="0", price="x"),
        trade(quantity="1.5"),
        "2025-03-14\n",
    ]
    found = [(problem.row, problem.column) for problem in refusal("trades", TRADES + "".join(rows)).problems]
    assert found[:5] == [(2, "trade_date"), (5, "quantity"), (5, "price"), (6, "quantity"), (7, "time")]


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        ("events", EVENTS + "2025-03-03 08:00,deposit,ALFA,,,1,000.00,\n", "more cells than the header"),
        ("events", EVENTS + "2025-03-03,deposit,ALFA,,,1,\n", "has no time"),
        ("trades", TRADES + trade(quantity="1.23457E+11"), "lost digits"),
        (
            "trades",
            TRADES + trade(price="1.5") + trade(price="2.5") + trade(price="3,5"),
            "row 4.*decimal mark",
        ),
        ("trades", TRADES.replace("buyer,", ""), "lacks buyer"),
        ("agents", "code,name,kind,kind\n", "Two columns"),
        ("agents", AGENTS.replace("50.", "50").replace(".50", ".5051"), "fractions of a centavo"),
        ("prices", "Date,Close\n2025-03-03,1\n", "--security"),
        ("prices", "date,security,close\n2025-03-03,A,1\n2025-03-03,A,2\n", "Row 2 has other figures"),
        ("prices", "Date,A.MX\n" + "".join(f"2025-03-{day},1\n" for day in (10, 17, 24, 31)), "weekly"),
        (
            "prices",
            "Date,A.MX\n" + "".join(f"01/{n % 12 + 1}/{2020 + n // 12},1\n" for n in range(14)),
            "monthly",
        ),
        ("rates", "Fecha,Valor\n2025-03-03,9.7\n", "--rate"),
        ("rates", "Fecha,TIIE 91\n2025-03-03,9.7\n", "holds TIIE 91"),
        ("rates", "Fecha,TIIE (91 días)\n2025-03-03,9.7\n", "holds TIIE .91"),
        ("rates", "Cetes a 28 días\nFecha,Valor\n2025-03-03,9.7\n", "holds Cetes"),
        ("prices", "Price,Adj Close\nTicker,A.MX\nDate,\n2025-03-03,9.7\n", "lacks"),
        (
            "events",
            EVENTS + '2025-03-03 08:00,file,A,,,,"307\n2025-03-03 09:00,file,B,,,,1\n',
            "row 2: A quote",
        ),
        ("agents", "code,name,kind\nCASA UNO,Uno\n", "row 2, column kind"),
        ("rates", '{"bmx": {"series": [{"idSerie"', "cut short"),
    ],
)
def test_refusals_give_the_cause(kind, text, cause):
    with pytest.raises(BadRows, match=cause):
        parsed(kind, text)


def test_no_value_is_skipped_aloud_and_a_close_mends_its_bar():
    text = "date,open,high,low,close\n2025-03-03,0,null,11,10\n2025-03-04,1,1,1,0\n2025-03-05,,,,N/E\n"
    assert lines("prices", text, security="K") == ["2025-03-03,K,10.00,10.00,10.00,10.00"]
    skipped, mended = parsed("prices", text, security="K").warnings
    assert ("2 (rows 3, 4)" in skipped, "1 (rows 2)" in mended) == (True, True)


@pytest.mark.parametrize(
    "text",
    [
        '"Date","Price","Open","High","Low","Vol.","Change %"\n'
        '"03/04/2025","1,010.5","1,000.0","1,020.0","990.0","1K","1%"',
        '"Fecha","Último","Apertura","Máximo","Mínimo","Vol.","% var."\n'
        '"04.03.2025","1.010,5","1.000,0","1.020,0","990,0","",""',
        "Date,Open,High,Low,Close,Volume,Dividends,Stock Splits\n"
        "2025-03-04 00:00:00-06:00,1000,1020,990,1010.5,5,0,0",
        "Date\tOpen\tHigh\tLow\tClose*\tAdj Close**\nMar 4, 2025\t1,000\t1,020\t990\t1,010.50\t7\n"
        "Mar 4, 2025\t0.5 Dividend",
        "Price,Close,High,Low,Open\nTicker,ACMEA.MX,ACMEA.MX,ACMEA.MX,ACMEA.MX\nDate,,,,\n"
        "2025-03-04,1010.5,1020,990,1000",
        "Ticker,B.MX,ACMEA.MX,ACMEA.MX,ACMEA.MX,ACMEA.MX\nPrice,Close,Open,High,Low,Close\nDate\n"
        "2025-03-04,3,1000,1020,990,1010.5",
        ",Close,Close,High,Low,Open\n,B.MX,ACMEA.MX,ACMEA.MX,ACMEA.MX,ACMEA.MX\nDate,,,,,\n"
        "2025-03-04,3,1010.5,1020,990,1000",
        "Date,Close,High,Low,Open\n,ACMEA.MX,ACMEA.MX,ACMEA.MX,ACMEA.MX\n2025-03-04,1010.5,1020,990,1000",
        "Date,Ticker,Open,High,Low,Close\n2025-03-04,B.MX,1,1,1,1\n2025-03-04,ACMEA.MX,1000,1020,990,1010.5",
    ],
    ids=range(9),
)
def test_known_layouts_of_prices(text):
    assert lines("prices", text, security="1_ACME_A") == [
        "2025-03-04,1_ACME_A,1000.00,1020.00,990.00,1010.50"
    ]


def test_a_sie_download_of_several_series_gives_those_that_are_ours():
    text = (
        "Banco de México\n\nPeriodicidad,Diaria,Diaria,Diaria,Diaria\nFecha,SF60648,SF43878,SF43783,SF43718\n"
    )
    text += "04/03/2025,9.1,9.2,9.3,N/E\n05/03/2025,9.4,9.5,9.6,20.5\n"
    tiie = ["2025-03-04,TIIE28,9.3000", "2025-03-05,TIIE28,9.6000"]
    assert lines("rates", text) == [*tiie, "2025-03-05,FIX,20.5000"]
    assert lines("rates", text, rate="tiie28") == tiie


def test_one_rate_is_never_taken_for_the_other():
    answer = {"bmx": {"series": [{"idSerie": "SF43718", "datos": [{"fecha": "04/03/2025", "dato": "20.5"}]}]}}
    assert lines("rates", json.dumps(answer)) == ["2025-03-04,FIX,20.5000"]
    assert "SF43718, not the daily TIIE28" in str(refusal("rates", json.dumps(answer), rate="TIIE28"))


def test_a_formula_stays_text_and_reads_back():
    (line,) = lines("agents", "code,name,kind\nA,=1+1,clearing\n")
    assert line == "A,'=1+1,clearing,,"
    assert parsed("agents", f"code,name,kind,limit,sweep\n{line}").columns["name"] == ["=1+1"]


@pytest.mark.parametrize("kind", KINDS)
def test_each_template_reads_as_its_kind(kind):
    sheet = parsed(kind, template(kind))
    assert (len(sheet), sheet.warnings) == (1, [])


@pytest.mark.slow
def test_the_command_prints_clean_csv_or_the_cause(tmp_path):
    path = tmp_path / "tiie.csv"
    path.write_text("Fecha;Valor\n14/03/2025;9,75\n17/03/2025;N/E\n")
    good, bad = ccv("read", "rates", str(path), "--rate", "TIIE28"), ccv("read", "rates", str(path))
    assert (good.returncode, good.stdout) == (0, "date,rate,value\n2025-03-14,TIIE28,9.7500\n")
    assert good.stderr == "tiie.csv: Skipped rows with no value or zero: 1 (rows 3).\n"
    assert (bad.returncode, bad.stdout) == (2, "")
    assert bad.stderr.startswith("tiie.csv: row 1, column rate: ")
