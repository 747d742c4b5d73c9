import threading

import pytest
from django.db import connection

from ccvportal.common.lock import books_lock
from ccvportal.common.models import Notice
from ccvportal.common.outbox import ALL_AGENTS, THE_MARKET, Topic, notify
from ccvportal.common.roles import Role
from ccvportal.notices import inbox
from ccvportal.notices.audience import notices_of
from ccvportal.notices.circulars import publish_circular
from ccvportal.notices.events import feed, page_of, wording
from tests import builders
from tests.clients import api as api_of


def amounts(user):
    return [each.values["amount"] for each in notices_of(user).order_by("id")]


@pytest.mark.article("625")
def test_each_reader_gets_their_own_notices_and_each_event_once(ana, tell):
    alfa = ana.membership.agent
    tell("ALFA", amount="own")
    tell("BETA", amount="theirs")
    tell("ALFA", Topic.SANCTIONS, amount="case")
    tell(["ALFA", *THE_MARKET], amount="market")
    tell(Role.RISK, amount="risk")
    tell(Role.OPERATOR, amount="no agent named")
    assert amounts(ana) == ["own", "market"]
    assert amounts(builders.user("firma", "signatory", agent=alfa)) == ["own", "case", "market"]
    assert amounts(builders.user("desk", "operations", "risk")) == ["market", "risk"]
    assert amounts(builders.user("bmv", "exchange")) == ["market"]
    assert amounts(builders.user("auditor", "auditor")) == []


def test_two_events_that_read_alike_are_both_kept(ana, tell):
    tell()
    tell()
    assert len(amounts(ana)) == 2


def test_reading_is_personal_and_all_read_stops_at_what_was_seen(client, ana, tell):
    colleague = builders.user("eva", "viewer", agent=ana.membership.agent)
    for to in ("ALFA", "ALFA", "BETA", "ALFA"):
        tell(to, link="/circulars/")
    first, second, theirs, last = Notice.objects.order_by("id").values_list("id", flat=True)
    client.force_login(ana)
    assert client.get(f"/notices/{first}/").url == "/circulars/"
    assert client.get(f"/notices/{theirs}/").status_code == 404
    assert [each.pk for each in inbox.unread(ana)] == [last, second]
    client.post("/notices/read-all/", {"through": second})
    assert [row.pk for row in client.get("/notices/?state=unread").context["table"].data] == [last]
    client.post("/notices/read/", {"selection": [last, theirs]})
    assert (inbox.unread(ana).count(), inbox.unread(colleague).count()) == (0, 3)


def test_the_feed_resumes_with_nothing_missed_or_repeated(ana, tell):
    api, seen, position = api_of(ana), [], 0
    for round_ in range(3):
        for number in range(3):
            tell(["BETA", "ALFA", ALL_AGENTS], amount=3 * round_ + number)
        page = {"more": True}
        while page["more"]:
            page = api.get("/api/v1/events/", {"after": position, "limit": 2}).json()
            seen += [int(each["values"]["amount"]) for each in page["events"]]
            position = page["position"]
    assert seen == list(range(9))
    assert api.get("/api/v1/events/", {"after": position}).json() == {
        "events": [],
        "position": position,
        "more": False,
    }


@pytest.mark.parametrize("query", ["after=-1", "after=x", f"after={2**63}", "limit=0", "limit=1001"])
def test_the_feed_refuses_a_bad_position(ana, query):
    assert api_of(ana).get(f"/api/v1/events/?{query}").status_code == 400


@pytest.mark.django_db(transaction=True)
def test_a_reader_who_follows_several_writers_misses_nothing(ana, tell):
    def write(start):
        for number in range(start, start + 20):
            with books_lock():
                tell(amount=number)
        connection.close()

    writers = [threading.Thread(target=write, args=[start]) for start in (0, 20, 40)]
    for writer in writers:
        writer.start()
    seen, position, writing = [], 0, True
    while writing:
        writing = any(writer.is_alive() for writer in writers)
        page = feed(ana, position, 100)
        seen += [int(each["values"]["amount"]) for each in page["events"]]
        position = page["position"]
    assert sorted(seen) == list(range(60))


def test_a_badly_written_notice_neither_breaks_the_inbox_nor_leads_off_the_site(ana):
    notify(builders.stamp(), Topic.FEES, "odd", "ALFA", "Pay %(missing)s.", link="//a.example/")
    notice = Notice.objects.get()
    assert (wording(notice), page_of(notice)) == ("Pay %(missing)s.", "")


def test_circulars_are_numbered_by_year_and_reach_every_agent_as_text(client, ana):
    publish_circular(builders.stamp("2024-12-30 09:00"), "Old", "Text")
    client.force_login(builders.user("ops", "operations"))
    client.post("/new-circular/", {"title": "100% <b>new</b>", "body": "<script>1</script>"})
    notice = notices_of(ana).latest("id")
    assert wording(notice) == "Circular 2025-001: 100% <b>new</b>"
    client.force_login(ana)
    assert "&lt;script&gt;1" in client.get(notice.link).text
    assert client.post("/new-circular/", {"title": "x", "body": "x"}).status_code == 403
