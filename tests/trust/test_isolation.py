"""No agent reaches another's row, with data in every subject. No page fails, waits or mixes languages."""

import re
from decimal import Decimal

import pytest
from django.conf import settings
from django.urls import reverse

from ccvportal.common.models import Notice
from ccvportal.common.roles import AGENT_ROLES, STAFF_ROLES
from ccvportal.demo import cast
from ccvportal.discipline.models import Case, Delivery
from ccvportal.web.actions import Action
from ccvportal.web.listings import Listing
from ccvportal.web.pages import Download
from ccvportal.web.routes import routes
from ccvportal.web.viewer import PUBLIC
from guarantees.models import Call
from tests import builders
from tests.clients import api, portal
from tests.environment import soak
from tests.spanish import foreign_on_page
from tests.trust.crawling import crawl, never_waiting, stem, text_of
from tests.whole_market import SECRET, WRITERS, user, user_of

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("whole_market")]

CODES = {broker.code for broker in cast.BROKERS}
STRANGER = "JACARANDA"
# The rows under these addresses are nobody's. What they show each agent is checked like any other page.
NOBODYS = (
    "days/",
    "securities/",
    "parameters/",
    "circulars/",
    "file-templates/",
    "corporate-actions/",
    "messages/",
    "public/",
)
MAY_NAME = {
    # These forms offer the public register's agents to choose from.
    **dict.fromkeys(("bring-complaint", "disclose-limit", "submit-contract", "end-contract"), CODES),
    # A suspension, and a published resolution (653), are announced to the whole market.
    **dict.fromkeys(("today", "notices", "events"), frozenset({cast.DEFAULTER, cast.SANCTIONED})),
}


def is_for_agents(route):
    return route.roles != PUBLIC and not AGENT_ROLES.isdisjoint(route.roles)


def leads_to_rows(route):
    return (
        is_for_agents(route)
        and not issubclass(route, Action | Download)
        and not route.path.startswith(NOBODYS)
    )


def api_rows(client, address):
    page = client.get(f"/api/v1{address}", {"limit": 1000})
    assert page.status_code == 200, address
    return page.json()["results"]


def other_fronts(browser, program, route, address):
    """The same rows as exports and through the API."""
    if issubclass(route, Listing):
        unfiltered = dict.fromkeys(route.all_filters(), "")
        yield text_of(browser.get(address, {**unfiltered, "export": "csv"}))
    if route.has_api() and not issubclass(route, Action | Download):
        yield text_of(program.get(f"/api/v1{address}", {"limit": 1000} if issubclass(route, Listing) else {}))


def in_spanish(who):
    browser = portal(who)
    browser.cookies[settings.LANGUAGE_COOKIE_NAME] = "es-mx"
    return browser


def check_spanish(pages):
    """Crawling is slow, so the pages that these tests open are also read for their language."""
    screens = {address: text for (route, address), text in pages.items() if not issubclass(route, Download)}
    assert {address: found for address, text in screens.items() if (found := foreign_on_page(text))} == {}


def everything_shown(who, wanted):
    browser, program = in_spanish(who), api(who)
    with never_waiting():
        _keys, pages = crawl(browser, wanted)
        check_spanish(pages)
        pages |= {(route, f"/{route.path}"): "" for route in routes().values() if not route.page}
        return {
            (route, address): "\n".join([text, *other_fronts(browser, program, route, address)])
            for (route, address), text in pages.items()
        }


def named(words, text):
    return sorted({word for word in words if re.search(rf"\b{word}\b", text)})


@pytest.mark.parametrize(
    ("code", "known"),
    [("COPAL", {cast.CALLED}), soak("ENCINO", {"AGAVE", "NOPAL"})],
    ids=["a non-clearing agent", "a sponsor"],
)
def test_no_page_list_export_file_or_event_tells_of_another_agent(code, known):
    shown = everything_shown(user_of(code), lambda route: route.roles == PUBLIC or is_for_agents(route))
    others = CODES - known - {code}
    leaks = {
        address: found
        for (route, address), text in shown.items()
        if (found := named({SECRET, *others} - MAY_NAME.get(route.name, set()), text))
        and (route.roles != PUBLIC or SECRET in found)
    }
    assert leaks == {}
    assert sum(bool(named({code}, text)) for text in shown.values()) > 50


def unlinked_keys():
    """Rows that are surely another agent's, where no page of that agent leads to one first."""
    case = {"number": Case.objects.filter(agent__code=cast.LATE, infraction="603.V").last().number}
    own, home = api(user_of(cast.HOME)), {"code": cast.HOME}
    officer = api_rows(own, f"/agents/{cast.HOME}/officers/")[0]["number"]
    filing = Delivery.objects.get(filing__agent__code=cast.HOME, document__isnull=False).filing.reference
    assert own.get(f"/api/v1/surveillance/filings/{filing}/deliveries/1/").status_code == 200
    download = own.post("/api/v1/downloads/new/", {"address": "/trades/?export=csv"}).json()["result"]
    return {
        "downloads/<str:number>": [{"number": download["number"]}],
        "agents/<str:code>": [home],
        "agents/<str:code>/officers/<str:number>": [{**home, "number": officer}],
        "guarantees/agents/<str:code>": [home],
        "surveillance/filings/<str:reference>/deliveries/<int:delivery>": [
            {"reference": filing, "delivery": 1}
        ],
        "discipline/cases/<str:number>": [case],
        "discipline/cases/<str:number>/file/<int:step>": [{**case, "step": 1}],
        "discipline/cases/<str:number>/steps/<str:action>": [{**case, "action": "appeal"}],
        "guarantees/calls/<int:folio>": [{"folio": Call.objects.filter(agent__code=cast.CALLED).last().pk}],
        "notices/<int:position>": [{"position": Notice.objects.filter(recipient=cast.HOME).last().pk}],
    }


