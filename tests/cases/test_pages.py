"""The pages and the API of surveillance and discipline, and the letters."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import translation

from ccvportal.common import clock
from ccvportal.discipline.cases.letters import letter_of
from ccvportal.discipline.models import Case
from ccvportal.discipline.surveillance.inspections import inspect
from ccvportal.web.panels import Place, cards
from ccvportal.web.routes import url
from ccvportal.web.viewer import viewer_of
from tests import builders
from tests.builders import at
from tests.cases.court import TO_PUBLISH, TO_SERVED, Court, openings
from tests.clients import api, portal
from tests.pdfs import words_of


def upload(name="statements.pdf", content=b"%PDF-1.4 figures"):
    return SimpleUploadedFile(name, content)


@pytest.fixture
def late(db):
    """ALFA missed January's filing 307."""
    court = Court(start="2025-01-30 07:00")
    openings("2025-02-04")
    court.number = Case.objects.get(agent=court.alfa, infraction="603.V").number
    clock.simulate(at("2025-02-05 10:00"))
    court.now = clock.now()
    return court


@pytest.mark.article("604.06")
def test_the_letter_of_a_fine_has_the_five_contents_of_604_06(late):
    late.do("director", "report", text="Nothing <b>arrived</b>", days=100)
    late.run("committee:confirm")
    entry = late.do("director", "impose")
    text = words_of(letter_of(entry))
    for content in (
        "The legal representative of Agente ALFA",
        "arrived",
        "Article 307.",
        "6002 of the Reglamento and 603.V",
        "$27,880.00: 100 days",
        "within 20 business days of this notice, the measure of article 604.I",
        "Pay within 3 business days",
    ):
        assert content in text
    late.run("alfa:acknowledge officer:record_payment alfa:reconsider committee:modify_fine")
    assert words_of(letter_of(late.case.entries.get(action="impose"))) == text
    with translation.override("es-mx"):
        assert "3 Días Hábiles" in words_of(letter_of(entry))


@pytest.mark.article("629", "643")
def test_every_letter_of_a_procedure_can_be_read(court):
    court.open("604.03").run(TO_PUBLISH)
    letters = {
        entry.action: words_of(letter_of(entry)) for entry in court.case.entries.all() if entry.kind.letter
    }
    assert "10 business days" in letters["summon"]
    assert letters["resolve"].count("Member of the panel") == 2
    assert "article 612" in letters["execute"]


def test_a_fine_through_the_api(late):
    def step(who, action, **body):
        return api(late.users[who]).post(f"/api/v1/discipline/cases/{late.number}/steps/{action}/", body)

    def refusal(response):
        assert response.status_code == 409
        return response.json()["code"]

    assert refusal(step("director", "impose")) == "out_of_order"
    assert refusal(step("committee", "report", text="Facts", days=100)) == "wrong_role"
    assert refusal(step("director", "report", text="Facts", days=2501)) == "fine_out_of_range"
    assert refusal(step("director", "report", days=100)) == "invalid_input"
    assert step("director", "nonsense").status_code == 404
    assert step("director", "report", text="Facts", days=100).status_code < 300
    inbox = api(late.users["committee"]).get("/api/v1/discipline/").json()["results"]
    assert [(row["case"], row["due_at"][:10]) for row in inbox] == [(late.number, "2025-02-19")]
    for who, action in (("committee", "confirm"), ("director", "impose"), ("alfa", "acknowledge")):
        assert step(who, action).status_code < 300
    assert refusal(step("alfa", "reconsider", text="Why", signer="A", position="B")) == "fine_unpaid"
    assert step("officer", "record_payment", amount="27880.00").status_code < 300
    seen = api(late.users["alfa"]).get(f"/api/v1/discipline/cases/{late.number}/").json()
    assert (seen["fine"], seen["paid"], seen["pay_by"]) == ("27880.00", "27880.00", "2025-02-10")
    assert [step["action"] for step in seen["steps"]] == ["reconsider"]


def test_a_refused_step_keeps_what_was_typed(late):
    late.run(TO_SERVED)
    form = {"text": "Three pages of argument", "signer": "A", "position": "B"}
    page = portal(late.users["alfa"]).post(f"/discipline/cases/{late.number}/steps/reconsider/", form)
    assert page.status_code == 409
    assert "616.IV" in page.text
    assert "Three pages of argument" in page.text


