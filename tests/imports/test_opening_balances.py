import pytest

from ccvportal.common.models import Installation
from ccvportal.ledger.accounts import OUTSIDE, Account, Kind
from ccvportal.ledger.balances import balance
from ccvportal.ledger.models import Posting
from ccvportal.ledger.posting import Move, post
from ccvportal.operations.checks import faults
from tests import builders as a
from tests.clients import api, portal
from tests.imports.test_price_slips import approve
from tests.imports.test_uploads import checked, confirm

HEADER = "owner,account,asset,balance\n"
FILE = HEADER + "ALFA,contributions,MXN,150000000\nALFA,contributions,1_ACME_A,500\n"
ALFA = Account("ALFA", Kind.CONTRIBUTIONS)
CORRECT = "/api/v1/setup/opening-balances/ALFA/contributions/{}/correct/"


@pytest.fixture
def staff(db):
    """The first set-up is under way."""
    a.install("demo", "10:00")
    Installation.objects.update(started_on=None)
    a.agent("ALFA")
    a.security()
    return api(a.user("ana", "operations"))


def test_even_in_set_up_they_take_a_second_person_who_is_warned_of_an_outlier(staff):
    answer = confirm(staff, checked(staff, "balances", FILE))
    assert (answer.status_code, balance(ALFA)) == (202, 0)
    assert "Row 2 opens with $150,000,000.00, far from the usual $1,000,000.00" in approve(answer)
    assert balance(ALFA) == 150_000_000_00


def test_a_wrong_one_is_corrected_by_a_new_posting(staff):
    approve(confirm(staff, checked(staff, "balances", FILE)))
    right = FILE.replace("150000000", "1500000.00")
    (refused,) = staff.get(checked(staff, "balances", right) + "bad-rows/").json()["results"]
    assert "Correct it on the page of opening balances" in refused["cause"]

    answer = staff.post(CORRECT.format("MXN"), {"amount": "1500000.00", "reason": "The point was lost"})
    assert "$150,000,000.00 → $1,500,000.00" in approve(answer, "carla")
    approve(staff.post(CORRECT.format("1_ACME_A"), {"quantity": 0, "reason": "Not theirs"}), "dora")
    assert (balance(ALFA), balance(ALFA, "1_ACME_A"), Posting.objects.count()) == (1_500_000_00, 0, 4)
    cash, shares = staff.get("/api/v1/setup/opening-balances/").json()["results"]
    assert (cash["amount"], cash["loaded"], shares["quantity"]) == ("1500000.00", "$150,000,000.00", 0)
    assert (
        CORRECT.format("MXN").removeprefix("/api/v1")
        in portal(a.user("eva", "risk")).get("/setup/opening-balances/").text
    )
    assert staff.get(checked(staff, "balances", right.replace(",500", ",0"))).json()["unchanged"] == 2
    assert faults() == []


def test_a_correction_is_checked_like_a_file(staff):
    a.credit("ALFA", "contributions", 1_500_000)
    slip = staff.post(CORRECT.format("MXN"), {"amount": "160000000", "reason": "It was 1,600,000.00"})
    assert 'alert warn">$160,000,000.00 is far from the usual $1,000,000.00' in approve(slip)
    right = staff.post(CORRECT.format("MXN"), {"amount": "1600000", "reason": "The point was lost"})
    assert "far from the usual" not in approve(right, "carla")


def test_a_correction_cannot_take_back_what_has_left(staff):
    approve(confirm(staff, checked(staff, "balances", FILE)))
    post(a.stamp(), "withdrawal", [Move(ALFA, OUTSIDE, 1_00)])
    assert (
        staff.post(CORRECT.format("MXN"), {"amount": "0", "reason": "x"}).json()["code"]
        == "insufficient_balance"
    )
