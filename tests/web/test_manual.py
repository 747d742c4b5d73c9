"""The example of docs/pages.md runs as it is written today, and as release 1.0.0 wrote it."""

import pytest

from ccvportal.web.models import Approval
from tests.builders import user
from tests.clients import api, portal
from tests.web.test_listings import exported

pytestmark = pytest.mark.parametrize("subject", ["tests.web.sample", "tests.web.sample_1_0_0"])
OPENING = "2025-03-10T09:00:00-06:00"


def test_the_example_works_through_the_api(agents):
    rita, raul = api(user("rita", "risk")), api(user("raul", "risk"))
    asked = rita.post("/api/v1/ceilings/new/", {"agent": "ALFA", "amount": "900", "effective_at": OPENING})
    assert asked.status_code == 202
    assert rita.get("/api/v1/ceilings/?since=2025-03-10").json()["results"] == []
    approved = raul.post(f"/api/v1/approvals/{asked.json()['approval']}/approve/")
    assert approved.json()["message"] == "The limit will be $900.00."
    row = {"effective_at": OPENING, "agent": "ALFA", "amount": "900.00"}
    assert rita.get("/api/v1/ceilings/?since=2025-03-10").json()["results"] == [row]
    assert rita.get("/api/v1/ceilings/ALFA/").json() == {**row, "author": "rita"}


def test_the_example_works_through_its_pages(agents):
    rita, raul = portal(user("rita", "risk")), portal(user("raul", "risk"))
    eva = portal(user("eva", "viewer", agent=agents[0]))
    rita.post("/ceilings/new/", {"agent": "ALFA", "amount": "900", "effective_at": "2025-03-10T09:00"})
    assert "$900.00" not in eva.get("/ceilings/ALFA/").text
    raul.post(f"/approvals/{Approval.objects.get().number}/approve/")
    page = eva.get("/ceilings/ALFA/").text
    assert "<dt>Limit</dt><dd>$900.00</dd>" in page
    assert "<dt>Set by</dt><dd>rita</dd>" in page
    assert eva.get("/ceilings/BETA/").status_code == 404
    listing = eva.get("/ceilings/?since=2025-03-10").text
    assert 'href="/ceilings/ALFA/"' in listing
    assert "$900.00" in listing
    assert exported(eva, "/ceilings/?since=2025-03-10&export=csv") == [
        {"From": "2025-03-10 09:00:00", "Agent": "ALFA", "Limit": "900.00"}
    ]
