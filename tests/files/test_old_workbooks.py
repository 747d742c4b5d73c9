from datetime import date, time

import pytest

from ccvportal.common.refusals import BadRows
from ccvportal.files.reading import read
from tests.files.spreadsheets import as_old_workbook

TRADES = """Operaciones del día
Fecha,Hora,Bolsa,Folio,Emisora,Vendedor,Comprador,Títulos,Precio
2025-03-04,09:30:15,BMV,7,1_PE&OLES_*,PEÑA,BETA,1500,1.234"""


def test_an_xls_gives_its_dates_times_accents_and_numbers():
    (trade,) = read("trades", as_old_workbook(TRADES)).records()
    assert list(trade.values()) == [
        *(date(2025, 3, 4), time(9, 30, 15), "BMV", 7, "1_PE&OLES_*", "PEÑA", "BETA", 1500, 1_234_000, None)
    ]


def test_an_xls_that_is_cut_short_is_refused():
    with pytest.raises(BadRows, match="workbook"):
        read("trades", as_old_workbook(TRADES)[:900])
