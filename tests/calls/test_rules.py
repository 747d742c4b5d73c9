"""The deadlines of a call, and what a deposit pays and undoes. 2025-03-03 is a Monday."""

from datetime import date

import pytest

from ccvportal.rulebook.business_days import Calendar
from ccvportal.rulebook.parameters import Parameters
from guarantees.calls import rules
from guarantees.calls.rules import Arrears, FundCall, Outcome, Relief, Terms
from guarantees.words import Concept
from tests.builders import at
from tests.refusals import refusal_of

CALENDAR = Calendar()
TUESDAY_OFF = Calendar({date(2025, 3, 4): True})
TEN = "2025-03-04 10:00"


def terms(published):
    return Terms(at(published), Parameters(at(published).date()), CALENDAR)


@pytest.mark.article("326", "428", "433", "447", "450", "457")
@pytest.mark.parametrize(
    ("concept", "published", "closing", "hour", "due", "final"),
    [
        (Concept.ORDINARY, "09:30", False, None, "10:00", TEN),
        (Concept.EXTRAORDINARY, "16:30", True, None, TEN, TEN),
        (Concept.ORDINARY, "2025-03-07 16:30", True, None, "2025-03-10 10:00", "2025-03-10 10:00"),
        (Concept.PENALTY, "08:00", False, "12:00", "12:00", TEN),
        (Concept.COVER, "10:00", False, "10:30", "10:30", "10:30"),
        (Concept.CASH_SETTLEMENT, "09:00", False, "10:00", "10:00", "10:00"),
        (Concept.CLEARING_FUND, "09:30", False, None, "2025-03-05 09:30", "2025-03-05 19:30"),
        (Concept.RESTITUTION, "2025-03-06 16:00", False, None, "2025-03-10 16:00", "2025-03-11 02:00"),
    ],
)
def test_each_concept_has_its_two_deadlines(concept, published, closing, hour, due, final):
    found = terms(published).deadlines(concept, closing=closing, due_at=hour and at(hour))
    assert found == (at(due), at(final))


@pytest.mark.parametrize(
    ("scheduled", "published", "due"),
    [
        ("09:00", "09:20", "10:00"),  # Forty minutes are still left.
        ("09:00", "09:50", "10:20"),
        ("09:50", "09:55", "10:05"),  # It only ever had ten minutes.
        ("10:15", "10:15", "10:45"),
    ],
)
def test_a_call_due_at_ten_that_comes_out_late_loses_no_time_by_it(scheduled, published, due):
    assert terms(published).fixed_hour(at("10:00"), at(scheduled)) == at(due)


@pytest.mark.article("327", "332", "433", "444", "447", "449", "450")
@pytest.mark.parametrize(
    ("deadline", "hourly", "outcome"),
    [
        ("10:00", True, Outcome.TEMPORARY_SUSPENSION),
        ("10:00", False, Outcome.OVERDUE),
        (TEN, True, Outcome.DEFINITIVE_SUSPENSION),
        (TEN, False, Outcome.DEFINITIVE_SUSPENSION),
    ],
)
def test_an_hourly_call_suspends_temporarily_and_any_final_deadline_definitively(deadline, hourly, outcome):
    assert (
        rules.outcome_of_deadline(at(deadline), at(TEN), CALENDAR, hourly=hourly, in_outage=False) is outcome
    )


@pytest.mark.parametrize(
    ("calendar", "outcome"), [(CALENDAR, Outcome.HELD_FOR_STAFF), (TUESDAY_OFF, Outcome.MOVED_OFF_HOLIDAY)]
)
def test_a_deadline_in_an_outage_is_held_unless_its_day_became_a_holiday(calendar, outcome):
    assert rules.outcome_of_deadline(at(TEN), at(TEN), calendar, hourly=True, in_outage=True) is outcome


def test_a_deadline_on_a_holiday_keeps_its_hour():
    assert rules.off_holiday(at(TEN), TUESDAY_OFF) == at("2025-03-05 10:00")


