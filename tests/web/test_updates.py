"""How a tab asks whether to draw its page again, and when its turn comes."""

import logging

import pytest
from django.db import OperationalError

from ccvportal.access import sessions
from ccvportal.web.updates import changes
from ccvportal.web.updates.news import News
from ccvportal.web.updates.stamps import Stamp
from ccvportal.web.updates.stopwatch import SharedStopwatch
from ccvportal.web.updates.turns import Turns
from tests import builders as make
from tests.clients import portal
from tests.small_market import Market
from tests.web.tabs import stamp_of, web_process

BACKGROUND = {"X-Background": "page"}


@pytest.fixture
def ask(db, monkeypatch):
    return web_process(monkeypatch)


@pytest.fixture
def market(db):
    made = Market("ALFA", "BETA", mode="demo")
    made.run("09:00")
    return made


def test_asking_reads_the_database_once_for_many_tabs(market, ask, monkeypatch, django_assert_num_queries):
    client = portal(make.user("rita", "risk"))
    ask(stamp_of(client))
    stamp = stamp_of(client)
    with django_assert_num_queries(1):
        assert ask(stamp) is None
    monkeypatch.setattr(changes, "LOOK_EVERY_SECONDS", 3600)
    with django_assert_num_queries(0):
        assert ask(stamp) is None


def test_a_stamp_that_is_old_or_unreadable_learns_nothing(market, ask):
    client = portal(make.user("rita", "risk"))
    # This process does not know what happened before it was first asked.
    assert ask(stamp_of(client)) is not None
    stamp = Stamp.read(stamp_of(client))
    assert ask(stamp.text(), "?parts=²") is None
    assert ask(stamp._replace(refresh=0).text()) is not None
    assert [ask(text) for text in ("", "x:y")] == [0, 0]
    old = stamp._replace(drawn_at=1)
    assert [ask(each.text(), "?booked") for each in (stamp, old)] == [None, 0]
    market.pay_in("BETA", "10")
    assert [ask(each.text(), "?booked") for each in (stamp, old)] == [0, 0]


def test_a_database_that_does_not_answer_is_said_so(market, client, monkeypatch):
    def fail():
        raise OperationalError

    stamp = stamp_of(portal(make.user("rita", "risk")))
    monkeypatch.setattr(changes, "position_now", fail)
    assert client.get("/updates", headers={"X-Stamp": stamp})["X-Stopped"] == "unreachable"


def test_news_that_could_not_be_read_is_not_lost(market, ask, monkeypatch):
    def fail(*_arguments):
        raise OperationalError

    client = portal(make.user("rita", "risk"))
    ask(stamp_of(client))
    stamp = stamp_of(client)
    market.pay_in("BETA", "10")
    with monkeypatch.context() as patch:
        patch.setattr(News, "between", fail)
        assert ask(stamp) == "unreachable"
    assert ask(stamp) not in (None, "unreachable")


def test_turns_take_seven_tenths_of_the_process_after_a_second_to_spare():
    turns = Turns()
    waits = [turns.book(tab, 100, 0.35, 10) for tab in range(6)]
    assert waits == pytest.approx([0, 0, 0, *((0.35 * drawn - 1) / 0.7 for drawn in (3, 4, 5))])
    assert turns.book("later", 200, 0.35, 10) == 0


def test_turns_that_are_over_a_second_and_a_half_away_take_half_as_much():
    turns = Turns()
    waits = [turns.book(tab, 100, 0.35, 10) for tab in range(9)]
    assert waits[6:] == pytest.approx([(0.35 * 6 - 1) / 0.7 + later for later in (0, 1, 2)])


def test_one_page_takes_a_quarter_of_the_process_at_most_and_nobody_waits_over_a_minute():
    turns = Turns()
    assert [turns.book("slow", 100, 0.75, 1), turns.book("quick", 100, 0.05, 1)] == [4 * 0.75 - 1, 0]
    assert [turns.book("slowest", 200, 100, 100), turns.book("next", 200, 0.05, 1)] == [60, 60]


def test_a_page_that_asks_again_takes_no_second_turn():
    turns = Turns()
    assert {turns.book("eager", 100, 0.5, 10) for _time in range(100)} == {0}
    assert turns.book("other", 100, 0.5, 10) == 0


def test_pages_drawn_at_once_share_the_time():
    stopwatch = SharedStopwatch(iter([0, 10, 11, 15, 15, 16, 16]).__next__)
    with stopwatch.running() as first:
        with stopwatch.running() as second:
            assert second() == 4 / 2
        assert first() == 1 + 4 / 2 + 1


def test_updates_do_not_keep_a_session_alive_or_use_up_its_messages(market):
    client = portal(make.user("rita", "risk"))
    client.post("/notices/read-all/")
    assert "marked as read" not in client.get("/notices/", headers=BACKGROUND).text
    assert "marked as read" in client.get("/notices/").text
    assert client.get("/approvals/none/", headers=BACKGROUND)["X-Stopped"] == "gone"
    for minutes, stopped in ((20, None), (11, "signed-out")):
        session = client.session
        session[sessions.ACTIVE] -= minutes * 60
        session.save()
        assert client.get("/notices/", headers=BACKGROUND).get("X-Stopped") == stopped


def test_the_log_has_one_line_for_many_updates_and_none_for_asking(market, caplog):
    client = portal(make.user("rita", "risk"))
    stamp = stamp_of(client)
    with caplog.at_level(logging.INFO, "ccvportal.requests"):
        caplog.clear()
        for _time in range(3):
            client.get("/updates", headers={"X-Stamp": stamp})
            client.get("/notices/", headers=BACKGROUND)
    assert caplog.messages == ["GET /notices/ 200"]


def test_updates_can_be_switched_off(market, settings):
    settings.UPDATE_SECONDS = 0
    assert "data-stamp" not in portal(make.user("rita", "risk")).get("/notices/").text
