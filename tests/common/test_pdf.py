import pytest

from ccvportal.common.pdf import Letter
from tests.pdfs import words_of


def test_names_keep_their_letters():
    names = "Łukasz Wałęsa, Nguyễn, Şahin, Дмитрий, Muñoz"
    letter = (
        Letter("Łódź", reference="Č-1").paragraph(names).table(["Đ"], [["−$5.00"]]).signature("Jose\u0301")
    )
    assert {*names.split(), "Łódź", "Č-1", "Đ", "−$5.00", "José"} <= set(words_of(letter.render()).split())


def test_a_character_that_the_font_lacks_is_named_and_not_dropped():
    assert "Li [U+674E]" in words_of(Letter("Li 李").render())


@pytest.mark.parametrize("columns", [4, 9])
def test_a_table_breaks_no_code_or_amount_however_narrow_its_column(columns):
    cells = ["AHUEHUETEMEZQUITE", "a few short words", *["$123,456,789,012.00"] * (columns - 2)]
    letter = Letter("T").table(["A"] * columns, [cells], widths=[1, 30, *[1] * (columns - 2)])
    assert " ".join(cells) in words_of(letter.render())


def test_the_same_letter_gives_the_same_bytes():
    first, _other, again = (Letter(name).render() for name in ("Łukasz", "Şahin", "Łukasz"))
    assert first == again
