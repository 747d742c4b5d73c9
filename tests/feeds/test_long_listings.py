"""When many reports wait for a security, they are booked in parts once its listing has committed."""

import pytest
from django.db import OperationalError

from ccvportal.common.lock import rehearsal
from ccvportal.interchange import tasks
from ccvportal.interchange.exchanges import kept, listing, mending, parts
from ccvportal.interchange.models import KeptReport
from ccvportal.market.models import Security
from ccvportal.market.securities import save_securities
from settlement.models import Trade
from tests.feeds.messages import BUYS, SELLS, cancel, feed, half, standing
from tests.interchange.samples import fix
from tests.lock_holds import growth_by_commit

pytestmark = pytest.mark.django_db(transaction=True)
NOVA, OTHER = {55: "NOVA", 65: "A"}, {55: "OTHER", 65: "A"}
FOLIOS = ["1", "2", "3", "4", "5"]


@pytest.fixture
def waiting(market, monkeypatch):
    """Five trades wait for NOVA, and one for another security. A part takes two reports."""
    monkeypatch.setattr(parts, "REPORTS_A_PART", 2)
    feed(market, *(fix({571: folio, **NOVA}) for folio in FOLIOS), fix({571: "6", **OTHER}))
    return market


def list_nova(market):
    save_securities(market.stamp, [Security(key="1_NOVA_A", market="domestic")])


def folios():
    return sorted(folio for folio, _quantity, _price in standing())


def after_the_first_part(monkeypatch, other_work):
    book = listing._book

    def overtaken(*arguments):
        monkeypatch.setattr(listing, "_book", book)
        book(*arguments)
        other_work()

    monkeypatch.setattr(listing, "_book", overtaken)


def test_they_go_in_a_part_at_a_time_and_a_rehearsal_books_none(waiting, monkeypatch):
    with rehearsal():
        list_nova(waiting)
    assert folios() == []
    with growth_by_commit(monkeypatch, Trade.objects) as booked:
        list_nova(waiting)
    assert (booked, folios(), kept.open_reports().get().content["folio"]) == ([2, 2, 1], FOLIOS, 6)


def test_the_worker_completes_what_broke_off_and_then_takes_no_lock(waiting, monkeypatch):
    def cut_off():
        raise OperationalError("the server closed the connection")

    after_the_first_part(monkeypatch, cut_off)
    list_nova(waiting)
    assert (folios(), kept.open_reports().count()) == (FOLIOS[:2], 4)
    tasks.book_listed()
    assert folios() == FOLIOS
    monkeypatch.setattr(listing, "_book", None)
    tasks.book_listed()


def test_the_worker_and_a_resend_may_come_between_two_parts(waiting, monkeypatch):
    after_the_first_part(monkeypatch, lambda: (feed(waiting, fix({571: "4", **NOVA})), tasks.book_listed()))
    list_nova(waiting)
    assert (folios(), kept.open_reports().count()) == (FOLIOS, 1)


def test_one_that_is_dismissed_between_two_parts_stays_out(waiting, monkeypatch):
    last = KeptReport.objects.get(content__folio=5)
    after_the_first_part(monkeypatch, lambda: mending.dismiss(waiting.stamp, [last], "A test of theirs"))
    list_nova(waiting)
    assert folios() == FOLIOS[:4]


def test_a_determination_between_two_parts_meets_no_trade_without_its_cancellation(waiting, monkeypatch):
    """The cancellation of the first came last, and does not name the security."""
    feed(waiting, cancel({571: "9", 572: "1", 55: None, 65: None}))
    after_the_first_part(monkeypatch, lambda: waiting.run("09:30"))
    list_nova(waiting)
    assert (folios(), kept.open_reports().count()) == (FOLIOS[1:], 1)


def test_two_halves_meet_however_far_apart(market, monkeypatch):
    monkeypatch.setattr(parts, "REPORTS_A_PART", 2)
    between = (fix({571: folio, **NOVA}) for folio in FOLIOS[1:])
    feed(market, half(SELLS, {571: "1", **NOVA}), *between, half(BUYS, {571: "1", **NOVA}))
    list_nova(market)
    assert (folios(), kept.open_reports().count()) == (FOLIOS, 0)
