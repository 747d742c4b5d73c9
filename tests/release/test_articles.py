"""docs/articles.md is made from the citations in the code and the tests, and is up to date."""

import pytest

from scripts.articles import PAGE, ROOT, Table

CHAPTERS = {201: 216, 301: 378, 401: 457, 501: 513, 601: 653, 701: 723, 801: 807}
CATALOGUE = """
title = "Chapter 3"
[articles]
"348" = { subject = "Queues" }
"376" = { subject = "Splits", note = "Repealed." }
"376.04" = { subject = "Collection" }
"""


@pytest.fixture(scope="module")
def table():
    return Table()


def test_every_article_with_code_has_a_test_and_every_other_says_why_not(table):
    assert list(table.faults()) == []


def test_the_page_is_up_to_date(table):
    assert (ROOT / PAGE).read_text(encoding="utf-8") == table.page(), "Run make docs"


def test_every_article_of_the_manual_has_one_row(table):
    numbers = [article.number for article in table.articles]
    assert len(set(numbers)) == len(numbers)
    wanted = (str(number) for first, last in CHAPTERS.items() for number in range(first, last + 1))
    assert [number for number in wanted if number not in numbers] == []


def table_of(root, code, test=""):
    for name, text in {
        "docs/articles/3.toml": CATALOGUE,
        "settlement/a.py": code,
        "tests/a.py": test,
    }.items():
        (root / name).parent.mkdir(parents=True)
        (root / name).write_text(text)
    return Table(root)


def test_untested_code_a_range_and_an_unexplained_article_are_faults(tmp_path):
    table = table_of(tmp_path, '@article("348.II", "322-327")\ndef order(): ...')
    assert list(table.faults()) == [
        "settlement/a.py: order cites 322-327, not listed in docs/articles/",
        "348 has code and no test",
        "376.04 has no code, and no note that says why",
    ]


def test_a_row_names_the_rule_with_its_fraction_and_the_test(tmp_path):
    code = 'class Claim:\n    @article("376.04.II")\n    def collect(self): ...'
    page = table_of(tmp_path, code, '@pytest.mark.article("376.04")\ndef test_it(): ...').page()
    assert "| 376 | Splits | Repealed. |  |" in page
    assert (
        "| 376.04 | Collection | [settlement/a.py](../settlement/a.py): `Claim.collect` (II) "
        "| [tests/a.py](../tests/a.py): `test_it` |"
    ) in page
