"""Figures are pesos, worked out in each test's first lines."""

from fractions import Fraction
from functools import partial

import pytest

from ccvportal.agents.members import add_agent
from ccvportal.common.models import AuditEntry
from ccvportal.replay.outstanding import outstanding
from guarantees.clearing_fund.general_calls import order_general_call
from guarantees.clearing_fund.waterfall import advance_cash, record_recovery
from guarantees.models import Call
from settlement.defaults.application import apply_waterfall
from settlement.defaults.close_outs import void_close_out
from settlement.defaults.rehearsal import rehearse
from settlement.defaults.takeover import annul_suspension
from settlement.positions.for_margin import open_positions
from tests import builders
from tests.defaults.stage import OTHER, Stage
from tests.refusals import refusal_code
from tests.small_market import ACME

pytestmark = pytest.mark.usefixtures("sound_books")
OWN = ["DEUD,clearing_fund,100.00", "DEUD,contributions,1000.00"]


def restitutions():
    return dict(Call.objects.open().filter(concept="restitution").values_list("agent__code", "amount"))


@pytest.fixture
def stage():
    stage = Stage()
    stage.unpaid_purchase()
    stage.suspend()
    return stage


@pytest.mark.slow
@pytest.mark.article("378", "451", "452", "457")
def test_a_loss_reaches_capital_and_recoveries_go_back_in_reverse(stage):
    # 10,000 - 7,000 = 3,000: its own 1,100, the others' 650, and 1,250 of capital.
    stage.close_out(-100, 7000)
    assert stage.has("DEUD") == 0
    stage.apply()
    others = ["ALFA,clearing_fund,300.00", "BETA,clearing_fund,300.00", "VEND,clearing_fund,50.00"]
    assert stage.drawn() == sorted([*OWN, *others, "CCV,capital,1250.00"])
    stage.run("2025-03-04 12:00")
    assert (stage.has("VEND"), stage.has("DEUD"), stage.has("DEUD", ACME)) == (10_000_00, 0, 0)
    assert list(outstanding()) == []
    # 1,380 repays the capital, and a fifth of the 650.
    record_recovery(stage.stamp, stage.default(), 1380_00, "liquidator")
    assert stage.has("CCV", kind="capital") == 10_000_00
    assert restitutions() == {"ALFA": 240_00, "BETA": 240_00, "VEND": 40_00}
    once = partial(record_recovery, unique=True)
    assert refusal_code(once, stage.stamp, stage.default(), 1380_00, "liquidator") == "reference_used"
    # Of 2,000 more, 520 is the others', 100 its share of the fund, and the rest its contributions.
    record_recovery(stage.stamp, stage.default(), 2000_00, "liquidator")
    assert (restitutions(), stage.has("DEUD", kind="contributions")) == ({}, 1380_00)


@pytest.mark.slow
def test_only_the_loss_that_was_approved_is_met(stage):
    # 10,000 - 8,600 = 1,400.
    stage.close_out(-100, 8600)
    assert refusal_code(apply_waterfall, stage.stamp, stage.default(), 1300_00) == "loss_changed"
    assert refusal_code(apply_waterfall, stage.stamp, stage.default(), 0) == "loss_changed"
    assert stage.drawn() == []
    assert apply_waterfall(stage.stamp, stage.default(), expected_loss=1400_00).loss.total == 1400_00


def test_the_order_is_a_parameter():
    stage = Stage(waterfall_order="contributions,clearing_fund,capital,mutual,general_call", capital=200)
    stage.unpaid_purchase()
    stage.suspend()
    # 1,390: its own 1,100, then all 200 of capital, then 30 each.
    stage.close_out(-100, 8610)
    stage.apply()
    assert restitutions() == {"ALFA": 30_00, "BETA": 30_00, "VEND": 30_00}
    assert stage.has("CCV", kind="capital") == 0


@pytest.mark.slow
def test_what_is_refused(stage):
    assert refusal_code(stage.default, "ALFA") == "not_in_default"
    assert refusal_code(stage.close_out, 0, 10) == "bad_quantity"
    assert refusal_code(stage.close_out, -10, -10) == "bad_amount"
    stage.close_out(-99, 9000)
    assert refusal_code(stage.apply) == "not_closed_out"
    [mistake] = stage.close_out(-2, 1)
    assert refusal_code(stage.apply) == "not_closed_out"
    assert refusal_code(annul_suspension, stage.stamp, stage["DEUD"], "error") == "default_under_way"
    void_close_out(stage.stamp, mistake, "one share, not two")
    stage.close_out(-1, 90)
    assert stage.apply().loss.total == 910_00
    assert refusal_code(stage.apply) == "already_applied"


