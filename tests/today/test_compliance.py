"""Filings, fines and the terms of cases are among Hoy's tasks, for those who may know of them."""

from datetime import date

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from ccvportal.common.models import Installation
from ccvportal.discipline.cases.procedure import FATAL
from ccvportal.discipline.models import Case
from ccvportal.discipline.surveillance import filings
from ccvportal.discipline.surveillance.duties import FilingKind
from ccvportal.operations.today.compliance import TERMS
from tests import builders
from tests.builders import stamp
from tests.cases.court import TO_DEFENCE, TO_SERVED, TO_STUDY, openings, pdf
from tests.clients import api, portal

# The minimum wage of 2025 is 278.80, and the least fine of article 603 is 50 days of it.
LEAST_FINE = "13940.00"


def listed(court, who, now, *keys):
    Installation.objects.update(simulated_now=builders.at(now))
    tasks = api(court.users[who]).get("/api/v1/today/").json()["tasks"]
    return [tuple(task[key] for key in keys) for task in tasks]


def test_every_term_that_can_lapse_has_its_step():
    assert set(TERMS) == FATAL


@pytest.mark.article("611", "615", "625")
def test_a_fine_is_a_task_for_the_cases_readers_until_it_is_paid(court):
    court.open("603.V").run(TO_SERVED.removesuffix(" alfa:acknowledge"))
    assert listed(court, "alfa", "2025-03-03 10:00", "job") == []
    court.run("alfa:acknowledge")
    page, keys = f"discipline/cases/{court.number}/", ("job", "deadline", "amount", "overdue", "action")
    assert listed(court, "alfa", "2025-03-03 10:00", *keys) == [
        ("pay_fine", "2025-03-06T23:59:00-06:00", LEAST_FINE, False, page),
        ("answer_case", "2025-03-10T17:30:00-06:00", "0.00", False, page),
    ]
    assert "Pay $13,940.00 of a fine" in portal(court.users["alfa"]).get("/today/").text
    for outsider in ("clerk", "beta"):
        assert listed(court, outsider, "2025-03-03 10:00", "job") == []
        assert court.number not in portal(court.users[outsider]).get("/today/").text
    assert listed(court, "alfa", "2025-03-07 10:00", *keys)[0][1:4] == (
        "2025-03-07T23:59:00-06:00",
        LEAST_FINE,
        True,
    )
    court.do("officer", "record_payment", at="2025-03-07 10:00")
    assert listed(court, "alfa", "2025-03-07 10:00", "action") == [(f"{page}steps/reconsider/",)]
    assert listed(court, "alfa", "2025-03-10 17:31", "job") == []


@pytest.mark.article("625", "629", "634")
def test_the_defence_is_the_signatorys_to_file_and_a_delegates_to_read(court):
    court.complain("604.01.I").run(f"director:take_up {TO_DEFENCE}")
    page, keys = f"discipline/cases/{court.number}/", ("summary", "if_missed", "case", "action")
    task = ("File the defence", "charges_admitted", court.number)
    assert listed(court, "alfa", "2025-03-03 10:00", *keys) == [(*task, f"{page}steps/defend/")]
    assert listed(court, "clerk", "2025-03-03 10:00", *keys) == []
    assert listed(court, "beta", "2025-03-03 10:00", *keys) == []
    court.do("alfa", "designate", people=["clerk"])
    assert listed(court, "clerk", "2025-03-03 10:00", *keys) == [(*task, page)]


@pytest.mark.article("626")
def test_a_requirement_leads_to_its_own_motion(court):
    court.open("604.01.I").run(f"{TO_STUDY} chair:ask_agent alfa:acknowledge")
    assert listed(court, "alfa", "2025-03-03 10:00", "job", "if_missed") == [("answer_case", "breach")]
    assert "steps/answer/?track=1" in portal(court.users["alfa"]).get("/today/").text


@pytest.mark.article("505", "611.01", "625")
def test_a_filing_is_a_task_from_ten_days_before_until_it_is_delivered(court):
    keys = ("filing", "overdue", "if_missed", "cost", "remedy_by")
    reference = "ALFA-505.I-2025-04"

    def quarterly(who, now):
        return [row[1:] for row in listed(court, who, now, *keys) if row[0] == reference]

    assert quarterly("clerk", "2025-04-19 10:00") == []
    assert quarterly("clerk", "2025-04-20 10:00") == [(False, "warning", None, None)]
    openings("2025-05-02")
    court.number = Case.objects.get(filing__reference=reference).number
    court.do("director", "warn", at="2025-05-02 10:00")
    court.do("alfa", "acknowledge")
    assert quarterly("clerk", "2025-05-02 11:00") == [(True, "fine", LEAST_FINE, None)]
    # 25 business days from the warning's notice.
    assert quarterly("alfa", "2025-05-02 11:00") == [(True, "fine", LEAST_FINE, "2025-06-06")]
    action = dict(listed(court, "clerk", "2025-05-02 11:00", "filing", "action"))[reference]
    assert (
        api(court.users["clerk"]).post(f"/api/v1/{action}", {"upload": pdf()}, format="multipart").status_code
        == 200
    )
    assert quarterly("alfa", "2025-05-02 11:00") == []


def test_more_filings_and_cases_cost_no_more_queries(court):
    client = portal(court.users["alfa"])

    def queries_with_another():
        filings.open_filing(stamp(), court.alfa, FilingKind.DIRECTORS_REQUEST, date(2025, 3, 3), "Books")
        court.open("604.01.I").run(TO_DEFENCE)
        client.get("/today/")
        with CaptureQueriesContext(connection) as made:
            page = client.get("/today/").text
        return len(made), page.count("Deliver to the CCV:") + page.count("steps/defend/")

    queries, shown = queries_with_another()
    assert shown == 2
    assert queries_with_another() == (queries, 4)
