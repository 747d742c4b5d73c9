"""Long files and messages of advices are booked in parts, and each payment still counts once."""

import pytest
from django.db import OperationalError

from ccvportal.interchange.depository import parts
from ccvportal.interchange.depository.messages import receiving
from ccvportal.interchange.models import Message, Receipt, Reversal
from tests.builders import user
from tests.clients import api
from tests.interchange.samples import camt, entry, post_file

FILE = "feeds/advices/file/"
SEVEN = [entry(f"R{pesos}", f"{pesos}.00") for pesos in range(1, 8)]


@pytest.fixture
def indeval(page_market):
    return api(user("indeval", "depository"))


@pytest.fixture
def booked(monkeypatch):
    """The number of advices in each transaction. A part takes three, or one deposit and one more."""
    monkeypatch.setattr(parts, "ADVICES_A_PART", 3)
    monkeypatch.setattr(parts, "DEPOSIT_COUNTS_AS", 2)
    monkeypatch.setattr(receiving, "ENTRIES_AT_A_TIME", 2)
    sizes, book = [], parts.book_arrivals

    def counting(stamp, arrivals):
        sizes.append(len(arrivals))
        return book(stamp, arrivals)

    monkeypatch.setattr(parts, "book_arrivals", counting)
    return sizes


def failing_after_one_part(patch, error):
    book, calls = parts.book_arrivals, []

    def once(stamp, arrivals):
        calls.append(arrivals)
        if calls[1:]:
            raise error
        return book(stamp, arrivals)

    patch.setattr(parts, "book_arrivals", once)


def table(*rows):
    return "\n".join(["reference,sender,account,asset,amount", *rows]).encode()


def test_a_deposit_fills_more_of_a_part_and_a_resend_credits_nothing(page_market, indeval, booked):
    accounts = ["contributions", "contributions", *["settlement"] * 4]
    content = table(*(f"R{n},ALFA,{account},MXN,{n}" for n, account in enumerate(accounts, 1)))
    before = page_market.has("ALFA", kind="contributions")
    assert (post_file(indeval, FILE, content).json()["result"]["new"], booked) == (6, [1, 2, 3])
    assert post_file(indeval, FILE, content).json()["result"]["unchanged"] == 6
    assert (page_market.has("ALFA", kind="contributions") - before, page_market.has("ALFA")) == (300, 1800)


def test_an_unusable_advice_is_not_taken_as_mended_by_a_later_row_of_its_own_file(indeval, booked):
    good = (f"R{n},ALFA,settlement,MXN,{n}" for n in range(1, 6))
    post_file(indeval, FILE, table("R5,ALFA,settlement,1_NONE_A,9", *good))
    assert (booked, Receipt.objects.filter(state="unusable").count()) == ([3, 3], 1)


def test_a_credit_that_its_file_reverses_goes_in_its_reversals_part(
    page_market, indeval, booked, monkeypatch
):
    monkeypatch.setattr(parts, "REVERSAL_COUNTS_AS", 1)
    reversal = entry("R5", "5.00", direction="DBIT", reversal="true")
    assert post_file(indeval, FILE, camt(*SEVEN, reversal)).status_code == 200
    assert (booked, page_market.has("ALFA")) == ([3, 3, 2], 2300)
    assert Receipt.objects.get(state="reversed").reference == "R5"
    assert Reversal.objects.values_list("state", "agent").get() == ("taken_back", None)


@pytest.mark.parametrize("path", [FILE, "feeds/messages/"])
def test_sending_it_again_completes_one_that_broke_off(page_market, indeval, booked, monkeypatch, path):
    with monkeypatch.context() as patch:
        failing_after_one_part(patch, OperationalError("the server closed the connection"))
        indeval.raise_request_exception = False
        assert post_file(indeval, path, camt(*SEVEN)).status_code >= 500
    assert 0 < page_market.has("ALFA") < 2800
    for _resend in range(2):
        assert post_file(indeval, path, camt(*SEVEN)).status_code == 200
        assert page_market.has("ALFA") == 2800
    assert not Message.objects.exclude(state="applied").exists()


def test_a_long_message_that_meets_a_fault_waits_for_a_person_who_can_finish_it(
    page_market, indeval, booked, monkeypatch
):
    with monkeypatch.context() as patch:
        failing_after_one_part(patch, KeyError("a fault"))
        assert post_file(indeval, "feeds/messages/", camt(*SEVEN)).json()["result"]["set_aside"] == 1
    message = Message.objects.get()
    assert (message.needs_a_person, page_market.has("ALFA")) == (True, 600)
    receiving.retry(page_market.stamp, message)
    assert (message.state, page_market.has("ALFA"), message.subjects.count()) == ("applied", 2800, 7)


def lot(*pesos, **how):
    return [entry("LOT", f"{each}.00", **how) for each in pesos]


# The first is credited, and the others conflict with it. The reversal undoes the sixth.
ONE_REFERENCE = camt(*lot(1, 2, 3, 4, 5, 6, 7), *lot(6, direction="DBIT", reversal="true"))


def assert_the_lot_is_booked_once(market):
    states = dict(Receipt.objects.filter(reverses=False).values_list("amount", "state"))
    assert states == {100: "credited", 600: "reversed"} | dict.fromkeys([200, 300, 400, 500, 700], "suspense")
    assert (Receipt.objects.count(), market.has("ALFA"), market.has("CCV", kind="suspense")) == (8, 100, 2100)


@pytest.mark.parametrize(("a_part", "sizes"), [(3, [3, 2, 3]), (100, [])])
def test_many_with_one_reference_end_in_parts_as_they_do_together(
    page_market, indeval, booked, monkeypatch, a_part, sizes
):
    monkeypatch.setattr(parts, "REVERSAL_COUNTS_AS", 1)
    monkeypatch.setattr(parts, "ADVICES_A_PART", a_part)
    assert (post_file(indeval, FILE, ONE_REFERENCE).status_code, booked) == (200, sizes)
    assert_the_lot_is_booked_once(page_market)


@pytest.mark.parametrize("a_part", [2, 100])
def test_a_reversal_at_the_top_does_not_put_its_credit_first(
    page_market, indeval, booked, monkeypatch, a_part
):
    monkeypatch.setattr(parts, "REVERSAL_COUNTS_AS", 1)
    monkeypatch.setattr(parts, "ADVICES_A_PART", a_part)
    post_file(indeval, FILE, camt(*lot(6, direction="DBIT", reversal="true"), *lot(1, 2, 3, 4, 5, 6, 7)))
    assert_the_lot_is_booked_once(page_market)


def test_many_with_one_reference_outlast_a_crash_a_step_and_a_resend(
    page_market, indeval, booked, monkeypatch
):
    with monkeypatch.context() as patch:
        failing_after_one_part(patch, OperationalError("the server closed the connection"))
        indeval.raise_request_exception = False
        assert post_file(indeval, FILE, ONE_REFERENCE).status_code >= 500
    page_market.run("09:30")
    for _resend in range(2):
        assert post_file(indeval, FILE, ONE_REFERENCE).status_code == 200
        assert_the_lot_is_booked_once(page_market)


def test_a_resend_is_known_for_one_among_others_of_its_reference(page_market, indeval):
    post_file(indeval, FILE, camt(*lot(1, 2, 3)))
    assert post_file(indeval, FILE, camt(*lot(3))).json()["result"]["unchanged"] == 1
