import pytest

from ccvportal.common.models import Notice
from ccvportal.web.models import Approval
from tests import builders
from tests.clients import api, portal
from tests.defaults.stage import OTHER, Stage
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


@pytest.mark.article("448")
def test_where_it_is_required_nothing_moves_before_the_director_general_directs():
    stage = Stage(default_direction="required")
    stage.unpaid_purchase()
    base = f"/defaults/{stage.suspend().folio}/"
    stage.close_out(-100, 8600)
    ana, luis = builders.user("ana", "risk"), builders.user("luis", "director_general")
    for step, data in (("waterfall", {"loss": "1400.00"}), ("advance", {"amount": "10.00"})):
        assert api(ana).post(f"/api/v1{base}{step}/", data).json()["code"] == "not_directed"
        assert f"{base}{step}/" not in portal(ana).get(base).text
    assert "has yet to set the course of action" in portal(luis).get("/console/").text
    assert api(ana).post(f"/api/v1{base}direction/", {"text": "Sell"}).status_code == 403
    assert api(luis).post(f"/api/v1{base}direction/", {"text": "Sell <today>"}).status_code == 200
    assert Notice.objects.filter(kind="default.directed", recipient="risk").count() == 1
    assert api(ana).post(f"/api/v1{base}waterfall/", {"loss": "1400.00"}).status_code == 202
    assert "Sell &lt;today&gt;" in portal(luis).get(f"/approvals/{Approval.objects.get().number}/").text


def test_shares_that_a_defaulter_keeps_are_not_to_be_sold_after_its_waterfall():
    stage = Stage()
    stage.deliver("DEUD", 40)
    stage.unpaid_purchase()
    base = f"/defaults/{stage.suspend().folio}/"
    # The broker sells the 100 that it bought, and takes the 40 in hand at once. DEUD ends with 40 again.
    stage.close_out(-100, 9500)
    stage.apply()
    ana = builders.user("ana", "risk")
    found = api(ana).get(f"/api/v1{base}").json()
    assert (found["loss"], [row["to_trade"] for row in found["positions"]]) == ("0.00", [0])
    assert "is in default" not in portal(ana).get("/console/").text
    assert f"{base}executions/new/" not in portal(ana).get(base).text
    stage.run("2025-03-04 12:00")
    assert (stage.has("DEUD", ACME), stage.default().state) == (40, "closed")


def test_unregistered_trades_are_listed_and_the_rehearsal_says_what_they_would_add():
    stage = Stage()
    stage.unpaid_purchase()
    stage.trade("ALFA", "DEUD", 50, "100")
    stage.trade("ALFA", "BETA", 7, "100")
    ana = builders.user("ana", "risk")
    # A fall of 10% loses 1,000 on the registered 10,000, and 500 more on the unregistered 5,000.
    for after in (lambda: None, lambda: (stage.suspend(), stage.run("2025-03-04 09:30"))):
        after()
        found = api(ana).get("/api/v1/defaults/rehearsal/?agent=DEUD&shock=10").json()
        assert (found["loss"], found["unregistered"], found["loss_with_unregistered"]) == (
            "1000.00",
            1,
            "1500.00",
        )
    assert "the loss would be $1,500.00" in portal(ana).get("/defaults/rehearsal/?agent=DEUD&shock=10").text
    counted = api(ana).get("/api/v1/defaults/rehearsal/?agent=DEUD&shock=10&with_unregistered=true").json()
    assert counted["loss"] == "1500.00"
    base = f"/defaults/{stage.default().folio}/"
    rows = api(ana).get(f"/api/v1{base}unregistered/").json()["results"]
    assert [(row["seller"], row["buyer"], row["amount"]) for row in rows] == [("ALFA", "DEUD", "5000.00")]
    page = portal(ana).get(base).text
    assert "Unregistered trades, listed below: 1." in page
    assert "5,000.00" in page