@pytest.mark.slow
@pytest.mark.article("451")
def test_a_general_call_comes_before_capital_and_is_cut_to_what_was_used():
    stage = Stage(capital=0)
    stage.unpaid_purchase()
    default = stage.suspend()
    # 2,650 leaves 900 after the funds. The board calls 500 from each of three, and 300 of each is used.
    stage.close_out(-100, 7350)
    assert refusal_code(stage.apply) == "resources_exhausted"
    order_general_call(stage.stamp, default, 1500_00, "Minute 12", open_positions())
    stage.apply()
    assert [line for line in stage.drawn() if "general" in line] == [
        f"{code},general_call,300.00" for code in ("ALFA", "BETA", "VEND")
    ]
    assert (stage.has("ALFA", kind="contributions"), stage.has("CCV", kind="capital")) == (700_00, 0)


@pytest.mark.slow
@pytest.mark.article("454")
def test_an_advance_settles_the_seller_at_once_and_is_restored(stage):
    advance_cash(stage.stamp, stage.default(), 10_000_00)
    stage.run("2025-03-04 12:00")
    assert (stage.has("VEND"), stage.has("ALFA", kind="clearing_fund")) == (10_000_00, 0)
    stage.close_out(-100, 9500)
    stage.apply()
    assert stage.drawn() == ["DEUD,contributions,500.00"]
    assert (stage.has("ALFA", kind="clearing_fund"), stage.has("CCV", kind="capital")) == (300_00, 10_000_00)
    assert (restitutions(), stage.has("DEUD", ACME), list(outstanding())) == ({}, 0, [])


@pytest.mark.slow
@pytest.mark.article("453")
def test_collateral_counts_as_contributions_and_a_late_sale_repays_the_others(stage):
    builders.credit("DEUD", "contributions", 20, OTHER)
    stage.close_out(-100, 8500)
    stage.close_out(-10, 100, security=OTHER)
    # 1,500: contributions of 1,100, its share of 100, then 50, 125 and 125.
    stage.apply()
    assert "DEUD,contributions,1100.00" in stage.drawn()
    assert restitutions() == {"ALFA": 125_00, "BETA": 125_00, "VEND": 50_00}
    stage.close_out(-10, 60, security=OTHER)
    stage.apply()
    assert restitutions() == {"ALFA": 100_00, "BETA": 100_00, "VEND": 40_00}
    assert stage.has("DEUD", OTHER, "contributions") == 0


@pytest.mark.slow
def test_two_defaults_at_once_each_keep_their_own_share():
    stage = Stage()
    stage.trade("VEND", "BETA", 100, "100", OTHER)
    stage.deliver("VEND", 100, OTHER)
    stage.unpaid_purchase()
    stage.run("2025-03-05 16:00")
    # DEUD's 1,300 takes 50 and 150 from the sound. BETA's 1,500 finds ALFA's last 150, and 50 of capital.
    stage.close_out(-100, 8700)
    stage.close_out(-100, 8500, "BETA", OTHER)
    stage.apply()
    stage.apply("BETA")
    assert stage.report("waterfall", "defaulter", "owner", "amount") == [
        *("BETA,ALFA,150.00", "BETA,BETA,1000.00", "BETA,BETA,300.00", "BETA,CCV,50.00"),
        *("DEUD,ALFA,150.00", "DEUD,DEUD,100.00", "DEUD,DEUD,1000.00", "DEUD,VEND,50.00"),
    ]
    stage.run("2025-03-06 08:30")
    assert (stage.has("VEND"), restitutions()) == (20_000_00, {"ALFA": 300_00, "VEND": 50_00})


@pytest.mark.slow
@pytest.mark.article("456.I", "457")
def test_a_later_loss_is_not_mutualised_again():
    stage = Stage()
    stage.trade("VEND", "DEUD", 100, "100")
    stage.run("2025-03-04 09:00")
    stage.suspend()
    stage.close_out(-100, 8870)
    stage.apply()
    # VEND never delivers, so the purchase is settled in cash and the broker buys back what it sold.
    stage.run("2025-03-10 09:00")
    assert refusal_code(stage.apply) == "not_closed_out"
    stage.close_out(100, 10_400)
    assert stage.apply().loss.total == 400_00
    assert "CCV,capital,400.00" in stage.drawn()
    assert list(outstanding()) == []


def test_a_rehearsal_changes_nothing():
    stage = Stage()
    stage.unpaid_purchase()
    entries = AuditEntry.objects.count()
    # 20% off 10,000 is 2,000, of which 250 reaches the capital.
    plan = rehearse(stage.stamp.at, stage["DEUD"], Fraction(1, 5)).plan
    assert (plan.loss.total, plan.parts[-1].layer, plan.parts[-1].amount) == (2000_00, "capital", 250_00)
    assert AuditEntry.objects.count() == entries


@pytest.mark.article("456.II")
def test_an_applicants_first_contribution_is_not_mutualised():
    # A loss of 1,250 leaves 150 after its own 1,100: 50 for each of the three other members.
    stage = Stage()
    builders.credit(
        add_agent(stage.stamp, "NUEVO", "Nuevo", "clearing", starts_on=None), "clearing_fund", 300
    )
    stage.unpaid_purchase()
    stage.suspend()
    stage.close_out(-100, 8750)
    stage.apply()
    others = [f"{code},clearing_fund,50.00" for code in ("ALFA", "BETA", "VEND")]
    assert stage.drawn() == sorted([*OWN, *others])
