import re

from ccvportal.notices.sweep import sweep
from ccvportal.web.panels import Place, cards
from ccvportal.web.viewer import Viewer
from tests import builders
from tests.clients import api, portal
from tests.stand_ins import Receiver


def test_from_the_staffs_list_to_a_delivered_webhook_and_back(ana, tell):
    staff, agent = portal(builders.user("ops", "operations")), portal(ana)
    with Receiver() as receiver:
        host = {"url": receiver.url, "agent": "ALFA"}
        assert agent.post("/notices/webhook-hosts/allow/", host).status_code == 403
        assert agent.post("/notices/preferences/webhook/", host).status_code == 409
        staff.post("/notices/webhook-hosts/allow/", host)
        assert "whsec_" in agent.post("/notices/preferences/webhook/", host).text
        assert "whsec_" not in agent.get("/notices/preferences/").text
        tell()
        assert sweep() == 1
        assert "withdraw/?url=" in staff.get("/notices/webhook-hosts/").text
        assert "/hook" not in staff.get("/notices/deliveries/").text
        agent.post("/notices/preferences/webhook/remove/")
        tell()
        assert (sweep(), len(receiver.received)) == (0, 1)


def test_the_form_of_topics_shows_what_was_chosen_through_the_api(ana):
    api(ana).post("/api/v1/notices/preferences/topics/", {"email": ["fees"], "webhook": ["calls"]})
    page = portal(ana).get("/notices/preferences/topics/").text
    assert re.findall(r'name="(\w+)" value="(\w+)"[^>]* checked', page) == [
        ("webhook", "calls"),
        ("email", "fees"),
    ]


def test_the_first_page_has_a_card_of_unread_notices(rf, ana, tell):
    tell(amount="<mine>")
    tell("BETA", amount="theirs")
    request = rf.get("/")
    request.user = ana
    shown = "".join(cards(Place.TODAY_SIDE, request, Viewer.of(ana)))
    assert "Pay &lt;mine&gt;." in shown
    assert "theirs" not in shown
