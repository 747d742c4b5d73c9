"""The words that a cell chooses from, as a Spanish screen shows them."""

import pytest
from django.utils import translation

from ccvportal.common.refusals import BadRows
from ccvportal.files.kinds import KINDS
from ccvportal.files.reading import read
from ccvportal.files.writing import readable
from tests.spanish import foreign_in


@pytest.fixture(autouse=True)
def _in_spanish(_in_english):
    with translation.override("es-mx"):
        yield


def test_each_choice_is_shown_in_spanish_and_read_back():
    pairs = [(one, word) for kind in KINDS.values() for one in kind.columns for word in one.type.choices]
    assert {"clearing_fund", "yes", "odd_lot"} < {word for _column, word in pairs}
    for column, word in pairs:
        shown = readable(column, word)
        assert (foreign_in(shown), column.type.write(column.type.parse(shown, ""))) == ([], word)


def test_a_wrong_choice_is_told_the_right_ones_in_spanish():
    with pytest.raises(BadRows) as refused:
        read("agents", b"clave,nombre,tipo\nALFA,Alfa,socio\n")
    assert "liquidador, no liquidador, emergente" in refused.value.problems[0].cause


def test_a_simulations_row_of_totals_is_skipped():
    sheet = read("simulation", b"movimiento,importe\nretiro,100.50\nTotal,100.50\n")
    assert (sheet.columns["action"], sheet.columns["amount"]) == (["withdraw"], [100_50])