def test_another_agents_row_is_not_found_by_its_key():
    stranger = user_of(STRANGER)
    browser, program = portal(stranger), api(stranger)
    unlinked = unlinked_keys()
    keys, pages = crawl(in_spanish(user_of(cast.HOME)), leads_to_rows)
    check_spanish(pages)
    keys |= unlinked
    assert sum(SECRET in text for text in pages.values()) > 5
    private = [
        route
        for route in routes().values()
        if is_for_agents(route) and route.path_names() and not route.path.startswith(NOBODYS)
    ]
    answers = {stem(route): "no such row to try" for route in private if not keys[stem(route)]}
    for route in (route for route in private if keys[stem(route)]):
        address = reverse(route.name, kwargs=keys[stem(route)][0])
        answers["GET", address] = browser.get(address).status_code
        if issubclass(route, Action):
            answers["POST", address] = browser.post(address).status_code
        elif route.has_api():
            answers["API", address] = program.get(f"/api/v1{address}").status_code
    assert {request: status for request, status in answers.items() if status != 404} == {}


def test_every_list_of_the_api_names_only_the_agent_that_asks():
    program = api(user("agente"))
    lists = [r for r in routes().values() if issubclass(r, Listing) and is_for_agents(r) and r.has_api()]
    lists += [r for r in routes().values() if issubclass(r, Listing) and r.roles == PUBLIC]
    owners = {
        route.name: {row.get("agent") for row in api_rows(program, f"/{route.path}")}
        for route in lists
        if not route.path_names()
    }
    owners["events"] = {row["agent"] for row in program.get("/api/v1/events/").json()["events"]}
    assert {name: found for name, found in owners.items() if found - {cast.HOME, None}} == {}
    assert sum(cast.HOME in found for found in owners.values()) > 25


def test_an_order_that_the_api_publishes_works_although_no_column_stores_it():
    program = api(user("agente"))
    for name in ("calls", "fails-owed", "requirements"):
        route = routes()[name]
        for key in route.sort_paths():
            assert program.get(f"/api/v1/{route.path}?sort={key}&limit=1").status_code == 200
    page, found = program.get("/api/v1/guarantees/requirements/?sort=-excess&limit=10").json(), []
    while page["next"]:
        found, page = found + page["results"], program.get(page["next"]).json()
    excesses = [Decimal(row["excess"]) for row in found + page["results"]]
    unsorted = [Decimal(row["excess"]) for row in api_rows(program, "/guarantees/requirements/")]
    assert excesses == sorted(unsorted, reverse=True) != unsorted


def test_a_search_finds_nothing_of_another_agent():
    own, stranger = api(user_of(cast.HOME)), portal(user_of(STRANGER))
    folio = api_rows(own, "/trades/")[0]["folio"]
    case = api_rows(api(user_of(cast.LATE)), "/discipline/cases/")[0]["number"]
    request = api_rows(own, "/approvals/")[0]["number"]
    for words in (folio, case, request, 1, cast.UNDELIVERED, cast.HOME[:5], SECRET[:5]):
        assert named({SECRET, *CODES} - {STRANGER}, stranger.get("/search/", {"q": words}).text) == [], words
    assert cast.HOME in portal(user("operador")).get("/search/", {"q": cast.HOME[:5]}).text


def test_an_instruction_cannot_name_another_agents_row():
    own, stranger = api(user_of(cast.HOME)), api(user_of(STRANGER))
    sale = next(row["key"] for row in api_rows(own, "/trades/") if row["held"])
    later = "2026-03-02"
    attempts = {
        "trades/hold/": {"selection": [sale]},
        "trades/release/": {"selection": [sale]},
        "trades/deliver-early/": {"selection": [sale]},
        "trades/reassign/": {"selection": [sale], "clearing_agent": STRANGER},
        "fails/client-references/": {"selection": [sale.removesuffix("/sell")], "reference": "mine"},
        "guarantees/simulator/": {"agent": cast.HOME},
        "guarantees/deposits/new/": {"amount": "1.00", "on_behalf_of": cast.HOME, "behalf_reason": "mine"},
        "limits/new/": {"agent": "COPAL", "amount": "1.00", "effective_at": f"{later}T10:00:00Z"},
        "sponsorships/end/": {"agent": "AGAVE", "clearing_agent": WRITERS[0], "stops_on": later},
    }
    answers = {path: stranger.post(f"/api/v1/{path}", body).status_code for path, body in attempts.items()}
    assert {path: status for path, status in answers.items() if status not in (403, 404, 409)} == {}


def test_every_page_export_and_api_route_of_the_staffs_own_opens():
    shown = everything_shown(
        builders.user("everything", *STAFF_ROLES), lambda route: not is_for_agents(route)
    )
    readable = {name for name, route in routes().items() if issubclass(route, Listing) and not stem(route)}
    readable -= {name for name, route in routes().items() if is_for_agents(route)}
    assert readable - {route.name for route, _address in shown} == set()
