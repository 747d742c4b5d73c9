from datetime import date

import pytest

from ccvportal.agents.roster import Roster
from ccvportal.registry import (
    accreditation,
    contracts,
    departures,
    limit_methods,
    limit_requests,
    member_file,
)
from ccvportal.registry.checklists import CONTRACT_CLAUSES
from ccvportal.web.routes import routes, url
from tests import builders
from tests.builders import stamp
from tests.clients import api, portal
from tests.registry.applicants import DETAILS, NUMBERS, apply, approved, hand_in_all, pdf
from tests.small_market import Market

pytestmark = pytest.mark.django_db
TODAY, TOMORROW = date(2025, 3, 3), date(2025, 3, 4)


@pytest.fixture
def market():
    made = Market("ALFA", "BETA", mode="demo")
    made.add("NOVA", "ALFA", limit="7654321")
    builders.install("demo", "09:00")
    member_file.change_details(stamp(), made["NOVA"], DETAILS, TODAY)
    member_file.notify_accounts(stamp(), made["NOVA"], NUMBERS, TODAY)
    member_file.add_officer(stamp(), made["NOVA"], "Persona Ejemplo", "Directora", "signatory", TODAY, pdf())
    return made


def signatory(agent):
    return builders.user(agent.code.lower(), "signatory", agent=agent)


@pytest.mark.article("204", "309")
def test_the_public_register_holds_nothing_confidential(market, client):
    approved("non_clearing", rfc="OTR010203AB1")
    paths = ["/public/register/", "/public/register/non-clearing/"]
    shown = "".join(client.get(root + path).content.decode() for root in ("", "/api/v1") for path in paths)
    assert "Agente NOVA" in shown
    for secret in ("7654321", "7,654,321", DETAILS.rfc, NUMBERS.cash_account, "Persona Ejemplo", "NUEVA"):
        assert secret not in shown


def test_a_file_is_closed_to_other_agents_even_its_clearing_agent(market):
    paths = ["", "officers/", "accounts/", "sponsorships/", "officers/F-00001/powers/", "details/"]
    own, other = portal(signatory(market["NOVA"])), portal(signatory(market["ALFA"]))
    assert {own.get(f"/agents/NOVA/{path}").status_code for path in paths} == {200}
    assert {other.get(f"/agents/NOVA/{path}").status_code for path in paths} == {404}
    assert other.get("/agents/ALFA/officers/F-00001/powers/").status_code == 404
    assert own.get("/my-file/").url == "/agents/NOVA/"
    assert [own.get(path).status_code for path in ("/agents/", "/applications/", "/agents/NOVA/entry/")] == [
        403
    ] * 3


@pytest.mark.article("210")
def test_a_contract_is_registered_only_with_all_its_clauses(market):
    beta, staff = api(signatory(market["BETA"])), api(builders.user("ops", "operations"))
    terms = {"agent": "NOVA", "priority": 2, "starts_on": "2025-03-04", "limit": "10"}
    for sponsor, status in (("ALFA", {409}), ("BETA", {200, 201})):
        body = {**terms, "clearing_agent": sponsor, "file": pdf()}
        assert beta.post("/api/v1/contracts/submit/", body, format="multipart").status_code in status
    assert portal(signatory(market["ALFA"])).get("/contracts/C-00001/file/").status_code == 404
    path, clauses = "/api/v1/contracts/C-00001/register/", list(CONTRACT_CLAUSES)
    assert staff.post(path, {"clauses": clauses[1:], "without_method": True}).status_code == 409
    assert staff.post(path, {"clauses": clauses}).status_code == 409
    staff.post(path, {"clauses": clauses, "without_method": True})
    nova = api(signatory(market["NOVA"]))
    nova.post("/api/v1/agents/NOVA/sponsorships/order/", {"order": "BETA, ALFA", "starts_on": "2025-03-04"})
    assert Roster(TOMORROW).clearer(market["NOVA"]) == market["BETA"]
    ending = {"agent": "NOVA", "clearing_agent": "ALFA", "stops_on": "2025-03-05"}
    assert beta.post("/api/v1/sponsorships/end/", ending).status_code == 409
    nova.post("/api/v1/sponsorships/end/", ending)
    assert Roster(date(2025, 3, 5)).sponsors(market["NOVA"]) == [market["BETA"]]


def test_a_members_new_accounts_wait_for_a_second_person(market):
    body = {**vars(NUMBERS), "cash_account": "777", "changes_on": "2025-03-04"}
    assert (
        api(signatory(market["NOVA"])).post("/api/v1/agents/NOVA/accounts/notify/", body).status_code == 202
    )
    assert member_file.accounts_on(market["NOVA"], TOMORROW).cash_account == NUMBERS.cash_account


def test_the_director_general_cannot_approve_a_clearing_agent():
    builders.install("demo")
    application = apply()
    body = {"decided_on": "2025-03-03", "minute": "Oficio 1"}
    answer = api(builders.user("dg", "director_general")).post(
        f"/api/v1/applications/{application}/approve/", body
    )
    assert answer.status_code == 409


def test_every_page_of_the_registry_opens_for_those_who_may_use_it(market):
    application = apply(code="OTRA", rfc="OTR010203AB1")
    hand_in_all(application)
    limit_methods.submit_method(stamp(), market["ALFA"], pdf(), date(2025, 4, 1))
    limit_requests.request_increase(stamp(), market["ALFA"], 900, "method", "More capital")
    contracts.submit_contract(stamp(), market["BETA"], market["NOVA"], pdf(), 2, TOMORROW, 100)
    departures.give_notice(stamp(), market["NOVA"], "Merger")
    staff = portal(builders.user("all", "operations", "risk", "director_general", "board"))
    agent = portal(signatory(market["ALFA"]))
    other = member_file.add_officer(stamp(), market["NOVA"], "Otra Persona", "Directora", "signatory", TODAY)
    accreditation.accredit(stamp(), signatory(market["NOVA"]), other)
    numbers = {
        "applications": "S",
        "agents": "F",
        "contracts": "C",
        "limit-methods": "M",
        "limit-requests": "L",
    }
    for route in routes().values():
        if route.__module__.startswith("ccvportal.portal.registry") and route.name != "my-file":
            number = f"{numbers.get(route.path.split('/')[0])}-00001"
            values = {"code": "NOVA", "article": "206.I", "number": number, "user": "nova"}
            address = url(route.name, **{name: values[name] for name in route.path_names()})
            client = agent if route.roles == {"signatory"} else staff
            assert client.get(address).status_code == 200, address


@pytest.mark.article("309")
def test_a_limit_is_told_only_to_the_agent_whose_trade_it_got_rejected():
    market = Market("ALFA", "BETA", cycle_times="15:30")
    market.add("GAMA", margin=0, limit="999")
    market.run("09:00")
    market.trade("ALFA", "GAMA", 100, "10")
    market.run("2025-03-04 11:00")
    path, question = "/api/v1/limit-requests/disclosure/", {"other": "GAMA", "trade_date": "2025-03-03"}
    assert api(signatory(market["ALFA"])).post(path, question).json()["result"] == {"limit": "999.00"}
    assert api(signatory(market["BETA"])).post(path, question).status_code == 409
    assert api(signatory(market["GAMA"])).post(path, {**question, "other": "ALFA"}).status_code == 409
