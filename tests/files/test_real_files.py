"""The publishers' own files, and the scenarios as Excel saves them. Figures are from the data's catalogue."""

from datetime import date
from decimal import Decimal

import pytest

from ccvportal.common.refusals import BadRows
from ccvportal.files.folders import read_folder
from ccvportal.files.reading import read
from ccvportal.files.sheet import Options
from tests.files.spreadsheets import WAYS

LAST_CLOSES = {
    "ALFAA": "14.63", "AMXB": "16.00", "CEMEXCPO": "14.27", "ALSEA": "47.56", "KIMBERA": "35.52",
    "PE&OLES": "504.24", "AC": "196.61", "ASURB": "583.09", "GFNORTEO": "161.21", "BIMBOA": "50.40",
    "FEMSAUBD": "186.20", "GMEXICOB": "114.03", "TLEVISACPO": "7.82", "WALMEX": "53.49",
}  # fmt: skip


def span(sheet):
    return len(sheet), str(sheet.columns["date"][0]), str(sheet.columns["date"][-1])


@pytest.mark.parametrize("ticker", LAST_CLOSES)
def test_a_yfinance_history(shared, ticker):
    (path,) = (shared / "data/prices/history").glob(f"*_{ticker}.csv")
    sheet = read("prices", path)
    assert span(sheet) == (2513, "2015-07-23", "2025-07-18")
    assert set(sheet.columns["security"]) == {f"{ticker}.MX"}
    assert f"{sheet.columns['close'][-1] / 1e6:.2f}" == LAST_CLOSES[ticker]
    assert all(0 < bar["low"] <= bar["close"] <= bar["high"] for bar in sheet.records())


@pytest.mark.parametrize(
    ("name", "expected", "close", "warning"),
    [
        ("investing_GCC.csv", (1259, "2020-05-20", "2025-05-20"), 179_100_000, ""),
        ("investing_WALMEX.csv", (1259, "2020-05-20", "2025-05-20"), 65_500_000, ""),
        ("resaved-day-first_GFAMSAA.MX.csv", (754, "2018-12-20", "2021-12-20"), 665_000, ""),
        ("yahoo-null-rows_WALMEX.MX.csv", (1257, "2018-03-16", "2023-03-14"), 73_690_002, "zero: 2 "),
        ("yahoo-zero-row_BIMBOA.MX.csv", (1257, "2015-09-28", "2020-09-25"), 39_820_000, "or low: 1 "),
    ],
)
def test_prices_as_people_saved_them(shared, name, expected, close, warning):
    sheet = read("prices", shared / "data/prices/as-saved" / name, options=Options(security="1_X_A"))
    assert (span(sheet), sheet.columns["close"][-1]) == (expected, close)
    assert warning in " ".join(sheet.warnings)


@pytest.mark.parametrize(
    ("name", "expected", "rate", "value"),
    [
        ("sie_fix_SF43718_daily.csv", (6605, "2000-01-03", "2026-03-31"), "FIX", "18.0033"),
        ("sie_api_SF43718_2018_2025.json", (1908, "2018-01-02", "2025-08-01"), "FIX", "18.9160"),
        ("tiie_daily_2014_2024.csv", (2516, "2014-04-30", "2024-04-29"), "TIIE28", "11.2450"),
    ],
)
def test_rates(shared, name, expected, rate, value):
    sheet = read("rates", shared / "data/rates" / name)
    assert span(sheet) == expected
    assert list(sheet.records())[-1] == {
        "date": date.fromisoformat(expected[2]),
        "rate": rate,
        "value": Decimal(value),
    }


@pytest.mark.parametrize(
    ("kind", "options"), [("prices", Options(security="1_X_A")), ("rates", Options(rate="TIIE28"))]
)
@pytest.mark.parametrize(
    ("name", "word"),
    [
        ("prices/as-saved/monthly-not-daily_WALMEX.csv", "monthly"),
        ("rates/sie_tiie_MONTHLY.csv", "monthly"),
        ("rates/sie_cetes364.xlsx", "Cetes a 364"),
    ],
)
def test_what_is_not_a_daily_series_of_ours_is_refused_by_name(shared, kind, options, name, word):
    with pytest.raises(BadRows, match=word):
        read(kind, shared / "data" / name, options=options)


@pytest.mark.parametrize("way", WAYS)
def test_the_scenarios_read_the_same_when_excel_saves_them(shared, tmp_path, way):
    ending, save = WAYS[way]
    scenarios = [path.parent for path in (shared / "acceptance").glob("*/events.csv")]
    assert len(scenarios) >= 9
    for scenario in scenarios[:: 3 if way == "workbook" else 1]:
        folder = tmp_path / scenario.name
        folder.mkdir()
        for path in scenario.glob("*.csv"):
            (folder / (path.stem + ending)).write_bytes(save(path.read_text()))
        plain, saved = read_folder(scenario), read_folder(folder)
        assert saved.keys() == plain.keys()
        for kind in plain:
            assert saved[kind].columns == plain[kind].columns, (scenario.name, kind)
