import pytest

from ccvportal.web.models import Approval
from tests import builders
from tests.clients import api, portal
from tests.defaults.stage import Stage
from tests.small_market import ACME

pytestmark = pytest.mark.usefixtures("sound_books")


@pytest.mark.article("456.III", "457")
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
    api(luis).post(f"/api/v1/approvals/{Approval.objects.get().number}/approve/", {})
    # After its own 1,100, VEND has only 50, so the other two give 125 each.
    alfa = builders.user("alfa", "viewer", agent=stage["ALFA"])
    rows = api(alfa).get("/api/v1/guarantees/mutualisations/").json()["results"]
    assert [(row["defaulter"], row["owner"], row["amount"]) for row in rows] == [("DEUD", "ALFA", "125.00")]
    assert "Restore $125.00" in portal(alfa).get("/guarantees/mutualisations/").text
    assert api(alfa).get(base).status_code == 403
    assert desk.get("/api/v1/defaults/").json()["results"][0]["borne"] == "1400.00"
