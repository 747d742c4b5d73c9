"""A fine's amount, its payment, its reconsideration and its refund."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest

from ccvportal.discipline.cases import summary
from ccvportal.discipline.cases.submissions import Submission
from ccvportal.discipline.sanctions.measures import has_open_matters, unit_on
from ccvportal.discipline.sanctions.reports import sanctions
from ccvportal.discipline.sanctions.rules import refund_interest
from ccvportal.ledger.accounts import RESERVE
from ccvportal.ledger.balances import balance
from guarantees.calls.debts import unpaid_debts
from tests import builders
from tests.builders import stamp
from tests.cases.court import TO_SERVED, refused


@pytest.mark.parametrize(
    ("unit", "day", "centavos"),
    [
        ("minimum_wage", "2021-06-01", 141_70),
        ("minimum_wage", "2024-12-31", 248_93),
        ("minimum_wage", "2025-01-01", 278_80),
        ("minimum_wage", "2026-01-30", 315_04),
        ("uma", "2025-01-31", 108_57),
        ("uma", "2025-02-01", 113_14),
        ("uma", "2022-01-31", 89_62),
    ],
)
def test_the_unit_on_a_day(db, unit, day, centavos):
    builders.parameters(fine_unit=unit)
    assert unit_on(date.fromisoformat(day)) == (unit, centavos)


def test_the_value_is_that_of_the_day_of_the_breach(court):
    assert court.open("603.I", "2024-12-31").run(TO_SERVED).case.measure.amount == 50 * 248_93


@pytest.mark.article("611", "616.IV")
def test_a_fine_is_paid_into_the_reserve_in_parts_and_never_over(court):
    court.open("603.I").run(TO_SERVED).do("officer", "record_payment", amount=10_000_00)
    assert "$3,940.00" in refused("bad_amount", court.do, "officer", "record_payment", amount=3_940_01)
    assert "616.IV" in refused("fine_unpaid", court.do, "alfa", "reconsider")
    court.lapse()
    assert has_open_matters(court.alfa)
    court.do("officer", "record_payment", amount=3_940_00)
    assert balance(RESERVE) == 50 * 278_80
    assert not has_open_matters(court.alfa)


@pytest.mark.article("615", "616.III")
@pytest.mark.parametrize(
    ("when", "code"),
    [
        ("2025-03-04 08:29", "outside_hours"),
        ("2025-03-04 08:30", None),
        ("2025-03-04 17:31", "outside_hours"),
        ("2025-03-10 17:30", None),
        ("2025-03-10 17:31", "term_lapsed"),
        ("2025-03-11 09:00", "term_lapsed"),
    ],
)
def test_the_hours_and_term_of_a_reconsideration(court, when, code):
    court.open("603.I").run(f"{TO_SERVED} officer:record_payment")
    if code:
        assert "article 615" in refused(code, court.do, "alfa", "reconsider", at=when)
    else:
        assert court.do("alfa", "reconsider", at=when).target == "reconsidering"
        refused("out_of_order", court.do, "alfa", "reconsider")


@pytest.mark.article("615", "616.I")
@pytest.mark.parametrize("missing", ["text", "signer", "position"])
def test_a_reconsideration_has_the_contents_of_615(court, missing):
    court.open("603.I").run(f"{TO_SERVED} officer:record_payment")
    assert "615" in refused("incomplete", court.do, "alfa", "reconsider", **{missing: ""})


@pytest.mark.article("617.II", "619")
def test_a_lowered_fine_is_refunded_with_interest(court):
    court.open("603.I").do("director", "report", days=150)
    court.run("committee:confirm director:impose alfa:acknowledge officer:record_payment alfa:reconsider")
    refused("fine_out_of_range", court.do, "committee", "modify_fine", days=49)
    court.do("committee", "modify_fine", days=50)
    court.run("alfa:acknowledge")
    entry = court.do("director", "refund", at="2025-03-21 10:00", rate=Decimal(10))
    assert entry.details == {"rate": "10", "amount": 27_880_00, "interest": 139_40}  # 18 days of 360
    assert balance(RESERVE) == 13_940_00 - 139_40
    assert list(sanctions(None)) == [("ALFA", "603.I", "B", date(2025, 3, 6), "13940.00", "13940.00")]


def test_what_the_reserve_cannot_refund_stays_owed_until_cash_arrives(court):
    court.open("603.I").run(f"{TO_SERVED} officer:record_payment alfa:reconsider committee:revoke_fine")
    court.run("alfa:acknowledge")
    court.do("director", "refund", at="2025-03-07 10:00", rate=Decimal(9))
    assert [(debt.agent, debt.unpaid) for debt in unpaid_debts()] == [(court.alfa, 13_94)]
    assert (balance(RESERVE), list(sanctions(None))) == (0, [])
    court.open("603.I").run(f"{TO_SERVED} officer:record_payment")
    assert (list(unpaid_debts()), balance(RESERVE)) == ([], 13_940_00 - 13_94)


@pytest.mark.article("618")
def test_a_raised_fine_has_three_more_days(court):
    court.open("603.I").run(f"{TO_SERVED} officer:record_payment alfa:reconsider")
    court.do("committee", "modify_fine", days=60)
    court.do("alfa", "acknowledge", at="2025-03-14 10:00")
    assert (court.case.measure.outstanding, court.case.measure.pay_by) == (2_788_00, date(2025, 3, 20))


@pytest.mark.article("619")
def test_interest_runs_from_the_payments_that_are_given_back():
    payments = [(date(2025, 1, 1), 1_000_00), (date(2025, 1, 11), 1_000_00)]
    # 1,000 for 10 days and 500 for 20, at 36% a year: 0.1% a day.
    assert refund_interest(1_500_00, payments, Fraction(36, 100), date(2025, 1, 21)) == 20_00


@pytest.mark.article("608")
def test_by_infraction_the_oldest_comes_first(court):
    court.open("603.I", "2025-01-15").open("603.I", "2024-12-16").open("604.02.I")
    for days in (100, 50):
        summary.impose(stamp("10:00"), court.alfa, "603.I", days)
    assert [row[4] for row in sanctions(None)] == ["24893.00", "13940.00"]
    refused("needs_procedure", summary.impose, stamp(), court.alfa, "604.02.I", 8000)
    refused("bad_amount", summary.pay_fine, stamp(), court.alfa, "603.I", 38_833_01)
    summary.pay_fine(stamp("11:00"), court.alfa, "603.I", 30_000_00)
    assert [row[5] for row in sanctions(None)] == ["24893.00", "5107.00"]
    given = Submission(text="Grounds", signer="Name", position="Counsel")
    summary.reconsider(stamp("12:00"), court.alfa, "603.I", given)
    refused("fine_unpaid", summary.reconsider, stamp("12:00"), court.alfa, "603.I", given)
