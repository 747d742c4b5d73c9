import pytest

from ccvportal.web.models import Approval
from settlement.models import CorporateAction
from tests import builders
from tests.clients import api
from tests.defaults.stage import Stage
from tests.small_market import ACME

pytestmark = pytest.mark.usefixtures("sound_books")


def approve(user):
    return api(user).post(f"/api/v1/approvals/{Approval.objects.latest('pk').number}/approve/", {})


def test_an_agent_sees_only_its_own_part_of_a_corporate_action():
    stage = Stage()
    stage.trade("VEND", "ALFA", 100, "10")
    split = {"security": ACME, "new": 2, "old": 1, "effective_on": "2025-03-04", "source": "Notice 1"}
    assert (
        api(builders.user("ana", "operations")).post("/api/v1/corporate-actions/splits/", split).status_code
        == 202
    )
    approve(builders.user("luis", "risk"))
    stage.run("2025-03-04 08:00")
    alfa = api(builders.user("alfa", "viewer", agent=stage["ALFA"]))
    rows = alfa.get(f"/api/v1/corporate-actions/{CorporateAction.objects.get()}/entitlements/").json()[
        "results"
    ]
    assert [(row["agent"], row["place"], row["shares_after"]) for row in rows] == [("ALFA", "buy", 200)]
