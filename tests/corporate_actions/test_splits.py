"""A split rounds by account, and reaches everything that names shares."""

import pytest
from django.db import transaction

from ccvportal.common.models import Notice
from ccvportal.common.triggers import drop_triggers, install_triggers
from ccvportal.interchange.depository.advices.suspense import assign_advice
from ccvportal.interchange.depository.receipts import Arrival, receive_advices
from ccvportal.interchange.models import Receipt
from ccvportal.market.models import Eligibility
from ccvportal.operations.checks import faults
from ccvportal.replay import events
from ccvportal.replay.event import Event
from ccvportal.replay.outstanding import outstanding
from guarantees.collateral.deposits import announce_deposit
from guarantees.models import Deposit
from settlement.corporate_actions.checks import split_faults
from settlement.corporate_actions.open_shares import OpenSharesSplit
from settlement.cycles.early_deliveries import deliver_early
from settlement.cycles.holds import hold
from settlement.cycles.rules.lots import unpack
from settlement.models import CorporateAction, Detour, Entitlement, Restatement, Run
from settlement.trades.states import history
from tests import builders
from tests.corporate_actions.stage import MONDAY, THURSDAY, TUESDAY, WEDNESDAY, acme, nets, open_on, split
from tests.defaults.stage import OTHER, Stage
from tests.small_market import ACME

pytestmark = [pytest.mark.usefixtures("sound_books"), pytest.mark.article("376")]


@pytest.mark.slow
def test_a_net_sale_of_4900_at_1_for_7_is_700_across_trades_due_dates_and_late_shares():
    stage = Stage()
    # Late by Wednesday: 1,000 + 900. Due on Wednesday: 3 x 1,000 less 100 bought. Due on Thursday: 100.
    for buyer, shares, term in (
        ("ALFA", 1000, 1),
        ("BETA", 900, 1),
        ("ALFA", 100, 3),
        *[("BETA", 1000, 2)] * 3,
    ):
        stage.trade("VEND", buyer, shares, "1", term=term)
    stage.trade("DEUD", "VEND", 100, "1", term=2)
    split(stage, WEDNESDAY, 1, 7)
    stage.run("2025-03-05 08:00")
    # Sales of 700 and 14.29; purchases of 1,100 / 7 = 157.14 and 3,900 / 7 = 557.14.
    assert nets(stage, "VEND", "DEUD", "ALFA", "BETA") == [-700, -14, 157, 557]


def test_it_reads_only_the_runs_of_its_own_security():
    stage = Stage()
    stage.trade("VEND", "ALFA", 10, "1")
    stage.trade("VEND", "ALFA", 10, "1", OTHER)
    stage.run("2025-03-04 08:01")
    book = OpenSharesSplit(stage.stamp, CorporateAction(security=acme())).book
    assert ([run.security for run in book.runs], Run.objects.open().count()) == ([acme().pk] * 2, 4)


@pytest.mark.slow
def test_the_two_sides_of_a_registered_trade_round_apart_and_settle():
    stage = Stage()
    for seller, buyer, shares in (("VEND", "ALFA", 4), ("VEND", "BETA", 4), ("DEUD", "GAMA", 5)):
        if buyer == "GAMA":
            stage.add("GAMA")
        last = stage.trade(seller, buyer, shares, "10")
        stage.pay_in(buyer, shares * 10)
    split(stage, TUESDAY, 1, 10)
    stage.run("2025-03-04 08:00")
    stage.deliver("VEND", 1)
    stage.run("2025-03-04 08:30")
    # Of 1.3 shares one is left: VEND's 0.8 beats DEUD's 0.5, and GAMA's 0.5 beats 0.4. Amounts stay.
    assert (stage.has("GAMA", ACME), stage.has("VEND"), stage.has("DEUD")) == (1, 80_00, 50_00)
    assert list(outstanding()) == []
    lines = [(str(line.label), line.quantity) for line in history(stage.states(last)[1])]
    assert lines[-2][1] == lines[-1][1] == 1
    assert "1 " in lines[-2][0]


@pytest.mark.slow
@pytest.mark.parametrize(("covered", "sold"), [(True, 114), (False, 100)])
def test_the_net_is_right_whether_a_pending_trade_registers_or_is_rejected(covered, sold):
    stage = Stage()
    stage.add("FLOJO", margin=0, limit=0)
    for buyer in ["ALFA"] * 7 + ["FLOJO"]:
        stage.trade("VEND", buyer, 100, "10")
    split(stage, TUESDAY, 1, 7)
    stage.run("2025-03-04 09:00")
    if covered:
        builders.credit("FLOJO", "contributions", 1000)
    stage.run("2025-03-04 12:00")
    # 800 / 7 = 114.29, and 700 / 7 = 100.
    assert nets(stage, "VEND", "ALFA") == [-sold, 100]


