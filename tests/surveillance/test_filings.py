"""Calendars, missed deadlines and escalations."""

from datetime import date

import pytest
from django.db import connection

from ccvportal.common.models import Notice
from ccvportal.discipline.cases import summary
from ccvportal.discipline.models import Case, Filing
from ccvportal.discipline.surveillance import audits, filings, schedule
from ccvportal.discipline.surveillance.watch import survey
from ccvportal.operations.timetable.scheduler import simulate_until
from ccvportal.registry import departures
from tests import builders
from tests.builders import at, stamp
from tests.cases.court import TO_PUBLISH, Court, openings, pdf, refused
from tests.clients import api
from tests.small_market import SPARSE


@pytest.fixture
def alfa(db):
    builders.install("replay", "2025-01-30 07:00")
    return builders.agent("ALFA")


def file(agent, kind, when):
    moment = stamp(when)
    return filings.deliver(moment, schedule.next_owed(agent, kind, moment.day), pdf()).filing


def found(**where):
    return [(case.infraction, str(case.deadline)) for case in Case.objects.filter(**where).order_by("id")]


@pytest.mark.article("307", "505", "506", "508")
def test_a_year_s_calendar(alfa):
    beta, nova = builders.agent("BETA"), builders.agent("NOVA", sponsors=[alfa])
    alfa.in_group = True

    def year(agent):
        owed = schedule.calendar_of([agent], date(2025, 1, 30), months=11)
        return [f"{filing.due:%m-%d} {filing.kind}" for filing in owed]

    assert year(alfa) == [
        *("01-31 307", "01-31 505.I", "03-31 508", "04-30 505.I", "05-30 505.II", "05-30 505.III"),
        *("05-30 505.IV", "05-30 506", "07-31 307", "07-31 505.I", "10-31 505.I", "11-28 506"),
    ]
    assert set(year(alfa)) - set(year(beta)) == {"05-30 505.III", "05-30 506", "11-28 506"}
    assert year(nova) == []
    refused("nothing_to_file", file, nova, "307", "2025-01-30 10:00")


def test_the_last_business_day_of_march_2024_was_before_easter(db):
    builders.install("replay", "2024-03-01 07:00")
    builders.agent("ALFA")
    openings("2024-03-27", "2024-04-01")
    assert found() == [("602.VII", "2024-03-27")]


def test_nothing_is_owed_from_before_the_first_day(db):
    builders.install("replay", "2025-02-04 07:00")
    alfa = builders.agent("ALFA")
    openings("2025-02-04", "2025-02-05")
    assert found() == []
    assert file(alfa, "307", "2025-02-05 10:00").due == date(2025, 7, 31)


def test_the_timetable_finds_missed_filings_at_the_next_opening(alfa):
    builders.parameters(**SPARSE, minimum_contribution=0, clearing_fund_minimum=0)
    simulate_until(at("2025-02-04 07:59"))  # Friday 31 January was their last day, and Monday is a holiday.
    assert found() == []
    simulate_until(at("2025-02-04 08:00"))
    assert found() == [("603.V", "2025-01-31"), ("602.IV", "2025-01-31")]


def test_a_filing_is_in_time_until_midnight_and_late_before_the_next_opening(alfa):
    file(alfa, "307", "2025-01-31 23:59")
    assert file(alfa, "505.I", "2025-02-01 00:00").due == date(2025, 1, 31)
    openings("2025-02-04", "2025-02-06")
    assert found() == [("602.IV", "2025-01-31")]
    assert ["Delivered at", "2025-02-01 00:00"] in Case.objects.get().evidence


def test_each_missed_filing_is_its_own_breach_even_after_months_without_an_opening(alfa):
    openings("2025-06-02")
    assert [code for code, _day in found()] == ["603.V", "602.IV", "602.VII", "602.IV", "602.IV", "602.IV"]
    dues = [str(file(alfa, "505.I", "2025-06-02 10:00").due) for _count in range(3)]
    assert dues == ["2025-01-31", "2025-04-30", "2025-07-31"]


def test_a_filing_returned_with_no_more_time_was_never_delivered(alfa):
    file(alfa, "505.I", "2025-01-30 10:00")
    filing = file(alfa, "307", "2025-01-30 10:00")
    refused("already_delivered", filings.deliver, stamp("2025-01-30 11:00"), filing, pdf())
    openings("2025-02-04")
    refused("incomplete", filings.review, stamp("2025-02-04 10:00"), filing.reference, accept=False)
    filings.review(
        stamp("2025-02-04 10:00"), filing.reference, accept=False, reason="Unsigned", business_days=0
    )
    assert found() == []
    openings("2025-02-05")
    assert found() == [("603.V", "2025-01-31")]


