"""A share of the clearing fund that is held in securities bears its part. Figures are pesos."""

from datetime import date

import pytest

from ccvportal.ledger.accounts import CAPITAL
from ccvportal.ledger.posting import Move, post
from ccvportal.market.models import Security
from ccvportal.market.securities import set_haircut
from ccvportal.operations.checks import faults
from ccvportal.operations.collateral import substitute, withdraw
from ccvportal.registry.departures import obstacles
from ccvportal.web.models import Approval
from guarantees.clearing_fund.waterfall import advance_cash, record_recovery
from guarantees.collateral.deposits import confirm_deposit, credit_deposit
from guarantees.collateral.investments import set_maturity
from guarantees.models import Call, Fund, ShareAdvance
from settlement.defaults.rehearsal import rehearse
from settlement.defaults.share_sales import sell_share
from tests import builders
from tests.clients import api, portal
from tests.defaults.stage import OTHER, Stage
from tests.defaults.test_waterfall import OWN, restitutions
from tests.refusals import refusal_code

pytestmark = [pytest.mark.usefixtures("sound_books"), pytest.mark.article("431", "456")]
FUND = Fund.CLEARING_FUND
# The loss is 10,000 - 7,850 = 2,150. After DEUD's own 1,100, 1,050 is mutualised: VEND has 50 and ALFA 300,
# and BETA bears the other 700 of its 900. Its 100 of cash goes, and the capital advances 600.
BORNE = sorted([*OWN, "ALFA,clearing_fund,300.00", "BETA,clearing_fund,700.00", "VEND,clearing_fund,50.00"])


def staged(capital=10_000, **parameters):
    """BETA's share is 100 of cash, and 100 shares at 10.00 less 20%, which count for 800."""
    stage = Stage(capital, shares=(100, 50, 300, 100), **parameters)
    stage.other = Security.objects.get(key=OTHER)
    builders.bar(stage.other, "2025-02-28", 10)
    set_haircut(stage.stamp, stage.other, 200_000, date(2025, 3, 3))
    builders.credit("BETA", "clearing_fund", 100, OTHER)
    stage.unpaid_purchase()
    stage.suspend()
    stage.close_out(-100, 7850)
    return stage


@pytest.fixture
def stage():
    stage = staged()
    stage.apply()
    return stage


def share_and_capital(stage):
    """BETA's cash and shares in the clearing fund, and the capital."""
    return stage.has("BETA", kind=FUND), stage.has("BETA", OTHER, FUND), stage.has("CCV", kind="capital")


def sell(stage, shares, pesos, reference="sale 1", member="BETA"):
    sell_share(stage.stamp, stage.default(), stage[member], stage.other, shares, pesos * 100, reference)


@pytest.mark.slow
def test_the_member_bears_it_and_its_securities_are_blocked_until_it_restores_the_cash(stage):
    beta = stage["BETA"]
    assert (stage.drawn(), restitutions()["BETA"]) == (BORNE, 700_00)
    assert share_and_capital(stage) == (0, 100, 9400_00)
    assert refusal_code(withdraw, stage.stamp, beta, FUND, OTHER, 1) == "share_blocked"
    assert "advance" in [each.code for each in obstacles(beta, stage.stamp.day)]
    credit_deposit(stage.stamp, beta, FUND, "MXN", 599_00)
    assert (share_and_capital(stage), restitutions()["BETA"]) == ((0, 100, 9999_00), 101_00)
    assert refusal_code(withdraw, stage.stamp, beta, FUND, OTHER, 1) == "share_blocked"
    # Of 101 more, 1 repays the capital, and that frees the shares that it replaces.
    swap = substitute(stage.stamp, beta, FUND, ("MXN", 101_00), (OTHER, 10))
    confirm_deposit(stage.stamp, swap, "bank 1")
    assert share_and_capital(stage) == (100_00, 90, 10_000_00)
    assert "BETA" not in restitutions()
    assert stage.drawn() == BORNE


@pytest.mark.slow
def test_a_blocked_share_counts_for_less_and_can_bear_only_what_is_left(stage):
    stage.run("2025-03-04 09:30")
    # 800 of securities, less the 600 that they owe.
    assert stage["BETA"].requirements.last().standing.clearing_fund.total == 200_00
    assert list(Call.objects.open().filter(agent=stage["BETA"]).values_list("concept", flat=True)) == [
        "restitution"
    ]
    # Only those 200 are left for another default: ALFA's would find VEND with nothing.
    mutual = next(
        each for each in rehearse(stage.stamp.at, stage["ALFA"]).plan.layers if each.layer == "mutual"
    )
    assert {share.owner: worth for share, worth in mutual.worth.items()} == {"BETA": 200_00, "VEND": 0}


@pytest.mark.slow
def test_a_restitution_in_securities_meets_the_call_but_leaves_the_capital_owed(stage):
    # 88 shares count for 704.
    credit_deposit(stage.stamp, stage["BETA"], FUND, OTHER, 88)
    assert ("BETA" in restitutions(), ShareAdvance.objects.owed()) == (False, {"BETA": 600_00})


