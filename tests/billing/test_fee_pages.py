import csv
import io
from datetime import date
from decimal import Decimal

import pytest
from django.core.files.base import ContentFile

from ccvportal.billing import document_requests, payments
from ccvportal.billing.statements import issue_due_statements
from ccvportal.common.refusals import Refusal
from tests import builders
from tests.builders import stamp
from tests.clients import api, portal

pytestmark = pytest.mark.django_db
STATEMENT = "/fees/statements/2025-02-1-NOVA/"


@pytest.fixture
def nova():
    builders.install("demo", "2025-01-30 07:00")
    made = builders.agent("NOVA", sponsors=[builders.agent("ALFA")])
    issue_due_statements(stamp("2025-02-04 16:30"))
    payments.record_payment(stamp("2025-02-20 10:00"), made, 1_160_00, reference="<b>SPEI")
    issue_due_statements(stamp("16:30"))
    builders.install("demo", "17:00")
    return made


def content(response):
    return b"".join(response.streaming_content)


def test_a_statement_is_a_page_a_pdf_a_csv_and_json(nova):
    user = builders.user("nova", "viewer", agent=nova)
    client = portal(user)
    page = client.get(STATEMENT).content.decode()
    assert "$1,000.00 × 2%" in page
    assert "&lt;b&gt;SPEI" in page
    assert content(client.get(f"{STATEMENT}pdf/")).startswith(b"%PDF")
    rows = list(csv.DictReader(io.StringIO(content(client.get(f"{STATEMENT}csv/")).decode("utf-8-sig"))))
    assert rows[-1]["working"] == "$2,020.00 × 16%"
    assert sum(Decimal(row["amount"]) for row in rows) == Decimal("2343.20")
    answer = api(user).get(f"/api/v1{STATEMENT}").json()
    assert (answer["total"], answer["to_pay"], answer["status"]) == ("2343.20", "3503.20", "due")


def test_not_even_its_clearing_agent_sees_an_agents_fees(nova):
    client = portal(builders.user("alfa", "viewer", agent=nova.sponsorships.get().clearing_agent))
    assert [client.get(STATEMENT + end).status_code for end in ("", "pdf/", "csv/")] == [404] * 3
    for path in ("/fees/", "/fees/balances/", "/fees/payments/"):
        page = client.get(path).content.decode()
        assert "1-NOVA" not in page
        assert "1,160.00" not in page
    assert client.get("/fees/this-month/").content.decode().count("(803.II)") == 1


def test_only_operations_record_a_payment(nova):
    body = {"agent": "NOVA", "amount": "3503.20", "paid_on": "2025-03-03", "reference": "SPEI2"}
    own, staff = api(builders.user("nova", "operator", agent=nova)), api(builders.user("ops", "operations"))
    assert own.post("/api/v1/fees/payments/record/", body).status_code == 403
    assert staff.post("/api/v1/fees/payments/record/", body).status_code < 300
    assert [row["status"] for row in own.get("/api/v1/fees/").json()["results"]] == ["paid", "paid"]


def test_the_tariffs_are_public_and_say_which_are_assumed(client):
    answer = client.get("/api/v1/public/tariffs/").json()
    assert {band["assumed"] for band in answer["bands"]} == {"assumed"}
    assert [row["name"] for row in answer["tariffs"] if row["assumed"]] == ["late_surcharge_rate"]
    assert "$4,000.00" in client.get("/public/tariffs/").content.decode()


@pytest.mark.article("804")
@pytest.mark.parametrize(
    ("kind", "first_day", "days", "pesos"),
    [
        ("trades", date(2020, 1, 2), 9, 150),
        ("report", date(2023, 3, 3), 1, 1_000),
        ("report", date(2023, 3, 3), 3, 1_500),
        ("statement", date(2023, 3, 2), 3, 5_000),
        ("statement", date(2023, 3, 2), 11, 5_500),
    ],
)
def test_a_document_is_charged_by_article_804_in_the_month_of_its_delivery(kind, first_day, days, pesos):
    builders.install("demo")
    alfa = builders.agent("ALFA")
    request = document_requests.request_document(stamp(), alfa, kind, first_day, date(2025, 1, 2))
    document_requests.deliver_document(
        stamp("2025-04-02 10:00"), request, ContentFile(b"%PDF-", "a.pdf"), days
    )
    issue_due_statements(stamp("2025-05-02 16:30"))
    assert list(alfa.statements.order_by("id").values_list("fees", flat=True)) == [0, pesos * 100]
    with pytest.raises(Refusal, match="already been answered"):
        document_requests.decline_document(stamp(), request, "Too late")


def test_a_delivered_document_goes_only_to_the_agent_that_asked(nova):
    own, staff = (
        portal(builders.user("nova", "operator", agent=nova)),
        portal(builders.user("ops", "operations")),
    )
    own.post(
        "/fees/documents/request/", {"kind": "late", "first_day": "2025-01-02", "last_day": "2025-01-31"}
    )
    assert own.get("/fees/documents/D-00001/file/").status_code == 404
    assert "2025-01-31" in staff.get("/fees/documents/D-00001/deliver/").content.decode()
    staff.post("/fees/documents/D-00001/deliver/", {"file": ContentFile(b"%PDF-1", "constancia.pdf")})
    assert content(own.get("/fees/documents/D-00001/file/")) == b"%PDF-1"
    other = portal(builders.user("alfa", "operator", agent=nova.sponsorships.get().clearing_agent))
    assert other.get("/fees/documents/D-00001/file/").status_code == 404


def test_today_shows_what_is_overdue(nova):
    page = portal(builders.user("nova", "viewer", agent=nova)).get("/today/").content.decode()
    assert "$3,503.20" in page
    assert "/fees/statements/2025-01-1-NOVA/" in page