@pytest.mark.article("307")
@pytest.mark.parametrize(
    ("again", "missed"), [("2025-02-11 23:59", []), ("2025-02-12 07:00", ["2025-02-11"])]
)
def test_a_timely_filing_that_is_returned_late_has_five_business_days(alfa, again, missed):
    reference = file(alfa, "307", "2025-01-30 10:00").reference
    openings("2025-02-04")
    filings.review(stamp("2025-02-04 10:00"), reference, accept=False, reason="Unsigned")
    # From Tuesday 4 February: the 5th, 6th, 7th, 10th and 11th.
    assert Notice.objects.latest("id").text.endswith("Deliver it again by 2025-02-11.")
    openings("2025-02-05", "2025-02-11")
    assert file(alfa, "307", again).first_due == date(2025, 1, 31)
    openings("2025-02-12")
    assert [day for _code, day in found(infraction="603.V")] == missed


@pytest.mark.article("611.01")
def test_a_late_filing_that_is_returned_stays_late_but_has_time_to_avoid_a_second_measure(alfa):
    openings("2025-02-04")
    summary.impose(stamp("2025-02-05 10:00"), alfa, "603.V", 100)  # It has until 5 March.
    reference = file(alfa, "307", "2025-03-05 10:00").reference
    returned = filings.review(stamp("2025-03-06 10:00"), reference, accept=False, reason="Unsigned")
    openings("2025-03-13")
    assert (returned.filing.due, found(infraction="604.I")) == (date(2025, 1, 31), [])
    openings("2025-03-14")
    assert found(infraction="604.I") == [("604.I", "2025-03-13")]


@pytest.mark.article("510", "611.01")
def test_a_member_that_has_left_owes_only_what_fell_due_before(alfa):
    openings("2025-02-04")
    summary.impose(stamp("2025-02-05 10:00"), alfa, "602.IV", 0)  # Its additional term ends on 12 March.
    asked = stamp("2025-02-05 10:00"), alfa, "510", date(2025, 2, 5), "Its books"
    reference = filings.open_filing(*asked).reference  # Due on 19 February.
    departures.give_notice(stamp("2025-02-06 10:00"), alfa, "Closing down")
    departures.finish_departure(stamp("2025-02-06 10:00"), alfa)
    told = Notice.objects.filter(topic="filings").count()
    openings("2025-02-14")
    openings("2025-04-01")
    assert found() == [("603.V", "2025-01-31"), ("602.IV", "2025-01-31")]
    assert Notice.objects.filter(topic="filings").count() == told
    seen = api(builders.user("risk", "risk")).get(f"/api/v1/surveillance/filings/{reference}/").json()
    assert seen["status"] == "not_owed"
    refused("not_a_member", filings.open_filing, stamp("2025-04-01 10:00"), *asked[1:])


@pytest.mark.article("504", "510")
@pytest.mark.parametrize(("role", "kind"), [("director_general", "504"), ("auditor", "510")])
def test_whoever_asked_is_told_of_the_answer(alfa, role, kind):
    asked = {"agent": "ALFA", "article": kind, "subject": "Its books"}
    api(builders.user("asker", role)).post("/api/v1/surveillance/requests/", asked)
    file(alfa, kind, "2025-01-31 10:00")
    told = Notice.objects.filter(kind="filing.delivered").values_list("recipient", flat=True)
    assert set(told) == {"ALFA", "operations", "risk", role}
    filings.review(stamp("2025-01-31 11:00"), f"ALFA-{kind}-1", accept=False, reason="Illegible")
    assert "answer of ALFA was returned" in Notice.objects.filter(recipient=role).latest("id").text


def test_reminders_come_ten_and_three_business_days_before_and_on_the_day(alfa):
    openings("2025-03-10", "2025-03-31")
    sent = Notice.objects.filter(kind="filing.reminder", recipient="ALFA").order_by("id")
    assert [notice.at for notice in sent] == [at(f"2025-03-{day} 08:00") for day in (14, 26, 31)]
    assert (
        sent[0].text
        == "ALFA must deliver by 2025-03-31: Yearly update of the risk management report (article 508)."
    )


# From Wednesday 16 April 2025, with the 17th, the 18th and 1 May as holidays.
@pytest.mark.article("209", "314", "504", "507", "510", "713")
@pytest.mark.parametrize(
    ("kind", "days", "due", "infraction"),
    [
        ("206.III", None, "2025-05-19", "602.I"),
        ("206.XIII", None, "2025-05-19", "602.I"),
        ("209", None, "2025-05-05", "602.II"),
        ("314", None, "2025-04-25", "603.VI"),
        ("504", 15, "2025-05-12", "603.VII"),
        ("507.I", None, "2025-04-25", "602.VI"),
        ("507.II", None, "2025-04-25", "602.VI"),
        ("507.III", None, "2025-04-25", "604.III"),
        ("507.IV", None, "2025-04-25", "602.VI"),
        ("510", None, "2025-05-05", "603.XII"),
        ("713", None, "2025-06-16", "604.VIII"),
    ],
)
def test_an_event_or_request_has_its_own_deadline(alfa, kind, days, due, infraction):
    filings.open_filing(stamp("2025-04-16 12:00"), alfa, kind, date(2025, 4, 16), "About", business_days=days)
    openings(due)
    assert found(filing__kind=kind) == []
    openings("2025-06-17")
    assert found(filing__kind=kind) == [(infraction, due)]