def test_the_approver_of_each_step_sees_whose_money_moves():
    stage = Stage(capital=0)
    stage.unpaid_purchase()
    base = f"/api/v1/defaults/{stage.suspend().folio}/"
    ana, luis = builders.user("ana", "risk", "board"), builders.user("luis", "director_general")

    def shown(step, **data):
        assert api(ana).post(f"{base}{step}/", data).status_code == 202
        return portal(luis).get(f"/approvals/{Approval.objects.latest('pk').number}/").text

    # 1,130 is its own 1,100, and 10 from each of the others.
    page = shown("advance", amount="1130.00")
    assert all(each in page for each in ("$50.00 → $40.00", "$300.00 → $290.00", "$0.00 → $1,130.00"))
    # A loss of 2,650 is 900 beyond the funds' 1,750. A call of 600 asks 200 of each, and leaves 300.
    stage.close_out(-100, 7350)
    page = shown("general-call", amount="600.00", minute="12")
    assert all(each in page for each in ("$900.00 → $300.00", "Called from VEND", "$200.00"))
    builders.credit("CCV", "capital", 900)
    stage.apply()
    # 1,030 repays the capital's 900, and a fifth of the others' 650.
    page = shown("recoveries", amount="1030.00", reference="liquidator")
    assert all(each in page for each in ("$0.00 → $900.00", "$0.00 → $60.00", "$0.00 → $10.00"))


@pytest.mark.article("448")
def test_the_approver_of_a_move_sees_the_trades_and_where_they_go():
    stage = Stage()
    stage.add("CHICO", "DEUD", "BETA", margin=1000, kind="non_clearing")
    stage.trade("VEND", "CHICO", 100, "100")
    stage.run("10:00")
    path, ana = f"/api/v1/defaults/{stage.suspend().folio}/move/", builders.user("ana", "risk")
    number = api(ana).post(path, {"agent": "CHICO"}).json()["approval"]
    page = portal(builders.user("luis", "operations")).get(f"/approvals/{number}/").text
    assert ("DEUD → BETA" in page, "$10,000.00" in page) == (True, True)


@pytest.mark.article("331")
def test_the_console_tells_of_a_trade_that_registers_after_the_default_has_closed():
    stage = Stage()
    stage.add("CORTO", margin=0, limit=50_000)
    stage.trade("VEND", "CORTO", 100, "100")
    stage.run("09:30")
    stage.suspend("CORTO")
    stage.apply("CORTO")
    console = portal(builders.user("ana", "risk"))
    assert (stage.default("CORTO").state, "new position" in console.get("/console/").text) == (
        "closed",
        False,
    )
    stage.run("2025-03-04 10:00")
    assert "CORTO has a new position to close out" in console.get("/console/").text


@pytest.mark.article("451")
def test_a_non_clearing_agents_default_offers_no_step_that_would_be_refused():
    stage = Stage()
    stage.add("CHICO", "ALFA", margin=1000)
    stage.unpaid_purchase("CHICO")
    base = f"/defaults/{stage.suspend('CHICO').folio}/"
    page = portal(builders.user("ana", "risk")).get(base).text
    assert [step for step in ("executions/new", "waterfall", "advance") if f"{base}{step}/" in page] == []
    assert "Nothing is to be drawn" in page


@pytest.mark.article("453")
@pytest.mark.parametrize(("proceeds", "warned"), [(8900, False), (8899, True)])
def test_the_approver_is_warned_when_others_would_pay_before_the_collateral_is_sold(proceeds, warned):
    stage = Stage()
    builders.credit("DEUD", "clearing_fund", 5, OTHER)
    stage.unpaid_purchase()
    path = f"/api/v1/defaults/{stage.suspend().folio}/waterfall/"
    stage.close_out(-100, proceeds)  # Its own cash meets a loss of up to 1,100.
    number = api(builders.user("ana", "risk")).post(path, {"loss": f"{10_000 - proceeds}"}).json()["approval"]
    page = portal(builders.user("luis", "operations")).get(f"/approvals/{number}/").text
    assert ("still has pledged securities" in page) == warned
