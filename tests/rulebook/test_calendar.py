from datetime import date

import pytest
from django.core.management import call_command

from ccvportal.common.refusals import Refusal
from ccvportal.rulebook.business_days import Calendar, add_months
from ccvportal.rulebook.calendar import business_calendar, change_day
from tests.builders import at, install, stamp


@pytest.mark.article("1004")
def test_the_command_prints_the_bank_holidays_that_fall_on_weekdays(capsys):
    call_command("calendar", "2024")
    days = ["01-01", "02-05", "03-18", "03-28", "03-29", "05-01", "09-16", "10-01", "11-18", "12-12", "12-25"]
    assert capsys.readouterr().out.split() == [f"2024-{day}" for day in days]


@pytest.mark.article("1004")
def test_counting_skips_holy_week():
    calendar = Calendar()
    assert calendar.add(date(2024, 3, 26), 2) == date(2024, 4, 1)
    assert calendar.add(date(2024, 4, 1), -1) == date(2024, 3, 27)
    assert calendar.between(date(2024, 3, 26), date(2024, 4, 2)) == 3
    assert calendar.last_of_month(date(2024, 3, 1)) == date(2024, 3, 27)


def test_hours_pass_only_on_business_days():
    assert Calendar().add_hours(at("2025-03-14 09:30"), 48) == at("2025-03-19 09:30")


def test_a_month_after_the_31st_is_the_last_day_of_a_shorter_one():
    assert add_months(date(2024, 1, 31), 1) == date(2024, 2, 29)


def test_it_does_not_guess_outside_its_years():
    with pytest.raises(Refusal, match="2001 to 2100"):
        Calendar().is_business_day(date(1999, 1, 4))


def test_staff_close_and_reopen_a_coming_day_but_not_today(db):
    install("demo")
    change_day(stamp(), date(2025, 3, 5), is_holiday=True, source="CNBV")
    assert business_calendar().add(date(2025, 3, 4), 1) == date(2025, 3, 6)
    change_day(stamp(), date(2025, 3, 5), is_holiday=False, source="CNBV")
    assert business_calendar().add(date(2025, 3, 4), 1) == date(2025, 3, 5)
    with pytest.raises(Refusal, match="after today"):
        change_day(stamp(), date(2025, 3, 3), is_holiday=True, source="CNBV")