@pytest.mark.article("504", "510")
@pytest.mark.parametrize(("kind", "days"), [("504", 4), ("504", 16), ("510", 11)])
def test_a_request_s_term_is_within_its_article(alfa, kind, days):
    asked = stamp(), alfa, kind, date(2025, 3, 3), "About"
    assert kind in refused("term_out_of_range", filings.open_filing, *asked, business_days=days)


@pytest.mark.article("611.01")
@pytest.mark.parametrize(("filed", "escalates"), [("2025-03-05 23:00", False), ("2025-03-06 07:00", True)])
def test_an_escalation_runs_from_the_notice_of_the_first_measure(alfa, filed, escalates):
    openings("2025-02-04")
    summary.impose(stamp("2025-02-05 10:00"), alfa, "603.V", 100)
    openings("2025-03-05")
    file(alfa, "307", filed)
    openings("2025-03-06", "2025-03-07")
    assert found(infraction="604.I") == [("604.I", "2025-03-05")] * escalates


@pytest.mark.article("611.01")
def test_without_a_first_measure_nothing_escalates(alfa):
    openings("2025-02-04")
    openings("2025-03-28")
    assert found() == [("603.V", "2025-01-31"), ("602.IV", "2025-01-31")]
    assert "611.01" in refused("no_breach", summary.impose, stamp("2025-03-28 10:00"), alfa, "604.I", 3000)


@pytest.mark.slow
@pytest.mark.article("604.02.III", "604.04")
@pytest.mark.parametrize(
    ("kind", "first", "second", "ends", "last"),
    [
        ("307", ("603.V", 50), ("604.I", 2501), "2025-03-05", ["604.03"]),
        (
            "505.I",
            ("602.IV", 0),
            ("603.VIII", 50),
            "2025-03-12",
            [],
        ),  # 604.04: a warning never leads to type D
    ],
)
def test_the_whole_ladder(db, kind, first, second, ends, last):
    court = Court(start="2025-01-30 07:00")
    ladder = {"agent": court.alfa, "filing__kind": kind, "filing__due": "2025-01-31"}
    openings("2025-02-04")
    summary.impose(stamp("2025-02-05 10:00"), court.alfa, *first)
    openings("2025-03-13")
    summary.impose(stamp("2025-03-14 10:00"), court.alfa, *second)
    openings("2025-05-15")
    assert found(**ladder) == [(first[0], "2025-01-31"), (second[0], ends), ("604.02.III", "2025-05-14")]
    court.number, court.now = Case.objects.get(infraction="604.02.III").number, at("2025-05-15 10:00")
    for step in TO_PUBLISH.split():
        court.lapse() if step == "lapse" else court.do(*step.split(":"), days=7501)
    openings("2025-07-15")
    assert [code for code, _day in found(**ladder)[3:]] == last


def test_a_revoked_first_measure_stops_the_second(db):
    court = Court(start="2025-01-30 07:00")
    openings("2025-02-04")
    summary.impose(stamp("2025-02-05 10:00"), court.alfa, "603.V", 100)
    court.number, court.now = Case.objects.get(state="served").number, at("2025-02-06 10:00")
    court.run("officer:record_payment alfa:reconsider")
    openings("2025-03-06")
    court.do("committee", "revoke_fine", at="2025-03-06 09:00")
    refused("needs_first_measure", summary.impose, stamp("2025-03-06 10:00"), court.alfa, "604.I", 3000)


@pytest.mark.article("314", "604.01.III")
def test_a_limit_left_uncorrected_after_its_warning(court):
    court.open("602.III").run("director:warn alfa:acknowledge")
    openings("2025-03-10", "2025-03-11")
    assert found(type="C") == [("604.01.III", "2025-03-10")]


def test_an_opening_with_nothing_to_do_is_cheap(alfa, django_assert_max_num_queries):
    # On PostgreSQL, taking the lock is a query.
    with django_assert_max_num_queries(13 if connection.vendor == "postgresql" else 12):
        survey(stamp("2025-01-30 08:00"))
    assert not Filing.objects.exists()


@pytest.mark.article("505.IV", "513")
def test_a_special_audit(alfa):
    refused("no_opinion", audits.order_audit, stamp(), alfa, "513.II", "Programme")
    refused(
        "not_applicable", audits.order_audit, stamp(), builders.agent("NOVA", sponsors=[alfa]), "513.I", "P"
    )
    file(alfa, "505.IV", "2025-03-03 09:00")
    assert Notice.objects.filter(kind="filing.delivered", recipient="auditor").exists()
    reference = audits.order_audit(stamp(), alfa, "513.II", "Programme").reference
    assert audits.conclude_audit(stamp(), reference, "Nothing amiss", pdf()).report.name == "evidence.pdf"
    refused("no_open_audit", audits.conclude_audit, stamp(), reference, "Again")
