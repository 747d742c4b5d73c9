"""Articles 803 to 807. 2025-02-03 is a holiday, so January's statements go out on the 4th."""

from datetime import date
from decimal import Decimal

import pytest

from ccvportal.agents import members
from ccvportal.billing import arrears, payments
from ccvportal.billing.models import Statement
from ccvportal.billing.statement_sheet import sheet_of
from ccvportal.billing.statements import issue_due_statements
from ccvportal.common.models import Notice
from ccvportal.common.refusals import Refusal
from ccvportal.ledger.models import Transfer
from ccvportal.replay.actions import ACTIONS
from ccvportal.replay.event import Event
from ccvportal.rulebook.parameters import check_value, set_parameter
from tests import builders
from tests.builders import stamp
from tests.small_market import Market

pytestmark = pytest.mark.django_db
FEBRUARY_4, MARCH_3, APRIL_1 = "2025-02-04 16:30", "2025-03-03 16:30", "2025-04-01 16:30"


@pytest.fixture
def alfa():
    """It clears for NOVA, so each owes 2,000 a month."""
    builders.install("demo", "2025-01-30 07:00")
    made = builders.agent("ALFA")
    builders.agent("NOVA", sponsors=[made])
    return made


def close(*moments):
    return [issue_due_statements(stamp(moment)) for moment in moments]


def lines(number):
    return list(Statement.objects.get(number=number).lines.values_list("concept", "amount"))


@pytest.mark.article("803.III", "806", "807")
def test_january_carries_the_rent_and_vat_and_is_due_in_five_business_days(alfa):
    builders.rate("FIX", "2025-01-31", "20.6068")
    assert close("2025-01-31 16:30", FEBRUARY_4, "2025-02-05 16:30") == [0, 2, 0]
    statement = alfa.statements.get()
    assert lines("2025-01-1-ALFA") == [("risk_management", 2_000_00), ("system_rent", 51_517_00)]
    assert (statement.vat, statement.total, statement.due_on) == (8_562_72, 62_079_72, date(2025, 2, 11))


def test_the_rent_waits_for_that_very_days_fix_and_is_billed_once(alfa):
    builders.rate("FIX", "2025-01-30", "20.4497")
    builders.rate("FIX", "2025-02-04", "20.5")
    assert close(FEBRUARY_4, "2025-02-05 16:30") == [2, 0]
    assert lines("2025-01-1-ALFA") == [("risk_management", 2_000_00)]
    builders.rate("FIX", "2025-01-31", "20")
    assert close("2025-02-06 16:30", "2025-02-07 16:30") == [2, 0]
    assert lines("2025-01-2-ALFA") == [("system_rent", 50_000_00)]
    assert Statement.objects.get(number="2025-01-2-ALFA").due_on == date(2025, 2, 13)
    assert len(arrears.overdue_dates(date(2025, 2, 20))[alfa.pk]) == 1


def test_no_month_before_the_first_is_billed(alfa):
    builders.install("demo", "2025-02-04 07:00")
    assert close(FEBRUARY_4, MARCH_3) == [0, 2]
    assert alfa.statements.get().month == date(2025, 2, 1)


@pytest.mark.article("806")
def test_the_surcharge_is_simple_and_on_fees_before_vat(alfa):
    close(FEBRUARY_4, MARCH_3, APRIL_1)
    assert lines("2025-02-1-ALFA") == [("risk_management", 2_000_00), ("surcharge", 40_00)]
    assert lines("2025-03-1-ALFA") == [
        ("risk_management", 2_000_00),
        ("surcharge", 40_00),
        ("surcharge", 40_00),
    ]


@pytest.mark.article("806", "807")
def test_a_payment_goes_to_the_oldest_and_lessens_the_surcharge(alfa):
    close(FEBRUARY_4, MARCH_3)
    # January's 2,320.00, and half of February's 2,366.40.
    payments.record_payment(stamp("2025-03-20 10:00"), alfa, 2_320_00 + 1_183_20, reference="SPEI1")
    close(APRIL_1)
    assert lines("2025-03-1-ALFA") == [("risk_management", 2_000_00), ("surcharge", 20_00)]
    sheet = sheet_of(Statement.objects.get(number="2025-03-1-ALFA"))
    assert sheet.received[0].applied_to == ["2025-01-1-ALFA ($2,320.00)", "2025-02-1-ALFA ($1,183.20)"]
    assert (sheet.earlier_balance, sheet.to_pay) == (1_183_20, 1_183_20 + 2_343_20)
    assert sheet_of(Statement.objects.get(number="2025-02-1-ALFA")).earlier_balance == 2_320_00
    assert not Transfer.objects.exists()


def test_fees_paid_in_a_replay_bear_no_surcharge(alfa):
    close(FEBRUARY_4)
    for row in (2, 3):
        half = Event(stamp("2025-02-11 10:00"), row, "pay_fees", alfa, None, None, Decimal("1160"), None)
        ACTIONS["pay_fees"](half)
    close(MARCH_3)
    assert lines("2025-02-1-ALFA") == [("risk_management", 2_000_00)]


