from datetime import date

import pytest

from ccvportal.common.refusals import Refusal
from ccvportal.market.prices import marks
from ccvportal.replay.outstanding import outstanding
from settlement.corporate_actions.effects import holders
from settlement.corporate_actions.schedule import announce_dividend, cancel_action
from settlement.cycles.early_deliveries import deliver_early
from settlement.cycles.holds import hold, release
from settlement.fails.loans.offers import offer_loan
from settlement.models import Loan
from settlement.positions.for_margin import open_positions
from tests import builders
from tests.corporate_actions.stage import THURSDAY, TUESDAY, WEDNESDAY, acme, open_on, split
from tests.defaults.stage import Stage
from tests.small_market import ACME

pytestmark = pytest.mark.usefixtures("sound_books")


@pytest.mark.slow
def test_a_split_restates_trades_before_netting_with_their_holds_early_deliveries_and_collateral():
    stage = Stage()
    held = stage.trade("VEND", "ALFA", 100, "30", term=2)
    hold(stage.stamp, held, 40)
    stage.deliver("BETA", 10, kind="early_delivery")
    deliver_early(stage.stamp, stage.trade("BETA", "ALFA", 10, "30", term=2))
    builders.credit("DEUD", "contributions", 7, ACME)
    split(stage, TUESDAY, 3, 1)
    stage.run("2025-03-04 09:30")
    assert sorted(open_positions().ordinary.quantity.tolist()) == [-300, 330]
    assert marks(stage.stamp.at, [acme().pk])[acme().pk].price == 10_000_000
    assert (stage.has("DEUD", ACME, "contributions"), stage.has("BETA", ACME, "early_delivery")) == (21, 30)
    stage.deliver("VEND", 300)
    stage.pay_in("ALFA", 3300)
    stage.run("2025-03-05 08:30")
    assert (stage.has("ALFA", ACME), stage.has("VEND"), stage.has("BETA")) == (210, 1800_00, 300_00)
    assert release(stage.stamp, held) == 120


@pytest.mark.slow
@pytest.mark.article("376")
def test_a_reverse_split_shares_fractions_by_largest_remainder_on_each_side():
    stage = Stage()
    for seller, buyer, shares in (("VEND", "ALFA", 17), ("VEND", "BETA", 8), ("DEUD", "BETA", 4)):
        stage.trade(seller, buyer, shares, "10")
    split(stage, WEDNESDAY, 1, 10)
    stage.run("2025-03-05 16:30")
    # 2.9 is 2 shares: sales of 2.5 and 0.4, purchases of 1.7 and 1.2. DEUD is left its amount alone.
    assert open_on(stage, WEDNESDAY) == [
        *("ALFA,buy,1,-170.00,0", "BETA,buy,1,-120.00,0", "DEUD,cash,0,40.00,0", "VEND,sell,2,250.00,0")
    ]


def test_a_trade_left_with_no_shares_still_owes_its_amount():
    stage = Stage()
    stage.trade("VEND", "ALFA", 4, "10")
    stage.pay_in("ALFA", 40)
    split(stage, TUESDAY, 1, 10)
    stage.run("2025-03-04 08:30")
    assert (stage.has("VEND"), list(outstanding())) == (40_00, [])


@pytest.mark.slow
def test_a_loan_is_returned_in_new_shares():
    stage = Stage()
    stage.trade("VEND", "ALFA", 100, "10")
    stage.pay_in("ALFA", 1000)
    offer_loan(stage.stamp, stage["BETA"], acme(), 100, 0)
    split(stage, WEDNESDAY, 2, 1)
    stage.run("2025-03-05 08:00")
    assert holders(WEDNESDAY, acme()) == [
        ("ALFA", "settlement", 200),
        ("BETA", "buy", 200),
        ("VEND", "sell", 200),
    ]
    stage.deliver("VEND", 199)
    stage.run("2025-03-05 08:30")
    loan = Loan.objects.get()
    assert (loan.outstanding, loan.quantity, loan.offer.quantity, loan.offer.taken) == (5_00, 200, 200, 200)
    stage.deliver("VEND", 1)
    stage.run("2025-03-05 12:00")
    assert (Loan.objects.get().state, stage.has("VEND"), stage.has("ALFA", ACME)) == (
        "returned",
        1000_00,
        200,
    )


@pytest.mark.slow
@pytest.mark.article("376")
def test_a_dividend_passes_from_the_late_seller_and_is_credited_on_collateral():
    stage = Stage()
    stage.trade("VEND", "ALFA", 101, "10")
    stage.trade("VEND", "BETA", 50, "10", term=2)
    builders.credit("DEUD", "contributions", 10, ACME)
    announce_dividend(stage.stamp, acme(), TUESDAY, WEDNESDAY, 255_000, "Notice 2")
    stage.run("2025-03-05 16:30")
    # 101 x 0.255 = 25.755. BETA's shares were not due by the record date.
    cash = [line for line in open_on(stage, WEDNESDAY) if "cash" in line]
    assert cash == ["ALFA,cash,0,25.76,0", "VEND,cash,0,-25.76,0"]
    assert stage.has("DEUD", kind="contributions") == 1002_55


@pytest.mark.slow
@pytest.mark.article("376")
def test_a_dividend_reaches_the_buyer_of_shares_that_were_settled_in_cash_on_its_record_date():
    stage = Stage(extraordinary_days_domestic=1)
    stage.trade("VEND", "ALFA", 100, "10")
    announce_dividend(stage.stamp, acme(), WEDNESDAY, THURSDAY, 500_000, "Notice 2")
    stage.run("2025-03-06 16:30")
    assert stage.report("cash_settlements", "date", "quantity") == ["2025-03-05,100"]
    # 100 x 0.50
    assert open_on(stage, THURSDAY) == ["ALFA,cash,0,50.00,0", "VEND,cash,0,-50.00,0"]


@pytest.mark.slow
def test_bad_announcements_are_refused_and_a_cancelled_one_does_nothing():
    stage = Stage()
    builders.credit("DEUD", "contributions", 10, ACME)
    action = split(stage, WEDNESDAY, 2, 1)
    stage.run("2025-03-04 17:00")
    for act, code in (
        (lambda: split(stage, WEDNESDAY, 3, 1), "already_announced"),
        (lambda: split(stage, THURSDAY, 2, 2), "bad_ratio"),
        (lambda: split(stage, TUESDAY, 2, 1), "too_late"),
        (lambda: split(stage, date(2025, 3, 8), 2, 1), "not_a_business_day"),
        (lambda: announce_dividend(stage.stamp, acme(), TUESDAY, THURSDAY, 1, "x"), "too_late"),
        (lambda: announce_dividend(stage.stamp, acme(), THURSDAY, THURSDAY, 1, "x"), "bad_date"),
    ):
        with pytest.raises(Refusal) as raised:
            act()
        assert raised.value.code == code
    cancel_action(stage.stamp, action, "The issuer withdrew it")
    builders.bar(acme(), "2025-02-03", "50")
    split(stage, date(2025, 2, 10), 5, 1)
    stage.run("2025-03-05 08:00")
    assert stage.has("DEUD", ACME, "contributions") == 10
    assert marks(stage.stamp.at, [acme().pk])[acme().pk].price == 10_000_000
