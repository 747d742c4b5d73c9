"""NOVA owes 2,000 + 320 of VAT a month. January's statement is due on 11 February."""

from datetime import date

import pytest

from ccvportal.billing import payments
from ccvportal.billing.arrears import account_of
from ccvportal.billing.models import Statement
from ccvportal.billing.statement_sheet import sheet_of
from ccvportal.billing.statements import issue_due_statements
from ccvportal.common.models import Notice
from ccvportal.web.models import Approval
from tests import builders
from tests.builders import stamp
from tests.clients import api, portal
from tests.registry.applicants import refused

pytestmark = pytest.mark.django_db
IN_TIME, NOW = date(2025, 2, 10), stamp("2025-03-05 10:00")


@pytest.fixture
def nova():
    """February's statement has 2% of 2,000: (2,000 + 40) × 1.16 = 2,366.40."""
    builders.install("demo", "2025-01-30 07:00")
    made = builders.agent("NOVA", sponsors=[builders.agent("ALFA")])
    for moment in ("2025-02-04 16:30", "2025-03-03 16:30"):
        issue_due_statements(stamp(moment))
    builders.install("demo", "2025-03-05 10:00")
    return made


def totals(agent):
    return [row.total for row in agent.statements.order_by("id")]


def balance(agent):
    return account_of(agent, date(2025, 12, 31)).balance


def approve(approver):
    number = Approval.objects.get(state="waiting").number
    page = approver.get(f"/approvals/{number}/").text
    approver.post(f"/approvals/{number}/approve/")
    return page


@pytest.mark.article("806")
def test_a_timely_transfer_entered_late_has_its_surcharge_credited(nova):
    payments.record_payment(NOW, nova, 2_320_00, IN_TIME, "SPEI1")
    assert totals(nova) == [2_320_00, 2_366_40, -46_40]
    assert "$46.40" in Notice.objects.get(kind="statement.corrected").text
    user = builders.user("nova", "viewer", agent=nova)
    rows = api(user).get("/api/v1/fees/").json()["results"]
    assert [(row["unpaid"], row["status"]) for row in rows] == [
        ("0.00", "correction"),
        ("2320.00", "due"),
        ("0.00", "paid"),
    ]
    assert "2025-02-2-NOVA" in portal(user).get("/fees/statements/2025-02-1-NOVA/").text
    assert "$0.00 − $40.00" in portal(user).get("/fees/statements/2025-02-2-NOVA/").text
    assert portal(user).get("/fees/statements/2025-02-2-NOVA/pdf/").status_code == 200
    payments.record_payment(NOW, nova, 2_320_00, reference="SPEI2")
    issue_due_statements(stamp("2025-04-01 16:30"))
    march = sheet_of(Statement.objects.get(number="2025-03-1-NOVA"))
    assert (march.statement.surcharge, march.to_pay, len(march.received)) == (0, 2_320_00, 2)


@pytest.mark.article("806")
@pytest.mark.parametrize(
    ("amount", "day", "notes"),
    [
        # Half of January is still overdue: 20 × 1.16 is credited on each later statement.
        (1_160_00, IN_TIME, [-23_20, -23_20]),
        # Late for February's statement, but before March's.
        (2_320_00, date(2025, 3, 4), [-46_40]),
        # Both months in advance: February's 40, and March's 40 + 40.
        (4_640_00, IN_TIME, [-46_40, -92_80]),
        (2_320_00, date(2025, 4, 1), []),
    ],
)
def test_each_surcharge_is_what_prompt_entry_would_have_given(nova, amount, day, notes):
    issue_due_statements(stamp("2025-04-01 16:30"))
    payments.record_payment(stamp("2025-04-02 10:00"), nova, amount, day, "SPEI1")
    assert totals(nova)[3:] == notes


@pytest.mark.article("807")
def test_one_reference_pays_one_agent_however_it_is_typed(nova):
    payments.record_payment(NOW, nova, 100_00, reference="SPEI 1")
    with refused("payment_exists") as refusal:
        payments.record_payment(NOW, nova.sponsorships.get().clearing_agent, 100_00, reference="spei1")
    assert "NOVA" in refusal.value.message
    with refused("distant_date"):
        payments.record_payment(NOW, nova, 100_00, date(2015, 3, 5), "SPEI2")


def test_the_page_queries_a_large_payment_and_a_program_records_and_reverses_it_at_once(nova):
    staff, typist = api(builders.user("ops", "operations")), portal(builders.user("ops2", "operations"))
    body = {"agent": "NOVA", "amount": "232000", "paid_on": IN_TIME, "reference": "SPEI1"}
    path = "/fees/payments/record/"
    assert "owes only $4,686.40" in typist.post(path, body).text
    assert staff.post(f"/api/v1{path}", {**body, "confirmed": False}).json()["code"] == "implausible_amount"
    staff.post(f"/api/v1{path}", body)
    assert "owes only $0.00" in typist.post(path, {**body, "amount": "2320", "reference": "SPEI2"}).text
    reversal = {"agent": "NOVA", "reference": "SPEI1", "reason": "It was 2,320"}
    # 2 × 2,320 − 232,000; without it the surcharge is back, and 2,320 + 2,366.40 is owed.
    assert balance(nova) == -227_360_00
    assert staff.post("/api/v1/fees/payments/reverse/", reversal).status_code == 200
    assert (balance(nova), totals(nova)[2:]) == (4_686_40, [-46_40, 46_40])
    assert staff.post("/api/v1/fees/payments/reverse/", reversal).json()["code"] == "unknown_payment"


@pytest.mark.slow
def test_a_credit_is_refunded_by_two_people_and_no_more_than_the_credit(nova):
    payments.record_payment(NOW, nova, 5_000_00, reference="SPEI1")
    user, path = builders.user("ops", "operations"), "/api/v1/fees/payments/refund/"
    # 5,000 − 4,686.40.
    assert "refund/?agent=NOVA&amp;amount=313.60" in portal(user).get("/fees/balances/").text
    staff, body = api(user), {"agent": "NOVA", "amount": "313.60", "paid_on": NOW.day, "reference": "OUT1"}
    for wrong in ({"amount": "313.61"}, {"paid_on": "2025-03-04"}):
        assert staff.post(path, body | wrong).json()["code"] == "above_credit"
    assert staff.post(path, body).status_code == 202
    assert "$313.60 → $0.00" in approve(portal(builders.user("dg", "director_general")))
    assert balance(nova) == 0
    kinds = {row["kind"]: row["amount"] for row in staff.get("/api/v1/fees/payments/").json()["results"]}
    assert kinds == {"payment": "5000.00", "refund": "-313.60"}
