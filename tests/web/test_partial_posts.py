"""In the API, a write that edits something leaves alone what it does not name."""

from datetime import date

from ccvportal.agents.models import Agent
from ccvportal.common.models import User
from ccvportal.market.models import Security
from ccvportal.notices.preferences import subscriber_of, wanted_topics
from ccvportal.registry.member_file import profile_of
from tests.api_rows import post
from tests.builders import user
from tests.clients import api, portal
from tests.small_market import ACME

TOPICS = "notices/preferences/topics/"


def topics():
    subscriber = subscriber_of(User.objects.get(username="ana"))
    return [wanted_topics(subscriber, channel) for channel in ("email", "webhook")]


def test_choosing_one_channels_topics_leaves_the_others(ana, alfa_api):
    post(alfa_api, TOPICS, webhook=["calls", "trades"])
    post(alfa_api, TOPICS, email=["calls"])
    post(alfa_api, TOPICS)
    assert topics() == [["calls"], ["calls", "trades"]]
    post(alfa_api, TOPICS, email=[])
    assert topics() == [[], ["calls", "trades"]]


def test_on_the_page_a_column_with_no_tick_means_none(ana):
    portal(ana).post(f"/{TOPICS}", {"email": ["calls"]})
    assert topics() == [["calls"], []]


def test_one_standing_order_leaves_the_other(alfa_api):
    def orders(**sent):
        post(alfa_api, "settlement-account/standing-orders/change/", **sent)
        return Agent.objects.values_list("sweep", "pay_out_surplus").get(code="ALFA")

    assert orders(sweep=True, pay_out_surplus=True) == (True, True)
    assert orders(sweep=False) == (False, True)


def test_amending_a_name_keeps_the_rest_of_the_entry_and_null_clears(oscar):
    def entry(**sent):
        post(staff, "agents/ALFA/entry/", name="Alfa, S.A.", **sent)
        agent = Agent.objects.get(code="ALFA")
        return agent.in_group, profile_of(agent).authorised_on, profile_of(agent).share

    staff = api(oscar)
    entry(in_group=True, authorised_on="2020-05-04", share="A-7")
    assert entry() == (True, date(2020, 5, 4), "A-7")
    assert entry(authorised_on=None) == (True, None, "A-7")
    assert staff.post("/api/v1/agents/ALFA/entry/", {"name": None}).status_code == 400


def test_a_new_maturity_keeps_its_price_and_an_empty_request_removes_both(page_market):
    rita, raul = api(user("rita", "risk")), api(user("raul", "risk"))

    def maturity(**sent):
        number = post(rita, f"guarantees/eligible/{ACME}/maturity/", **sent)["approval"]
        post(raul, f"approvals/{number}/approve/")
        return Security.objects.values_list("matures_on", "redemption_price").get()

    maturity(matures_on="2025-06-02", price="10")
    assert maturity(matures_on="2025-06-09") == (date(2025, 6, 9), 10_000_000)
    assert maturity() == (None, None)