def test_a_filing_s_upload_is_checked_and_served_only_to_those_concerned(late):
    nova = builders.user("nova", "operator", agent=builders.agent("NOVA", sponsors=[late.alfa]))
    clerk, address = portal(late.users["clerk"]), "/surveillance/filings/ALFA-508-2025-03/"
    assert clerk.post(f"{address}deliver/", {"upload": upload("report.exe")}).status_code == 409
    assert clerk.post(f"{address}deliver/", {"upload": upload(content=b"<html>")}).status_code == 409
    assert clerk.post(f"{address}deliver/", {}).status_code == 400
    assert clerk.post(f"{address}deliver/", {"upload": upload()}).status_code == 302
    for user, status in (
        (late.users["clerk"], 200),
        (late.users["risk"], 200),
        (late.users["beta"], 404),
        (nova, 404),
    ):
        assert portal(user).get(f"{address}deliveries/1/").status_code == status
        assert portal(user).get(address).status_code == status
    staff = api(late.users["operations"])
    assert staff.post(f"/api/v1{address}return/", {"reason": "Unsigned"}).status_code < 300
    assert staff.get(f"/api/v1{address}").json()["status"] == "returned"


def test_requests_events_complaints_and_audits_through_the_api(late):
    def post(who, path, **body):
        return api(late.users[who]).post(f"/api/v1/{path}/", body).json()

    asked = {"agent": "ALFA", "article": "504", "subject": "Its accounts", "business_days": 15}
    assert post("risk", "surveillance/requests", **asked)["code"] == "wrong_role"
    assert post("director", "surveillance/requests", **asked)["result"]["due"] == "2025-02-26"
    event = {"article": "507.II", "day": "2025-01-30", "subject": "A new system"}
    assert post("risk", "surveillance/events", agent="BETA", **event)["result"]["due"] == "2025-02-07"
    assert post("clerk", "surveillance/notices", **event)["result"]["reference"] == "ALFA-507.II-1"
    facts = {"agent": "ALFA", "day": "2025-02-04", "facts": "What happened"}
    assert Case.objects.get(**post("beta", "discipline/complain", **facts)["result"]).complainant == late.beta
    assert (
        Case.objects.get(**post("risk", "discipline/propose", infraction="604.IV", **facts)["result"]).type
        == "B"
    )
    order = {"agent": "ALFA", "ground": "513.I", "programme": "Its controls"}
    assert post("auditor", "surveillance/order-audit", **order)["result"] == {"reference": "ALFA-513-1"}
    post("auditor", "surveillance/audits/ALFA-513-1/conclude", findings="In order")
    assert "In order" in portal(late.users["alfa"]).get("/surveillance/audits/ALFA-513-1/").text
    assert portal(late.users["beta"]).get("/surveillance/audits/ALFA-513-1/").status_code == 404
    conflict = {"agent": "ALFA", "reason": "Shares"}
    assert "errors" in post("chair", "discipline/conflicts/declare", person="second", **conflict)
    post("chair", "discipline/conflicts/declare", person="chair", **conflict)
    assert "Shares" in portal(late.users["committee"]).get("/discipline/conflicts/").text
    assert api(late.users["second"]).get("/api/v1/discipline/conflicts/").json()["results"] == []


def test_the_catalogue_and_the_procedure_are_open_to_agents(late):
    clerk = portal(late.users["clerk"])
    assert "604.I (20 business days)" in clerk.get("/discipline/infractions/").text
    assert "60 calendar days" in clerk.get("/discipline/procedure/").text


def test_an_added_infraction_needs_a_second_person(late):
    norm = {"norm": "Norm 7", "description": "No stress test", "kind": "A", "minimum": 0, "maximum": 0}
    asked = api(late.users["risk"]).post(
        "/api/v1/discipline/infractions/add/", {**norm, "effective_from": "2025-03-03"}
    )
    clerk = portal(late.users["clerk"])
    assert "No stress test" not in clerk.get("/discipline/infractions/").text
    portal(builders.user("other", "risk")).post(url("approve-request", number=asked.json()["approval"]))
    assert "No stress test" in clerk.get("/discipline/infractions/").text


def test_the_checks_page_names_who_failed(late):
    builders.credit("BETA", "early_delivery", 5, builders.security().key)
    inspect(builders.stamp("2025-02-05 16:30"))
    [row] = api(late.users["risk"]).get("/api/v1/surveillance/checks/").json()["results"]
    assert (row["check_503_ii"], row["check_502_i"]) == (["BETA"], [])
    assert portal(late.users["alfa"]).get("/surveillance/checks/").status_code == 403


def test_an_agent_s_home_shows_its_filings_and_only_its_signatory_the_case(late, rf):
    late.run(TO_SERVED)

    def side(name):
        request = rf.get("/")
        request.user = late.users[name]
        return "".join(cards(Place.TODAY_SIDE, request, viewer_of(request)))

    assert "Information for setting the limit" in side("clerk")
    assert (late.number in side("alfa"), late.number in side("clerk")) == (True, False)
