from datetime import date

import pytest

from ccvportal.files.reading import read
from ccvportal.imports.loading import load
from ccvportal.market.models import Bar, Rate, Security
from settlement.models import Batch
from tests import builders as a
from tests.clients import api, portal
from tests.imports.test_uploads import TRADE, TRADES

pytestmark = pytest.mark.django_db


@pytest.fixture(autouse=True)
def acme():
    a.install("demo", "16:00")
    return a.security()


@pytest.fixture
def staff():
    return api(a.user("ana", "operations", "risk"))


def post(client, path, **values):
    return client.post(f"/api/v1/{path}/", values).json()


def approve(answer):
    assert "code" not in post(api(a.user("beto", "risk")), f"approvals/{answer['approval']}/approve")


def test_a_security_is_added_and_edited(staff):
    assert post(staff, "securities/new", key="1_ACME_A", market="foreign")["code"] == "security_exists"
    assert post(staff, "securities/new", key="1A_AMD_*", market="foreign", isin="US1")["code"] == "bad_isin"
    post(staff, "securities/new", key="1a_amd_*", market="foreign")
    post(staff, "securities/1A_AMD_*/edit", market="foreign", name="Chips", isin="us0079031078")
    assert Security.objects.values_list("name", "isin").get(key="1A_AMD_*") == ("Chips", "US0079031078")


@pytest.mark.article("407")
def test_a_haircut_needs_notice_and_a_second_person(staff):
    path = "securities/1_ACME_A/haircut"
    assert post(staff, path, per_cent="12.5", effective_from="2025-03-07")["code"] == "notice_period"
    approve(post(staff, path, per_cent="12.5", effective_from="2025-03-10"))
    security = staff.get("/api/v1/securities/1_ACME_A/detail/").json()
    assert (security["haircut"], security["eligibility"]) == (
        None,
        [{"effective_from": "2025-03-10", "haircut": "0.125"}],
    )


def test_a_price_by_hand_is_checked_like_a_file(staff, acme):
    a.bar(acme, "2025-02-28", 10)
    entry = {"security": "1_ACME_A", "date": "2025-03-03", "close": "12.01"}
    assert post(staff, "prices/new", **entry)["code"] == "price_jump"
    assert post(staff, "prices/new", **entry, high="12")["code"] == "invalid_input"
    assert post(staff, "prices/new", **{**entry, "date": "2025-03-04"})["code"] == "bad_entry"
    assert Bar.objects.count() == 1
    post(staff, "prices/new", **entry, accept_jump=True)
    assert staff.get("/api/v1/securities/").json()["results"][0]["mark"] == "12.010000"


def test_a_rate_by_hand_corrects_its_day_unless_the_point_slipped(staff):
    a.rate("TIIE28", "2025-03-03", "9.75")
    assert post(staff, "rates/new", rate="TIIE28", date="2025-03-03", value="97.4")["code"] == "price_jump"
    post(staff, "rates/new", rate="TIIE28", date="2025-03-03", value="9.74")
    assert Rate.objects.get().value == 9_740_000


def test_a_day_closed_later_moves_the_due_date(staff):
    a.agent("ALFA")
    a.agent("BETA")
    load(a.stamp("16:00"), "trades", read("trades", (TRADES + TRADE).encode()))
    approve(post(staff, "calendar/changes/new", date="2025-03-04", change="close", source="Decree"))
    assert Batch.objects.get().due == date(2025, 3, 5)
    days = staff.get("/api/v1/calendar/?year=2025").json()["results"]
    assert {"date": "2025-03-04", "kind": "closed", "source": "Decree"} in days
    assert {"date": "2025-03-17", "kind": "holiday", "source": "CNBV"} in days


def test_an_agent_reads_the_market_and_changes_nothing(acme):
    a.bar(acme, "2025-02-28", "10.25")
    a.rate("TIIE28", "2025-02-28", "9.75")
    client = portal(a.user("oli", "operator", agent=a.agent("ALFA")))
    shown = {
        "securities": "10.25",
        "securities/1_ACME_A/detail": "10.25",
        "prices": "10.25",
        "rates": "9.7500",
    }
    for path, figure in shown.items():
        assert figure in client.get(f"/{path}/").text
    for path in (
        "uploads",
        "uploads/new",
        "prices/new",
        "rates/new",
        "securities/new",
        "calendar/changes/new",
    ):
        assert client.get(f"/{path}/").status_code == 403