@pytest.mark.slow
def test_a_second_split_starts_from_the_whole_shares_that_the_first_left():
    stage = Stage()
    for _trade in range(2):
        stage.trade("VEND", "ALFA", 100, "1", term=3)
    split(stage, TUESDAY, 1, 7)
    split(stage, WEDNESDAY, 5, 2)
    stage.run("2025-03-05 08:00")
    # 200 / 7 = 28.57, and 28 x 2.5 = 70.
    assert nets(stage, "VEND", "ALFA") == [-70, 70]
    # A Monday trade that arrives now goes through both: 140 / 7 x 2.5 = 50. Tuesday's: 10 x 2.5 = 25.
    stage.trade("DEUD", "BETA", 140, "1", trade_date=MONDAY, term=3)
    stage.trade("DEUD", "BETA", 10, "7", trade_date=TUESDAY, term=2)
    stage.trade("DEUD", "BETA", 3, "2.8")
    stage.run("2025-03-06 16:30")
    assert "DEUD,sell,78,218.40,0" in open_on(stage, THURSDAY)


@pytest.mark.slow
def test_trades_that_arrive_one_by_one_after_the_split_add_up_with_those_before_it():
    stage = Stage()
    for _trade in range(3):
        stage.trade("VEND", "ALFA", 100, "1")
    split(stage, TUESDAY, 1, 7)
    stage.run("2025-03-04 09:00")
    assert nets(stage, "VEND") == [-42]
    for buyer in ("ALFA", "BETA", "BETA", "ALFA"):
        stage.trade("VEND", buyer, 100, "1", trade_date=MONDAY)
    # 700 / 7 = 100, of which ALFA has 71.43 and BETA 28.57.
    assert nets(stage, "VEND", "ALFA", "BETA") == [-100, 71, 29]
    assert stage.report("corporate_actions", "agent", "shares", "shares_after") == [
        *("ALFA,500,71", "BETA,200,29", "VEND,700,100")
    ]


@pytest.mark.slow
def test_a_hold_goes_by_the_ratio_and_an_early_delivery_stays_covered():
    stage = Stage()
    hold(stage.stamp, held := stage.trade("DEUD", "BETA", 100, "1", term=2), 70)
    stage.deliver("VEND", 104, kind="early_delivery")
    deliver_early(stage.stamp, early := stage.trade("VEND", "ALFA", 104, "1", term=2))
    stage.trade("VEND", "ALFA", 36, "1", term=2)
    split(stage, TUESDAY, 1, 7)
    stage.run("2025-03-04 08:00")
    # VEND's 140 are 20. The 14.86 delivered early are 14, so the other sale's 5.14 are 6.
    assert (stage.states(held)[0].held, nets(stage, "ALFA")) == (10, [20])
    assert (stage.states(early)[0].early, stage.states(early)[0].open) == ("linked", 14)


@pytest.mark.slow
def test_an_early_delivery_that_rounding_leaves_short_still_settles_what_it_can():
    stage = Stage()
    stage.deliver("VEND", 18, kind="early_delivery")
    deliver_early(stage.stamp, sale := stage.trade("VEND", "ALFA", 18, "10"))
    stage.trade("DEUD", "ALFA", 12, "10")
    split(stage, TUESDAY, 1, 10)
    stage.run("2025-03-04 08:00")
    # Sales of 1.8 and 1.2 are 2 and 1, but the 1.8 that the CCV holds are 1.
    assert (stage.states(sale)[0].open, stage.has("VEND", ACME)) == (2, 1)
    assert Notice.objects.filter(kind="early_delivery.short").count() == 1


