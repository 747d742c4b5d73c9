import pytest

from ccvportal.web.models import Approval
from settlement.models import CorporateAction
from tests import builders
from tests.clients import api, portal
from tests.defaults.stage import Stage
from tests.small_market import ACME

pytestmark = pytest.mark.usefixtures("sound_books")


def approve(user):
    return api(user).post(f"/api/v1/approvals/{Approval.objects.latest('pk').number}/approve/", {})


def test_the_waterfall_needs_a_second_person_and_the_loss_that_was_asked_for():
    stage = Stage()
    stage.unpaid_purchase()
    base = f"/api/v1/defaults/{stage.suspend().folio}/"
    ana, luis = builders.user("ana", "risk"), builders.user("luis", "director_general")
    desk = api(ana)
    assert desk.post(f"{base}waterfall/", {"loss": "0.00"}).json()["code"] == "not_closed_out"
    sale = {"side": "sell", "security": ACME, "quantity": 100, "amount": "8600.00"}
    assert desk.post(f"{base}executions/new/", sale).status_code == 200
    assert desk.get(base).json()["loss"] == "1400.00"
    assert desk.post(f"{base}waterfall/", {"loss": "1300.00"}).json()["code"] == "loss_changed"
    assert desk.post(f"{base}waterfall/", {"loss": "1400.00"}).status_code == 202
    assert stage.drawn() == []
    approve(luis)
    # After its own 1,100, VEND has only 50, so the other two give 125 each.
    alfa = builders.user("alfa", "viewer", agent=stage["ALFA"])
    rows = api(alfa).get("/api/v1/guarantees/mutualisations/").json()["results"]
    assert [(row["defaulter"], row["owner"], row["amount"]) for row in rows] == [("DEUD", "ALFA", "125.00")]
    assert "Restore $125.00" in portal(alfa).get("/guarantees/mutualisations/").text
    assert api(alfa).get(base).status_code == 403
    assert desk.get("/api/v1/defaults/").json()["results"][0]["borne"] == "1400.00"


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
