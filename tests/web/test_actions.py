from concurrent.futures import ThreadPoolExecutor

import pytest
from django.core.exceptions import ValidationError
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from rest_framework.test import APIClient

from ccvportal.common.models import AuditEntry, Notice
from ccvportal.web.fields import MoneyField, SharesField
from ccvportal.web.models import Approval
from tests.builders import user
from tests.clients import api, portal

ADD = "/sample/limits/new/"


@pytest.fixture
def alfa(agents):
    return agents[0]


@pytest.fixture
def ana(alfa):
    return user("ana", "operator", "approver", agent=alfa)


def added(agent):
    return list(agent.limits.order_by("pk").values_list("amount", "author"))[1:]


def ask(client, **values):
    response = client.post(f"/api/v1{ADD}", {"amount": "6000.00", **values}, format="multipart")
    assert response.status_code == 202, response.text
    return f"/approvals/{response.json()['approval']}/"


@pytest.mark.parametrize(("text", "centavos"), [("1,234.5", 123450), ("$7", 700), ("0.01", 1)])
def test_money_is_read_exactly(text, centavos):
    assert MoneyField().clean(text) == centavos


@pytest.mark.parametrize(
    "text", ["1,50", "0,500", "1.005", "1e3", "NaN", "0", "-1", "9" * 16, "9" * 5000, "٣"]
)
def test_doubtful_money_is_refused(text):
    with pytest.raises(ValidationError):
        MoneyField().clean(text)


def test_shares_are_whole():
    assert SharesField().clean("1,500") == 1500
    with pytest.raises(ValidationError):
        SharesField().clean("1.5")


def test_a_form_says_what_it_did_and_a_double_click_does_it_once(alfa, ana):
    client = portal(ana)
    sent = {"amount": "12.50", "submission": client.get(ADD).context["submission"]}
    for _click in range(2):
        assert "The limit was added." in client.post(ADD, sent, follow=True).text
    assert added(alfa) == [(1250, "ana")]


def test_a_refusal_is_shown_with_what_was_typed_and_changes_nothing(alfa, ana):
    response = portal(ana).post(ADD, {"amount": "20000"})
    assert response.status_code == 409
    assert "That is too much." in response.text
    assert 'value="20000"' in response.text
    problem = api(ana).post(f"/api/v1{ADD}", {"amount": "20000"})
    assert (problem.status_code, problem["Content-Type"]) == (409, "application/problem+json")
    assert problem.json()["code"] == "too_much"
    assert added(alfa) == []
    assert not Approval.objects.exists()


def test_a_form_never_sends_the_user_to_another_site(ana):
    assert portal(ana).post(f"{ADD}?next=//example.com/", {"amount": "1"}).url == "/sample/limits/"


def test_a_key_makes_a_write_repeatable(alfa, ana):
    def send(amount, by=ana):
        return api(by).post(f"/api/v1{ADD}", {"amount": amount}, headers={"Idempotency-Key": "k1"})

    first, second = send("5"), send("5")
    assert first.json() == second.json()
    assert first.json()["result"] == {"amount": "5.00"}
    assert second["Idempotent-Replayed"] == "true"
    assert send("6").json()["code"] == "idempotency_key_reused"
    assert send("7", user("abel", "operator", agent=alfa)).status_code == 200
    assert added(alfa) == [(500, "ana"), (700, "abel")]


@pytest.mark.parametrize(
    "body",
    [
        {},
        [],
        {"amount": 5},
        {"amount": None},
        {"amount": "1", "amont": "1"},
        {"amount": "-1"},
        {"amount": "0.00"},
    ],
)
def test_the_api_names_what_is_wrong_with_a_body(ana, body):
    problem = api(ana).post(f"/api/v1{ADD}", body).json()
    assert (problem["status"], problem["code"], len(problem["errors"])) == (400, "invalid_input", 1)


def test_a_write_needs_a_token_its_scope_and_the_role(alfa, ana):
    clients = [APIClient(), api(ana, ["read"]), api(user("vera", "viewer", agent=alfa))]
    codes = [client.post(f"/api/v1{ADD}", {"amount": "1"}).json()["code"] for client in clients]
    assert codes == ["not_authenticated", "insufficient_scope", "permission_denied"]
    for_another = {"amount": "1", "on_behalf_of": "BETA", "behalf_reason": "None"}
    assert api(ana).post(f"/api/v1{ADD}", for_another).status_code == 403
    assert api(ana, ["read"]).post("/api/v1/sample/limits/count/", {"selection": ["a"]}).status_code == 200