def test_arrears_begin_the_day_after_the_due_date_and_count_months(alfa):
    close(FEBRUARY_4, MARCH_3, APRIL_1, "2025-05-02 16:30")
    days = [date(2025, 2, 11), date(2025, 2, 12), date(2025, 5, 9), date(2025, 5, 12)]
    assert [len(arrears.overdue_dates(day).get(alfa.pk, [])) for day in days] == [0, 1, 3, 4]


def test_paying_too_much_is_a_credit_and_calls_off_the_reminder(alfa):
    close(FEBRUARY_4)
    payments.record_payment(stamp("2025-02-05 10:00"), alfa, 5_000_00)
    close(MARCH_3)
    assert arrears.account_of(alfa, date(2025, 3, 31)).balance == 2 * 2_320_00 - 5_000_00
    for number in ("2025-01-1-ALFA", "2025-02-1-ALFA"):
        assert Notice.objects.filter(subject=f"statement/{number}").latest("id").deadline is None


def test_a_transfer_is_recorded_once_until_it_is_reversed(alfa):
    payments.record_payment(stamp(), alfa, 100_00, reference="SPEI1")
    with pytest.raises(Refusal, match="already recorded"):
        payments.record_payment(stamp(), alfa, 100_00, reference="SPEI1")
    payments.reverse_payment(stamp(), alfa, "SPEI1", "It was 10.00")
    with pytest.raises(Refusal, match="no standing payment"):
        payments.reverse_payment(stamp(), alfa, "SPEI1", "Again")
    payments.record_payment(stamp(), alfa, 10_00, reference="SPEI1")
    assert arrears.account_of(alfa, stamp().day).balance == -10_00


@pytest.mark.parametrize(
    ("amount", "day", "code"),
    [(0, None, "bad_amount"), (10**15, None, "bad_amount"), (1, date(2025, 3, 4), "future_date")],
)
def test_a_payment_that_cannot_be_is_refused(alfa, amount, day, code):
    with pytest.raises(Refusal) as refusal:
        payments.record_payment(stamp(), alfa, amount, day)
    assert refusal.value.code == code


@pytest.mark.article("803.II")
def test_a_contract_is_charged_once_for_each_month_that_it_touches(alfa):
    beta, nova = builders.agent("BETA"), members.agent_by_code("NOVA")
    members.sponsor(stamp("2025-01-30 09:00"), nova, beta, 2, date(2025, 2, 1))
    members.reorder_sponsors(stamp("2025-02-05 09:00"), nova, [beta, alfa], date(2025, 2, 10))
    members.end_sponsorship(stamp("2025-02-20 09:00"), beta.sponsored.get(ends_on=None), date(2025, 3, 1))
    close(FEBRUARY_4, MARCH_3, APRIL_1)
    assert list(nova.statements.order_by("id").values_list("fees", flat=True)) == [
        2_000_00,
        4_000_00,
        2_000_00,
    ]
    assert list(beta.statements.order_by("id").values_list("fees", flat=True)) == [0, 2_000_00, 0]


@pytest.mark.article("802")
def test_a_tariff_needs_a_months_notice_and_never_reaches_back(alfa):
    with pytest.raises(Refusal, match="2025-02-28"):
        set_parameter(stamp("2025-01-30 09:00"), "fee_sponsorship", "3000", date(2025, 2, 27), "Board")
    set_parameter(stamp("2025-01-30 09:00"), "fee_sponsorship", "3000", date(2025, 2, 28), "Board")
    close(FEBRUARY_4, MARCH_3, APRIL_1)
    assert list(alfa.statements.order_by("id").values_list("fees", flat=True)) == [
        2_000_00,
        2_000_00,
        3_000_00,
    ]


@pytest.mark.parametrize("table", ["", "5:0.1:0", "0:0.1:0; 0:0.2:0", "0:2:0", "0:0.1", "0:0.1:0.001"])
def test_a_band_table_that_cannot_be_read_is_refused(table):
    with pytest.raises(Refusal, match="rising bands"):
        check_value("fee_clearing_bands", table)


@pytest.mark.slow
@pytest.mark.article("801", "803")
def test_trading_and_lateness_are_billed_by_the_timetable_at_the_close():
    """ALFA is late from March 28 into April on two sales of one security and due date."""
    market = Market("ALFA", "BETA", "GAMA", fee_clearing_bands="0:0.01:5; 3000:0.001:20", cycle_times="15:30")
    market.add("NOVA", "GAMA")
    builders.install("replay", "2025-03-27 09:00")
    market.trade("ALFA", "BETA", 100, "10")
    market.trade("ALFA", "NOVA", 200, "10")
    market.run("2025-03-28 09:00")
    market.pay_in("BETA", 1000)
    market.pay_in("GAMA", 2000)
    market.run("2025-04-01 16:29")
    assert market.report("fees") == []
    market.run("2025-04-01 16:30")
    assert market.report("fees", "agent", "concept", "amount") == [
        "ALFA,clearing,23.00",
        "ALFA,late_processing,500.00",
        "ALFA,risk_management,4000.00",
        "BETA,clearing,15.00",
        "BETA,risk_management,4000.00",
        "GAMA,risk_management,2000.00",
        "NOVA,clearing,25.00",
        "NOVA,risk_management,2000.00",
    ]
    close("2025-05-02 16:30")
    assert {concept for concept, _amount in lines("2025-04-1-ALFA")} == {"surcharge"}
