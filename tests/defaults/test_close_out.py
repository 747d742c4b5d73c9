"""After the waterfall the other side settles in full, whatever the defaulter had open."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from ccvportal.common.refusals import Refusal
from ccvportal.replay.outstanding import outstanding
from guarantees.margin.standing import assess
from settlement.cycles.early_deliveries import deliver_early
from settlement.cycles.holds import hold
from settlement.defaults.porting import move_agent
from settlement.models import Detour, TradeEvent
from settlement.positions.for_margin import open_positions
from tests.defaults.stage import OTHER, Stage
from tests.small_market import ACME

pytestmark = pytest.mark.usefixtures("sound_books")


@pytest.mark.slow
@pytest.mark.article("378", "452")
def test_a_seller_with_a_held_sale_and_some_shares_in_its_account():
    stage = Stage()
    hold(stage.stamp, stage.trade("DEUD", "ALFA", 100, "100"))
    stage.deliver("DEUD", 40)
    stage.pay_in("ALFA", 10_000)
    stage.run("2025-03-04 09:00")
    stage.suspend()
    # 60 shares cost 10,700, and the sale brings 10,000.
    stage.close_out(60, 10_700)
    stage.apply()
    stage.run("2025-03-04 12:00")
    assert stage.drawn() == ["DEUD,contributions,700.00"]
    assert (stage.has("ALFA", ACME), stage.has("DEUD"), list(outstanding())) == (100, 0, [])


@pytest.mark.slow
def test_a_surplus_stays_the_defaulters():
    stage = Stage()
    stage.pay_in("DEUD", 2550)
    stage.unpaid_purchase()
    stage.suspend()
    # It paid for 25. The other 75 cost 7,500 and fetch 8,000, and 50 was left in its account.
    stage.close_out(-75, 8000)
    stage.apply()
    stage.run("2025-03-04 16:30")
    assert (stage.drawn(), stage.has("DEUD"), stage.has("DEUD", ACME)) == ([], 550_00, 25)
    assert stage.default().state == "closed"


@pytest.mark.slow
def test_trades_due_on_different_days_each_settle_on_time_and_unregistered_ones_do_not_count():
    stage = Stage()
    stage.trade("ALFA", "DEUD", 100, "100", term=1)
    stage.trade("DEUD", "BETA", 100, "98", term=2)
    stage.trade("DEUD", "BETA", 10, "10", OTHER, term=1)
    stage.trade("ALFA", "DEUD", 10, "10", OTHER, term=2)
    stage.deliver("DEUD", 5, OTHER, "early_delivery")
    deliver_early(stage.stamp, stage.trade("DEUD", "BETA", 5, "10", OTHER, term=2))
    stage.run("10:00")
    stage.suspend()
    stage.trade("ALFA", "DEUD", 7, "100")
    stage.run("16:00")
    # It is flat already, and loses 10,000 - 9,800 - 50.
    assert stage.apply().loss.total == 150_00
    stage.deliver("ALFA", 100)
    stage.deliver("ALFA", 10, OTHER)
    stage.pay_in("BETA", 9950)
    stage.run("2025-03-04 08:30")
    assert (stage.has("ALFA"), stage.has("BETA", OTHER)) == (10_000_00, 10)
    stage.run("2025-03-05 08:30")
    assert (stage.has("BETA", ACME), stage.has("BETA", OTHER), stage.has("DEUD")) == (100, 15, 0)
    assert list(outstanding()) == []


@pytest.mark.slow
@pytest.mark.article("377", "452", "3023.02.c", "3035", "4021.III")
def test_an_unpaid_cash_balance_is_unfulfilled_and_its_penalty_joins_the_loss():
    stage = Stage(penalty_factor_late=3, penalty_factor_affected=2)
    stage.trade("ALFA", "DEUD", 100, "100")
    stage.trade("DEUD", "ALFA", 100, "92")
    stage.run("2025-03-04 16:00")
    assert stage.report("suspensions") == []
    stage.run("2025-03-05 17:00")
    assert stage.report("suspensions", "agent", "from") == ["DEUD,2025-03-05 16:00"]
    # 800, and 3 x 9% / 360 of it.
    assert stage.apply().loss.total == 800_60
    stage.run("2025-03-06 08:30")
    assert (stage.has("ALFA"), stage.has("CCV", kind="reserve"), list(outstanding())) == (800_00, 20, [])


@pytest.mark.slow
def test_an_unpaid_cash_settlement_is_met_and_reaches_the_affected():
    stage = Stage(minimum_contribution=1000)
    stage.trade("DEUD", "ALFA", 100, "100")
    stage.run("2025-03-07 15:00")
    stage.trade("VEND", "BETA", 1, "105", term=2)
    stage.run("2025-03-10 10:00")
    # With no bars the price is the mark: 100 x (105 - 100), of which its excess paid 100 at 09:00.
    assert stage.apply().loss.charges == 400_00
    assert (stage.drawn(), stage.has("ALFA")) == (["DEUD,contributions,400.00"], 500_00)


@pytest.mark.slow
@pytest.mark.article("455")
def test_a_clearing_agent_answers_for_its_non_clearing_agent_and_falls_with_it():
    stage = Stage()
    stage.add("CHICO", "DEUD", margin=120, kind="non_clearing")
    stage.unpaid_purchase("CHICO")
    stage.suspend("CHICO")
    for act in (lambda: stage.close_out(-100, 9000, "CHICO"), lambda: stage.apply("CHICO")):
        with pytest.raises(Refusal, match="answers for"):
            act()
    # At a mark of 95 the risk is 500 + 95, and its own 120 leave 475.
    stage.trade("ALFA", "BETA", 1, "95", term=3)
    assert assess(stage.stamp.at, open_positions())[stage["DEUD"].pk].answered_ordinary == 475_00
    stage.run("2025-03-05 16:00")
    assert "DEUD,definitive,2025-03-05 16:00" in stage.report("suspensions", "agent", "kind", "from")
    stage.close_out(-100, 8800, "CHICO")
    stage.apply()
    assert stage.drawn() == [
        "CHICO,contributions,120.00",
        "DEUD,clearing_fund,80.00",
        "DEUD,contributions,1000.00",
    ]


@pytest.mark.article("448")
def test_a_sound_non_clearing_agent_moves_to_its_next_clearing_agent():
    stage = Stage()
    stage.add("CHICO", "DEUD", "BETA", margin=1000, kind="non_clearing")
    stage.trade("VEND", "CHICO", 100, "100")
    stage.run("10:00")
    assert move_agent(stage.stamp, stage.suspend(), stage["CHICO"]) == (stage["BETA"], 1)
    assert stage.apply().loss.total == 0
    stage.deliver("VEND", 100)
    stage.pay_in("CHICO", 10_000)
    stage.run("2025-03-04 08:30")
    assert (stage.has("BETA", ACME), stage.has("DEUD", kind="contributions")) == (100, 1000_00)


def test_a_move_is_written_in_bulk_with_a_line_for_each_side():
    stage = Stage()
    stage.add("CHICO", "DEUD", "BETA", margin=1000, kind="non_clearing")
    hold(stage.stamp, stage.trade("CHICO", "ALFA", 1, "100"))
    for parties in (("VEND", "CHICO"), ("CHICO", "CHICO"), ("VEND", "ALFA")):
        stage.trade(*parties, 1, "100")
    default = stage.suspend()
    with CaptureQueriesContext(connection) as queries:
        assert move_agent(stage.stamp, default, stage["CHICO"]) == (stage["BETA"], 3)
    clearers = Detour.objects.order_by("pk").values_list(
        "seller__clearing_agent__code", "buyer__clearing_agent__code"
    )
    assert list(clearers) == [("BETA", "ALFA"), ("VEND", "BETA"), ("BETA", "BETA")]
    sides = (
        TradeEvent.objects.filter(kind="reassigned").order_by("trade", "pk").values_list("side", flat=True)
    )
    assert list(sides) == ["sell", "buy", "sell", "buy"]
    # The ORM takes ten times as long to write them.
    by_the_orm = ('INSERT INTO "settlement_detour"', 'INSERT INTO "settlement_tradeevent"')
    assert not any(query["sql"].startswith(by_the_orm) for query in queries)


@pytest.mark.slow
def test_its_seller_is_paid_even_if_its_own_buyer_does_not_pay():
    stage = Stage()
    stage.trade("DEUD", "ALFA", 100, "100", OTHER)
    stage.deliver("DEUD", 100, OTHER)
    stage.unpaid_purchase()
    stage.suspend()
    # The unpaid sale counts for its 10,000, so 1,000 of proceeds are all surplus.
    stage.close_out(-100, 1000)
    stage.apply()
    stage.run("2025-03-04 12:00")
    assert stage.has("VEND") == 10_000_00
    stage.pay_in("ALFA", 10_000)
    stage.run("2025-03-04 15:30")
    assert (stage.has("DEUD"), list(outstanding())) == (1000_00, [])


@pytest.mark.slow
def test_a_sale_is_not_settled_in_cash_once_the_waterfall_has_provided_its_shares():
    stage = Stage()
    stage.trade("DEUD", "ALFA", 100, "100")
    stage.pay_in("ALFA", 10_000)
    stage.run("2025-03-07 15:40")
    stage.suspend()
    stage.close_out(100, 10_100)
    stage.apply()
    stage.run("2025-03-10 08:30")
    assert (stage.report("cash_settlements"), stage.has("ALFA", ACME)) == ([], 100)
