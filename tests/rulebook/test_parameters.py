from datetime import date, time

import pytest

from ccvportal.common.refusals import Refusal
from ccvportal.rulebook.parameters import Parameters, definitions, parameters_on, set_parameter
from tests import builders
from tests.builders import install, stamp
from tests.clients import portal


def test_every_default_is_a_value_of_its_kind_and_has_a_source():
    for definition in definitions().values():
        assert definition.source
        for text in (definition.default, *definition.amendments.values()):
            definition.kind.parse(text)


@pytest.mark.parametrize(("day", "days"), [("2002-04-08", 2), ("2024-05-24", 2), ("2024-05-27", 1)])
def test_a_default_is_dated(day, days):
    assert Parameters(date.fromisoformat(day)).integer("settlement_days") == days


def test_cycles_run_every_quarter_of_an_hour():
    times = Parameters(date(2025, 3, 3)).times("cycle_times")
    assert (times[0], times[1], times[-1], len(times)) == (time(8, 30), time(8, 45), time(15, 30), 29)


def test_a_row_overrides_later_amendments_too_but_not_earlier_days(db):
    set_parameter(stamp(), "settlement_days", "3", date(2023, 1, 2), "test")
    days = [parameters_on(date(year, 6, 1)).integer("settlement_days") for year in (2022, 2023, 2025)]
    assert days == [2, 3, 3]


def test_an_assumed_value_stays_assumed_until_it_is_set(db):
    assert parameters_on(date(2025, 3, 3)).is_assumed("closing_time")
    set_parameter(stamp(), "closing_time", "16:30", date(2025, 3, 3), "board")
    assert not parameters_on(date(2025, 3, 3)).is_assumed("closing_time")


def test_a_change_without_notice_names_the_first_day_allowed(db):
    install("demo")
    with pytest.raises(Refusal, match="2025-03-18"):  # Ten business days, and the 17th is a holiday.
        set_parameter(stamp(), "margin_flat_rate", "0.30", date(2025, 3, 14), "committee")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("settlement_days", "1.5"),
        ("settlement_days", "-1"),
        ("settlement_days", "1e3"),
        ("closing_time", "25:00"),
        ("cycle_times", "08:30-15:30/0"),
        ("cycle_times", "15:30-08:30/15"),
        ("minimum_contribution", "0.001"),
    ],
)
def test_a_bad_value_is_refused_with_what_to_type(db, name, value):
    with pytest.raises(Refusal, match="; give "):
        set_parameter(stamp(), name, value, date(2025, 3, 3), "test")


@pytest.mark.django_db
def test_a_yearly_value_is_out_of_date_until_that_years_is_set():
    """The last UMA in hand holds from 1 February 2026."""
    assert parameters_on(date(2027, 1, 31)).out_of_date_since("uma") is None
    assert parameters_on(date(2027, 2, 1)).out_of_date_since("uma") == date(2027, 2, 1)
    builders.install("demo", now="2027-01-04 07:00")
    client = portal(builders.user("raul", "risk"))
    assert "Fines use the old one" in client.get("/console/").text
    set_parameter(builders.stamp("2026-12-15 09:00"), "minimum_wage", "350", date(2027, 1, 1), "CONASAMI")
    assert "Fines use the old one" not in client.get("/console/").text


@pytest.mark.parametrize("typed", ["2,000,000.00", "$2,000,000.00", "2000000.00"])
def test_money_may_be_typed_as_people_write_it(db, typed):
    builders.install()
    row = set_parameter(builders.stamp(), "minimum_contribution", typed, date(2025, 6, 2), "Acta 1")
    assert row.value == "2000000.00"
    assert parameters_on(date(2025, 6, 2)).integer("minimum_contribution") == 2_000_000_00


@pytest.mark.parametrize("typed", ["1,50", "2.000.000,00", "20,00,000", "0,500", "2,000.005", "-1,000"])
def test_a_comma_that_groups_no_thousands_is_refused(db, typed):
    with pytest.raises(Refusal, match="such as 1,000,000"):
        set_parameter(builders.stamp(), "minimum_contribution", typed, date(2025, 6, 2), "Acta 1")
