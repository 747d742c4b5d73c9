"""Today is Monday 3 March 2025."""

import pytest

from ccvportal.common.models import Notice
from ccvportal.notices.maintenance import announce_maintenance
from tests import builders
from tests.builders import at, stamp
from tests.clients import api, portal
from tests.registry.applicants import refused

pytestmark = pytest.mark.django_db
BANNER = "Maintenance interrupts the service"


@pytest.fixture
def alfa():
    builders.install("demo")
    return builders.user("ana", "viewer", agent=builders.agent("ALFA"))


@pytest.mark.article("720")
def test_agents_are_told_the_date_and_the_activities_and_of_a_cancellation(alfa):
    staff = api(builders.user("ops", "operations"))
    hours = {"starts_at": "2025-03-08T09:00:00-06:00", "ends_at": "2025-03-08T13:00:00-06:00"}
    body = {"ground": "programme", "activities": "New <b>disks", "interrupts": True, **hours}
    answer = staff.post("/api/v1/maintenance/new/", body).json()
    assert answer.get("result") == {"number": "MT-00001"}, answer
    assert staff.post("/api/v1/maintenance/new/", body).json()["code"] == "already_announced"
    told = Notice.objects.get(kind="maintenance.announced", audience="agents").text
    assert all(each in told for each in ("2025-03-08 09:00", "2025-03-08 13:00", "New <b>disks"))
    assert BANNER not in portal(alfa).get("/maintenance/").text
    builders.install("demo", "2025-03-05 09:00")
    page = portal(alfa).get("/maintenance/").text
    assert BANNER in page
    assert "New &lt;b&gt;disks" in page
    assert staff.post("/api/v1/maintenance/MT-00001/cancel/", {"reason": "No disks"}).status_code == 200
    assert "No disks" in Notice.objects.get(kind="maintenance.cancelled", audience="agents").text
    assert BANNER not in portal(alfa).get("/maintenance/").text


@pytest.mark.article("720")
def test_work_for_one_agent_is_known_to_no_other(alfa):
    beta = builders.agent("BETA")
    announce_maintenance(
        stamp(), "request", at("18:00"), at("19:00"), "Its link", agent=beta, interrupts=True
    )
    assert set(Notice.objects.values_list("recipient", flat=True)) == {"BETA", "operations", "auditor"}
    assert api(alfa).get("/api/v1/maintenance/").json()["results"] == []
    assert BANNER not in portal(alfa).get("/maintenance/").text
    (row,) = api(builders.user("bea", "viewer", agent=beta)).get("/api/v1/maintenance/").json()["results"]
    assert (row["status"], row["only_for"]) == ("planned", "BETA")


@pytest.mark.parametrize(
    ("ground", "start", "end", "code"),
    [
        ("programme", "07:00", "07:30", "bad_period"),
        ("programme", "19:00", "18:00", "bad_period"),
        ("programme", "18:00", "2052-03-03 19:00", "distant_date"),
        ("programme", "16:29", "18:00", "in_business_hours"),
        ("programme", "18:00", "2025-03-04 08:01", "in_business_hours"),
        ("request", "18:00", "19:00", "agent_required"),
    ],
)
def test_a_notice_that_cannot_be_is_refused(ground, start, end, code):
    with refused(code):
        announce_maintenance(stamp(), ground, at(start), at(end), "Work", interrupts=True)


def test_an_interruption_in_business_hours_can_be_confirmed():
    hours = at("10:00"), at("10:10")
    row = announce_maintenance(
        stamp(), "audit_committee", *hours, "Work", interrupts=True, in_business_hours=True
    )
    assert row.interrupts
