import pytest

from ccvportal.billing.bank_account import clean_clabe, current_account, how_to_pay, set_account
from ccvportal.billing.statements import issue_due_statements
from ccvportal.common.models import Notice
from ccvportal.web.models import Approval
from tests import builders
from tests.builders import stamp
from tests.clients import api, portal
from tests.registry.applicants import refused

pytestmark = [pytest.mark.django_db, pytest.mark.article("807")]
# Weights 3, 7, 1: 9×3 + 9×7 + 9×1 + 1×3 + 8×7 = 158, and the 17th digit adds 1×7 = 165. So 10 − 5 = 5.
CLABE = "999180000000000015"
STATEMENT = "/fees/statements/2025-02-1-NOVA/"


@pytest.mark.parametrize("text", ["999180000000000016", "99918000000000015", "99918000000000001５", ""])
def test_a_clabe_needs_eighteen_digits_and_its_check_digit(text):
    assert clean_clabe("999 180 00000000001-5") == CLABE
    with refused("bad_clabe"):
        clean_clabe(text)


@pytest.mark.slow
def test_a_statement_says_that_no_account_is_set_until_two_people_set_one():
    builders.install("demo", "2025-02-04 07:00")
    nova = builders.agent("NOVA", sponsors=[builders.agent("ALFA")])
    issue_due_statements(stamp("07:00"))
    builders.install("demo")
    reader = builders.user("nova", "viewer", agent=nova)
    own, feed = portal(reader), api(reader)
    for path in (STATEMENT, "/fees/bank-account/"):
        assert "The CCV has not set one yet" in own.get(path).content.decode()
    assert feed.get(f"/api/v1{STATEMENT}").json()["clabe"] is None

    body = {"bank": "Banco Ficticio", "holder": "CCV", "clabe": CLABE}
    asked = api(builders.user("ops", "operations")).post("/api/v1/fees/bank-account/change/", body)
    assert (asked.status_code, current_account()) == (202, None)
    director, number = portal(builders.user("dg", "director_general")), Approval.objects.get().number
    assert f"— → {CLABE}" in director.get(f"/approvals/{number}/").content.decode()
    director.post(f"/approvals/{number}/approve/")

    assert CLABE in own.get(STATEMENT).content.decode()
    answer = feed.get(f"/api/v1{STATEMENT}").json()
    assert (answer["clabe"], answer["payment_reference"]) == (CLABE, "2025-02-1-NOVA")
    assert CLABE not in Notice.objects.get(kind="bank_account.set", audience="agents").text


def test_the_latest_account_holds_and_the_same_one_is_no_change():
    set_account(stamp(), "Banco Uno", "CCV", CLABE)
    with refused("no_change"):
        set_account(stamp(), "Banco  Uno", "CCV", CLABE)
    set_account(stamp(), "Banco Dos", "CCV", CLABE)
    assert [value for _label, value in how_to_pay("X-1")] == ["Banco Dos", "CCV", CLABE, "X-1"]
