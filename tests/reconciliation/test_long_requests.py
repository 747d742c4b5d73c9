"""What staff ask of a long day is stored in their transaction, and reconciled in parts after it."""

import pytest
from django.utils import translation

from ccvportal.common.refusals import BadRows, Refusal
from ccvportal.custody.accounts.own import register_own_account
from ccvportal.files.reading import read
from ccvportal.imports.loading import load
from ccvportal.imports.preview import rehearse
from ccvportal.interchange import tasks
from ccvportal.interchange.depository.reconciliation import reviewing
from ccvportal.interchange.depository.reconciliation.breaks import bear_break
from ccvportal.interchange.depository.reconciliation.receiving import reconcile_again
from ccvportal.interchange.models import Break, Certificate, DepositoryStatement
from ccvportal.ledger.accounts import CAPITAL, OUTSIDE
from ccvportal.ledger.posting import Move, post
from ccvportal.portal.interchange.certificate_files import letter
from tests import builders
from tests.accounts.linked import Linked
from tests.api_rows import rows
from tests.builders import MONDAY
from tests.clients import api, portal
from tests.lock_holds import growth_by_commit
from tests.pdfs import words_of
from tests.reconciliation.test_long_days import FIVE, cut_off, feed, next_time_before, standing

pytestmark = pytest.mark.django_db(transaction=True)
TUESDAY = "2025-03-04"


@pytest.fixture
def market(monkeypatch):
    """After the close, with 1,000 pesos of contributions. A part takes two lines, and a request four."""
    made = Linked()
    made.run("17:00")
    monkeypatch.setattr(reviewing, "LINES_A_PART", 2)
    monkeypatch.setattr(reviewing, "LINES_AT_ONCE", 4)
    return made


@pytest.fixture
def oscar(market):
    return builders.user("oscar", "operations")


def table(holdings, *days, account="contributions"):
    held = [*holdings, ("MXN", 1000)]
    lines = [f"{day},{account},{asset},{units}" for day in days or [MONDAY] for asset, units in held]
    return read("statement", "\n".join(["date,account,asset,balance", *lines]).encode())


def causes():
    return list(Break.objects.filter(state="open").order_by("folio").values_list("cause", flat=True))


def list_five():
    for key, _units in FIVE:
        builders.security(key)


def before_part(monkeypatch, number, other_work):
    """Let other work come between two parts."""
    real = reviewing._parts

    def parts(day):
        monkeypatch.setattr(reviewing, "_parts", real)
        for place, part in enumerate(real(day), 1):
            if place == number:
                other_work()
            yield part

    monkeypatch.setattr(reviewing, "_parts", parts)


def test_a_short_upload_is_previewed_with_its_differences(market):
    warnings = rehearse(market.stamp, "statement", table(FIVE[:2])).warnings
    assert warnings == [f"Assets that differ from the books on {MONDAY}: 2."]


def test_a_long_upload_is_reconciled_in_parts_and_its_preview_leaves_nothing(market, monkeypatch):
    (warning,) = rehearse(market.stamp, "statement", table(FIVE)).warnings
    assert ("found after it is stored" in warning, DepositoryStatement.objects.count()) == (True, 0)
    with growth_by_commit(monkeypatch, Break.objects) as raised:
        assert load(market.stamp, "statement", table(FIVE)).new == 6
        assert load(market.stamp, "statement", table(FIVE)).unchanged == 6
    assert (raised, standing(), Certificate.objects.get().exceptions) == ([2, 2, 1], FIVE, 5)


def test_short_days_that_are_long_together_are_stored_whole_and_followed_in_order(market, monkeypatch):
    with pytest.raises(BadRows):
        load(market.stamp, "statement", table(FIVE[:2], MONDAY, TUESDAY))
    market.run(f"{TUESDAY} 17:00")
    monkeypatch.setattr(reviewing, "LINES_A_PART", 100)
    with monkeypatch.context() as patch, growth_by_commit(patch, DepositoryStatement.objects) as stored:
        patch.setattr(reviewing, "_parts", lambda _day: cut_off())
        load(market.stamp, "statement", table(FIVE[:2], MONDAY, TUESDAY))
    assert (stored, standing()) == ([2], [])
    tasks.complete_reviews()
    spans = [(str(row.date), str(row.last_seen)) for row in Break.objects.all()]
    assert spans == [(str(MONDAY), str(TUESDAY))] * 2


