from datetime import date, time

import pytest

from ccvportal.common.refusals import BadRows, Refusal
from ccvportal.operations.timetable.holidays import change_day
from settlement.models import Batch, Trade
from settlement.positions.for_margin import open_positions
from settlement.trades.amendments import cancel_trade, correct_trade
from settlement.trades.checking import checked_trades
from settlement.trades.intake import Received, receive_trades
from tests.builders import stamp
from tests.small_market import TUESDAY, Market, trade_sheet


def problems(sheet):
    with pytest.raises(BadRows) as refused:
        receive_trades(stamp("10:00"), sheet)
    return [(problem.row, problem.column) for problem in refused.value.problems]


@pytest.fixture
def market(sound_books):
    return Market("ALFA", "BETA", "GAMA")


@pytest.mark.article("317")
def test_every_bad_row_is_named_and_nothing_is_loaded(market):
    receive_trades(stamp("09:30"), trade_sheet({"folio": 77}))
    sheet = trade_sheet(
        {},
        {"seller": "NADIE"},
        {"security": "1_NADA_A"},
        {"quantity": 0},
        {"quantity": -5},
        {"quantity": 10**30},
        {"price": 0},
        {"trade_date": date(2025, 3, 1)},
        {"trade_date": date(2025, 3, 4)},
        {"trade_date": date(1990, 3, 5)},
        {"exchange": "NYSE"},
        {"term": 31},
        {"quantity": 10**12, "price": 1_000_001},
        {"folio": 1, "quantity": 101},
        {"folio": 77, "buyer": "GAMA"},
    )
    columns = [
        "seller",
        "security",
        *["quantity"] * 3,
        "price",
        *["trade_date"] * 3,
        "exchange",
        "term",
        "quantity",
    ]
    assert problems(sheet) == list(enumerate([*columns, "folio", "folio"], 3))
    assert Trade.objects.count() == 1


def test_the_same_file_again_changes_nothing(market):
    sheet = trade_sheet(*[{}] * 60, {"folio": 1}, {"folio": 1, "exchange": "BIVA"})
    assert receive_trades(stamp("09:30"), sheet) == Received(new=61, repeated=1)
    assert receive_trades(stamp("09:45"), sheet) == Received(new=0, repeated=62)
    assert list(Batch.objects.values_list("trades", "amount")) == [(61, 61 * 100_000)]


def test_an_agent_that_has_left_cannot_trade(market):
    type(market["BETA"]).objects.filter(code="BETA").update(ends_on=date(2025, 3, 3))
    assert problems(trade_sheet({})) == [(2, "buyer")]


@pytest.mark.article("317.VIII")
def test_a_trades_own_term_wins_and_a_new_holiday_moves_its_due_date(market):
    receive_trades(stamp("09:30"), trade_sheet({}, {"term": 0}, {"term": 3}))

    def due():
        return [day.day for day in Batch.objects.order_by("term").values_list("due", flat=True)]

    assert due() == [3, 4, 6]
    assert change_day(stamp("10:00"), date(2025, 3, 4), is_holiday=True, source="CNBV") == 2
    assert due() == [3, 5, 7]


def test_a_correction_replaces_the_trade_and_a_resend_does_not_undo_it(market):
    receive_trades(stamp("09:00"), trade_sheet({}))
    corrected = checked_trades(trade_sheet({"quantity": 40}), date.max)
    assert correct_trade(stamp("09:10"), Trade.objects.get(), corrected, "fix")
    assert not correct_trade(stamp("09:11"), Trade.objects.latest("id"), corrected, "fix")
    assert receive_trades(stamp("09:12"), trade_sheet({})).new == 0
    assert sorted(open_positions().ordinary.quantity) == [-40, 40]
    market.run(f"{TUESDAY} 08:00")
    assert sorted(open_positions().ordinary.quantity) == [-40, 40]
    with pytest.raises(Refusal, match="is registered"):
        cancel_trade(market.stamp, Trade.objects.latest("id"))


@pytest.mark.article("3023.01")
@pytest.mark.parametrize(("days", "due"), [(1, "2025-03-04"), (2, "2025-03-05")])
def test_a_trade_with_no_term_falls_due_at_the_end_of_the_ordinary_period(db, days, due):
    made_on_monday = Market("ALFA", "BETA", settlement_days=days).trade("ALFA", "BETA", 100, "10")
    assert str(made_on_monday.batch.due) == due


def test_a_trade_may_be_ahead_of_the_clock_by_five_minutes_and_no_more(market):
    late = trade_sheet({"time": time(10, 5)}, {"time": time(10, 5, 1)}, {"time": time(14, 30)})
    assert problems(late) == [(3, "time"), (4, "time")]  # The file arrives at 10:00.
    assert receive_trades(stamp(f"{TUESDAY} 08:00"), late).new == 3