@pytest.mark.slow
def test_a_sale_repays_the_capital_and_the_member_must_still_restore_its_part(stage):
    assert refusal_code(sell, stage, 10, 100, member="ALFA") == "share_not_blocked"
    assert refusal_code(sell, stage, 101, 1000) == "insufficient_balance"
    assert refusal_code(sell, stage, 40, 3800) == "implausible_amount"
    sell(stage, 40, 380)
    assert share_and_capital(stage) == (0, 60, 9780_00)
    assert refusal_code(sell, stage, 40, 380, "SALE 1") == "reference_used"
    # 285 repays the last 220, and 65 stays in the share.
    sell(stage, 30, 285, "sale 2")
    assert (share_and_capital(stage), restitutions()["BETA"]) == ((65_00, 30, 10_000_00), 700_00)
    assert stage.drawn() == BORNE


@pytest.mark.slow
def test_a_recovery_reaches_the_member_and_through_it_the_capital(stage):
    # Half of 1,050 gives BETA 350.
    record_recovery(stage.stamp, stage.default(), 525_00, "liquidator")
    assert (share_and_capital(stage), restitutions()["BETA"]) == ((0, 100, 9750_00), 350_00)


@pytest.mark.slow
@pytest.mark.article("409")
def test_blocked_securities_that_mature_repay_the_capital(stage):
    set_maturity(stage.stamp, stage.other, date(2025, 3, 5), 10_000_000)
    stage.run("2025-03-05 08:00")
    assert share_and_capital(stage) == (400_00, 0, 10_000_00)


@pytest.mark.slow
def test_a_capital_too_small_to_advance_shifts_nothing_to_the_others():
    stage = staged(capital=450)
    assert refusal_code(stage.apply) == "capital_cannot_advance"
    # It lacks 150. Twenty shares bring 200, so BETA has 300 of cash and the capital advances 400.
    sell(stage, 20, 200)
    stage.apply()
    assert (stage.drawn(), share_and_capital(stage)) == (BORNE, (0, 80, 50_00))


@pytest.mark.article("454")
def test_an_advance_to_the_defaulter_takes_only_cash():
    stage = staged()
    # The funds have 1,550 of cash, so the capital lends 450 of 2,000.
    advance_cash(stage.stamp, stage.default(), 2000_00)
    assert share_and_capital(stage) == (0, 100, 9550_00)
    stage.apply()
    assert (stage.drawn(), share_and_capital(stage)) == (BORNE, (0, 100, 9400_00))


@pytest.mark.slow
def test_verify_finds_an_advance_that_only_the_books_have(stage):
    move = Move(CAPITAL, FUND.account("ALFA"), 1_00)
    post(stage.stamp, "waterfall", [move])
    assert "ALFA owes the capital 0.00, and by the books 1.00" in faults()
    post(stage.stamp, "waterfall", [move._replace(amount=-1_00)])


@pytest.mark.slow
@pytest.mark.article("457")
def test_the_pages_show_it_to_staff_and_to_the_member():
    stage = staged()
    base, ana = f"/defaults/{stage.default().folio}/", builders.user("ana", "risk")
    rows = api(ana).get("/api/v1/defaults/rehearsal/?agent=DEUD").json()["waterfall"]
    beta = {"layer": "mutual", "owner": "BETA", "available": "900.00", "amount": "700.00"}
    assert {**beta, "against_securities": "600.00"} in rows
    stage.apply()
    member = builders.user("beto", "viewer", agent=stage["BETA"])
    assert "until you deposit $600.00 in cash" in portal(member).get("/guarantees/mutualisations/").text
    rows = api(member).get("/api/v1/guarantees/collateral/?fund=clearing_fund").json()["results"]
    assert [(row["value"], row["blocked"]) for row in rows] == [("-600.00", False), ("800.00", True)]
    rows = api(member).get("/api/v1/guarantees/statement/?fund=clearing_fund").json()["results"]
    assert [(row["concept"], row["amount"]) for row in rows[:2]] == [
        ("waterfall", "-700.00"),
        ("share_advance", "600.00"),
    ]
    assert f"{base}share-sales/" in portal(ana).get(base).text
    assert "$600.00" in portal(ana).get(f"{base}share-sales/").text
    sale = {"member": "BETA", "security": OTHER, "quantity": 70, "amount": "665.00", "reference": "sale 1"}
    assert api(ana).post(f"/api/v1{base}share-sales/", sale).status_code == 202
    luis, request = builders.user("luis", "operations"), f"/approvals/{Approval.objects.get().number}/"
    assert "$9,400.00 → $10,000.00" in portal(luis).get(request).text
    api(luis).post(f"/api/v1{request}approve/", {})
    assert api(ana).get(f"/api/v1{base}").json()["share_advances"] == [
        {"owner": "BETA", "advanced": "600.00", "owed": "0.00"}
    ]
    assert f"{base}share-sales/" not in portal(ana).get(base).text