@pytest.mark.article("444")
@pytest.mark.parametrize(
    ("now", "last", "refused"),
    [
        ("09:45", "2025-03-10 10:00", "10:00"),
        ("09:45", "2025-03-10 10:00", "2025-03-10 10:01"),
        ("09:45", "2025-03-10 10:00", "2025-03-08 10:00"),
        ("11:00", "2025-03-10 11:00", "10:30"),
    ],
)
def test_an_extension_ends_on_a_business_day_within_a_week(now, last, refused):
    rules.check_extension(at("10:00"), at(last), at(now), CALENDAR)
    assert (
        refusal_of(rules.check_extension, at("10:00"), at(refused), at(now), CALENDAR).code == "bad_deadline"
    )


@pytest.mark.parametrize(
    ("concept", "until", "final"),
    [
        (Concept.ORDINARY, "12:00", TEN),
        (Concept.ORDINARY, "2025-03-04 12:00", "2025-03-04 12:00"),
        (Concept.CLEARING_FUND, "2025-03-04 12:00", "2025-03-04 22:00"),
    ],
)
def test_an_extension_moves_the_final_deadline_only_as_far_as_it_must(concept, until, final):
    assert terms("09:45").final_after_extension(concept, at(TEN), at(until)) == at(final)


def test_a_deposit_is_in_time_up_to_the_deadline_and_nothing_else_ever_is():
    arrivals = [at("10:00"), at("10:00:01"), None]
    assert [rules.arrived_in_time(each, at("10:00")) for each in arrivals] == [True, False, False]


@pytest.mark.article("443", "444", "449")
@pytest.mark.parametrize(
    ("paid_in_time", "arrears", "relief"),
    [
        (False, Arrears(), Relief.LIFTED),
        (False, Arrears(owes_margin=True), Relief.NONE),
        (True, Arrears(), Relief.ANNULLED),
        (True, Arrears(owes_margin=True), Relief.ANNULLED),
        (True, Arrears(owes_margin=True, missed_hourly_call=True), Relief.NONE),
    ],
)
def test_a_temporary_suspension_lasts_until_all_margin_is_paid(paid_in_time, arrears, relief):
    assert rules.relief_on_cover(arrears, definitive=False, paid_in_time=paid_in_time) is relief


@pytest.mark.parametrize(
    ("paid_in_time", "arrears", "relief"),
    [
        (False, Arrears(), Relief.NONE),
        (True, Arrears(), Relief.ANNULLED),
        (True, Arrears(missed_final_deadline=True), Relief.NONE),
        (True, Arrears(owes_margin=True, missed_hourly_call=True), Relief.REDUCED_TO_TEMPORARY),
    ],
)
def test_only_a_deposit_that_was_in_time_undoes_a_definitive_suspension(paid_in_time, arrears, relief):
    assert rules.relief_on_cover(arrears, definitive=True, paid_in_time=paid_in_time) is relief


@pytest.mark.article("417", "421")
@pytest.mark.parametrize(
    ("cash", "gain", "paid"),
    [
        (40, 40, (40, 0, 0)),
        (350, 350, (100, 200, 50)),
        (0, 500, (0, 200, 0)),  # Securities pay nothing of the extraordinary call, nor of charges.
        (150, 400, (100, 200, 50)),  # The cash lets 250 more of securities count within their cap.
    ],
)
def test_a_deposit_pays_extraordinary_in_cash_and_then_ordinary(cash, gain, paid):
    assert rules.pay_margin(100, 200, cash=cash, gain=gain) == paid


def test_charges_are_paid_by_concept_and_then_oldest_first():
    in_order = [
        (Concept.COVER, 9),
        (Concept.PENALTY, 3),
        (Concept.PENALTY, 4),
        (Concept.CASH_SETTLEMENT, 2),
        (Concept.GENERAL_CALL, 1),
    ]
    places = [rules.place_of_charge(*charge) for charge in in_order]
    assert places == sorted(set(places))


def test_a_deposit_into_the_clearing_fund_pays_the_call_that_is_due_first():
    calls = [FundCall(Concept.CLEARING_FUND, at(TEN), 500), FundCall(Concept.RESTITUTION, at("12:00"), 300)]
    assert rules.pay_clearing_fund(calls, 400) == {Concept.RESTITUTION: 300, Concept.CLEARING_FUND: 100}