@pytest.mark.slow
def test_advices_in_suspense_and_announced_deposits_are_restated():
    stage = Stage()
    Eligibility.objects.create(security=acme(), haircut=0, effective_from=MONDAY)
    arrivals = [Arrival("A1", ("NOBODY",), ACME, 700), Arrival("A2", ("NOBODY",), ACME, 3)]
    receive_advices(stage.stamp, arrivals)
    for shares in (140, 6):
        announce_deposit(stage.stamp, stage["ALFA"], "contributions", ACME, shares)
    announce_deposit(stage.stamp, stage["BETA"], "contributions", "MXN", 500_00, replacing=(ACME, 70))
    split(stage, TUESDAY, 1, 7)
    stage.run("2025-03-04 08:00")
    assert list(Deposit.objects.order_by("folio").values_list("amount", "replaced_amount", "state")) == [
        *((20, 0, "announced"), (6, 0, "cancelled"), (500_00, 10, "announced"))
    ]
    assert receive_advices(stage.stamp, arrivals) == []
    assign_advice(stage.stamp, Receipt.objects.get(state="suspense"), stage["VEND"], "", "It called")
    assert (stage.has("VEND", ACME), stage.has("CCV", ACME, "suspense")) == (100, 0)


@pytest.mark.slow
def test_fractions_are_paid_in_cash_at_the_issuers_price():
    stage = Stage()
    stage.trade("VEND", "ALFA", 25, "10", term=3)
    builders.credit("DEUD", "contributions", 18, ACME)
    builders.credit("BETA", "clearing_fund", 17, ACME)
    split(stage, TUESDAY, 1, 10, fraction_price=100_000_000)
    stage.run("2025-03-04 16:30")
    # At 100.00 a new share: VEND delivers 2 for 2.5 and pays 50; holders of 1.8 and 1.7 get 80 and 70.
    assert open_on(stage, TUESDAY) == ["ALFA,cash,0,50.00,0", "VEND,cash,0,-50.00,0"]
    assert (stage.has("DEUD", ACME, "contributions"), stage.has("DEUD", kind="contributions")) == (1, 1080_00)
    assert (stage.has("BETA", ACME, "clearing_fund"), stage.has("BETA", kind="clearing_fund")) == (1, 370_00)


def test_a_replay_announces_for_the_next_opening_and_waits_for_it():
    stage = Stage()
    builders.credit("DEUD", "contributions", 10, ACME)
    rows = [("split", None, "3 for 1"), ("split", None, "0:1"), ("split", None, "3:1"), ("dividend", 2, None)]
    refused = events.apply(
        [Event(stage.stamp, 2, action, None, acme(), None, *cells) for action, *cells in rows]
    )
    assert ([row.code for row in refused], len(list(outstanding()))) == (["bad_ratio"] * 2, 2)
    stage.run("2025-03-04 08:00")
    # The dividend goes by Monday's 10 shares.
    assert (stage.has("DEUD", ACME, "contributions"), stage.has("DEUD", kind="contributions")) == (
        30,
        1020_00,
    )


@pytest.mark.slow
def test_verify_names_a_split_whose_result_is_wrong_and_passes_one_of_release_1_0_0():
    stage = Stage()
    sale = stage.trade("VEND", "ALFA", 700, "1", term=2)
    builders.credit("DEUD", "contributions", 70, ACME)
    action = split(stage, TUESDAY, 1, 7)
    stage.run("2025-03-04 08:00")
    Detour.objects.update(restated=98)
    assert list(split_faults()) == [f"split {action} of {ACME} is not what trade {sale.key} now stands at"]
    drop_triggers()
    Restatement.objects.update(shares_after=98)
    Entitlement.objects.exclude(account=None).update(shares_after=98)
    assert [fault.partition(" turned ")[2].partition(" in ")[0] for fault in split_faults()] == [
        *("a net of -700 shares into -98", "a net of 700 shares into 98")
    ]
    Restatement.objects.all().delete()
    CorporateAction.objects.update(applied_at=None)
    install_triggers()
    assert faults() == []
    CorporateAction.objects.update(old=5)
    assert [fault.partition(f"{ACME} ")[2] for fault in split_faults()] == [
        *("turned 70 shares into 10 in the contributions account of DEUD", "does not adjust the prices")
    ]
    CorporateAction.objects.update(old=7)


@pytest.mark.slow
@pytest.mark.parametrize("wrong", [98, 700])
def test_verify_names_netted_shares_that_differ_from_the_split_on_both_sides_alike(wrong):
    stage = Stage()
    stage.trade("VEND", "ALFA", 700, "1", term=0)
    split(stage, TUESDAY, 1, 7)
    stage.run("2025-03-04 08:00")
    with transaction.atomic():
        for run in Run.objects.open():
            lots = unpack(run.lots).copy()
            lots["quantity"] = wrong
            Run.objects.filter(pk=run.pk).update(quantity=wrong, lots=lots.tobytes())
        assert [fault.endswith(f"100 shares, but {wrong} are open") for fault in faults()] == [True, True]
        transaction.set_rollback(True)