def test_a_second_person_runs_it_with_its_file(alfa, ana):
    request = ask(api(ana), paper=SimpleUploadedFile("paper.txt", b"on paper"))
    assert added(alfa) == []
    second = portal(user("abel", "approver", agent=alfa))
    shown = second.get(request).text
    assert "$6,000.00" in shown
    assert "Twice that" in shown
    assert b"".join(second.get(f"{request}files/paper/").streaming_content) == b"on paper"
    assert "The limit was added." in second.post(f"{request}approve/", follow=True).text
    assert second.post(f"{request}approve/").status_code == 409
    assert added(alfa) == [(6000_00, "on paper")]
    trail = AuditEntry.objects.filter(action__startswith="approval").order_by("sequence")
    assert list(trail.values_list("action", "actor")) == [
        ("approval.requested", "ana"),
        ("approval.approved", "abel"),
    ]


def test_only_another_approver_at_the_same_agent_decides(agents, ana):
    request = ask(api(ana))
    assert api(ana).post(f"/api/v1{request}approve/").json()["code"] == "own_request"
    assert portal(ana).post(f"{request}approve/").status_code == 409
    colleague = api(user("olga", "operator", agent=agents[0]))
    assert colleague.post(f"/api/v1{request}approve/").json()["code"] == "not_an_approver"
    assert colleague.post(f"/api/v1{request}withdraw/").json()["code"] == "not_the_requester"
    for stranger in (user("bea", "approver", agent=agents[1]), user("oscar", "operations")):
        assert api(stranger).post(f"/api/v1{request}approve/").status_code == 404
        assert api(stranger).get("/api/v1/approvals/").json()["results"] == []
    assert added(agents[0]) == []


def test_what_is_refused_at_approval_goes_on_waiting_until_declined(alfa, ana):
    first, second = ask(api(ana)), ask(api(ana))
    abel = api(user("abel", "approver", agent=alfa))
    assert abel.post(f"/api/v1{first}approve/").status_code == 200
    assert abel.post(f"/api/v1{second}approve/").json()["code"] == "too_much"
    assert abel.post(f"/api/v1{second}decline/", {"reason": "No room"}).status_code == 200
    shown = abel.get(f"/api/v1{second}").json()
    assert (shown["state"], shown["outcome"], shown["decided_by"]) == ("declined", "No room", "abel")
    assert added(alfa) == [(6000_00, "ana")]


def test_a_request_lapses_with_its_requesters_role_or_withdrawal(alfa, ana):
    kept, dropped = ask(api(ana)), ask(api(ana))
    api(ana).post(f"/api/v1{dropped}withdraw/")
    ana.roles = ["viewer"]
    ana.save()
    abel = api(user("abel", "approver", agent=alfa))
    assert abel.post(f"/api/v1{kept}approve/").json()["code"] == "approval_stale"
    assert abel.post(f"/api/v1{dropped}approve/").json()["code"] == "already_decided"


@pytest.mark.article("717")
def test_staff_act_for_an_agent_with_a_reason_a_second_person_and_a_notice(alfa, ana):
    oscar = portal(user("oscar", "operations"))
    assert "Choose the agent" in oscar.get(ADD).text
    assert oscar.post(ADD, {"amount": "1", "on_behalf_of": "ALFA"}).status_code == 400
    request = oscar.post(
        ADD, {"amount": "1", "on_behalf_of": "ALFA", "behalf_reason": "Its line is down"}
    ).url
    assert "Its line is down" in Notice.objects.get(recipient="ALFA", kind="approval.requested").text
    assert api(ana).post(f"/api/v1{request}approve/").json()["code"] == "not_an_approver"
    assert added(alfa) == []
    portal(user("rita", "risk")).post(f"{request}approve/")
    assert added(alfa) == [(100, "oscar")]


def test_two_approvers_at_once_run_it_once(transactional_db, alfa, ana):
    request = ask(api(ana), amount="2000")

    def approve(client):
        try:
            return client.post(f"/api/v1{request}approve/").status_code
        finally:
            connection.close()

    clients = [api(user(f"approver{number}", "approver", agent=alfa)) for number in range(4)]
    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(approve, clients)) == [200, 409, 409, 409]
    assert added(alfa) == [(2000_00, "ana")]