def test_a_statement_under_review_says_so_in_place_of_no_differences(market, monkeypatch, oscar):
    next_time_before(monkeypatch, reviewing, "_parts", cut_off)
    feed(FIVE)
    folio = DepositoryStatement.objects.get().pk

    def seen():
        pages = (f"/reconciliation/{path}" for path in ("", "statements/", f"statements/{folio}/"))
        said = ["being reconciled" in portal(oscar).get(page).text.lower() for page in pages]
        return said, rows(api(oscar), "reconciliation/statements/", "differences", "under_review")

    assert seen() == ([True] * 3, [(0, True)])
    assert "Differences: 0" not in portal(oscar).get("/reconciliation/").text
    tasks.complete_reviews()
    assert seen() == ([False] * 3, [(5, False)])


def test_a_certificate_does_not_say_that_the_books_agree_while_its_day_is_under_review(
    market, monkeypatch, oscar
):
    def said():
        pages = (portal(oscar).get(f"/reconciliation/certificates/{MONDAY}/{end}") for end in ("", "sign/"))
        with translation.override("en"):
            texts = [
                *(page.text for page in pages),
                words_of(letter(Certificate.objects.get(voided_at=None))),
            ]
        return [("The books equal" in text, "being reconciled" in text) for text in texts]

    feed([])
    assert said() == [(True, False)] * 3
    next_time_before(monkeypatch, reviewing, "_parts", cut_off)
    feed(FIVE)
    assert said() == [(False, True)] * 3


def test_comparing_again_goes_in_parts_and_the_answer_waits_for_them(market, monkeypatch, oscar):
    feed(FIVE)
    list_five()
    between = []
    before_part(monkeypatch, 2, lambda: between.append(causes().count("unknown_security")))
    answer = api(oscar).post(f"/api/v1/reconciliation/{Break.objects.earliest('pk')}/compare/").json()
    assert (answer["message"], between, causes()) == ("The break still stands.", [4], ["no_advice"] * 5)
    assert DepositoryStatement.objects.values_list("pending", "asked_again_at").get() == ("", None)


def test_the_worker_completes_a_comparison_that_broke_off_and_the_capital_waits(market, monkeypatch, oscar):
    post(market.stamp, "capital", [Move(OUTSIDE, CAPITAL, 5000)])
    feed(FIVE, pesos=994)
    list_five()
    lack = Break.objects.get(account="contributions", asset="MXN")
    before_part(monkeypatch, 2, cut_off)
    answer = api(oscar).post(f"/api/v1/reconciliation/{lack}/compare/").json()
    assert ("still being reconciled" in answer["message"], causes().count("unknown_security")) == (True, 4)
    with pytest.raises(Refusal, match="still being reconciled"):
        bear_break(market.stamp, lack, 600, "A fee")
    tasks.complete_reviews()
    assert "unknown_security" not in causes()
    bear_break(market.stamp, lack, 600, "A fee")


@pytest.mark.parametrize("lines_at_once", [4, 100])
def test_a_new_account_leaves_the_same_breaks_in_parts_as_at_once(market, monkeypatch, lines_at_once):
    monkeypatch.setattr(reviewing, "LINES_AT_ONCE", lines_at_once)
    register_own_account(market.stamp, "settlement", "77", "77")
    load(market.stamp, "statement", table(FIVE, account="88"))
    assert standing() == [*FIVE, ("MXN", 100_000)]
    register_own_account(market.stamp, "contributions", "88", "88")
    assert standing() == FIVE


def test_the_next_days_steps_may_come_between_two_parts(market, monkeypatch):
    feed(FIVE)
    list_five()
    before_part(monkeypatch, 2, lambda: market.run(f"{TUESDAY} 09:00"))
    reconcile_again(market.stamp, market.stamp.day)
    assert (standing(), causes(), Certificate.objects.get().exceptions) == (FIVE, ["no_advice"] * 5, 5)
    assert DepositoryStatement.objects.get().pending == ""


def test_a_request_is_not_lost_to_the_review_that_it_interrupts(market, monkeypatch):
    def asked_and_cut_off():
        list_five()
        with monkeypatch.context() as patch:
            patch.setattr(reviewing, "_parts", lambda _day: cut_off())
            reconcile_again(market.stamp, market.stamp.day)

    before_part(monkeypatch, 2, asked_and_cut_off)
    feed(FIVE)
    assert causes().count("unknown_security") == 2
    tasks.complete_reviews()
    assert causes() == ["no_advice"] * 5
