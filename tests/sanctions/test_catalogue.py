"""Every infraction, against a table written from articles 602 to 604.04."""

from dataclasses import replace
from datetime import date

import pytest
from django.db import transaction

from ccvportal.common.models import Notice
from ccvportal.discipline.cases import breaches
from ccvportal.discipline.sanctions.catalogue import INFRACTIONS, in_force
from ccvportal.discipline.sanctions.infractions import add_infraction, check_fine, infraction_on
from ccvportal.discipline.sanctions.measures import revocations
from ccvportal.discipline.surveillance.duties import escalations
from tests import builders
from tests.builders import at, stamp
from tests.cases.court import TO_DEFENCE, Court, refused

NUMERALS = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII", "XIII", "XIV"]
ARTICLES = [
    ("602", 8, "A", 0, 0),
    ("603", 14, "B", 50, 2500),
    ("604", 8, "B", 2501, 5000),
    ("604.01", 3, "C", 5001, 7500),
    ("604.02", 3, "C", 7501, 10000),
]
TABLE = [(f"{article}.{n}", *band) for article, count, *band in ARTICLES for n in NUMERALS[:count]]
TABLE.append(("604.03", "D", 0, 0))
TWO_MONTHS = "604.02.III after 2 calendar months"
LEADS_TO = {
    "602.II": "603.III after 20 business days",
    "602.III": "604.01.III after 5 business days",
    "602.IV": "603.VIII after 25 business days",
    "602.V": "603.IX after 25 business days",
    "602.VI": "603.X after 10 business days",
    "602.VII": "603.XI after 10 business days",
    "603.V": "604.I after 20 business days",
    "603.VII": "604.II after 10 business days",
    "603.XII": "604.V after 5 business days",
    "604.III": "604.01.II after 10 business days",
    "604.02.III": "604.03 after 1 calendar month",
    **dict.fromkeys(
        ["603.III", "603.VIII", "603.IX", "603.X", "603.XI", "604.I", "604.II", "604.V", "604.01.II"],
        TWO_MONTHS,
    ),
}
TODAY = date(2025, 3, 3)


@pytest.mark.article("601")
def test_the_catalogue_holds_nothing_else():
    assert [row.code for row in INFRACTIONS] == [row[0] for row in TABLE]


@pytest.mark.article("602", "603", "604", "604.01", "604.02", "604.03", "607.01")
@pytest.mark.parametrize(("code", "kind", "least", "most"), TABLE)
def test_type_range_and_escalation(code, kind, least, most):
    infraction = in_force(TODAY)[code]
    assert infraction.type == kind
    check_fine(infraction, least)
    check_fine(infraction, most)
    refused("fine_out_of_range", check_fine, infraction, least - 1)
    refused("fine_out_of_range", check_fine, infraction, most + 1)
    assert "".join(f"{second} after {term}" for second, term in escalations(code)) == LEADS_TO.get(code, "")


@pytest.mark.slow
@pytest.mark.article("611", "612", "2013.IX")
def test_every_infraction_reaches_its_measure(court):
    admitted = f"{TO_DEFENCE} alfa:admit director:apply_measure officer:notify_resolution alfa:acknowledge"
    ratified = f"{admitted} lapse director:submit_to_board board:ratify director:execute"
    steps = {"A": "director:warn", "B": "director:report committee:confirm director:impose", "C": ratified}
    for code, kind, _least, most in TABLE:
        with transaction.atomic():
            court.now = at("10:00")
            court.open(code)
            for step in steps.get(kind, ratified).split():
                court.lapse() if step == "lapse" else court.do(*step.split(":"), days=most)
            court.do("alfa", "acknowledge", at="2025-04-16 12:00")  # the 17th and 18th are holidays
            measure = court.case.measure
            assert (measure.amount, measure.pay_by) == (most * 278_80, date(2025, 4, 23) if most else None), (
                code
            )
            assert [row.effective_on for row in revocations()] == [date(2025, 4, 21)] * (kind == "D")
            told = Notice.objects.filter(kind="measure.imposed").values_list("recipient", flat=True)
            assert set(told) == {"exchange", "authority"}
            transaction.set_rollback(True)


def test_a_breach_is_judged_by_the_row_in_force_on_its_day():
    old = in_force(TODAY)["603.V"]
    rows = [replace(old, maximum=9000, effective_from=date(2026, 1, 1)), old]
    assert in_force(date(2025, 12, 31), rows)["603.V"].maximum == 2500
    assert in_force(date(2026, 1, 1), rows)["603.V"].maximum == 9000


@pytest.mark.article("604.05")
def test_the_risk_committee_adds_an_infraction_with_five_business_days_notice(db):
    court = Court("demo")
    norm = {"norm": "Norm 7", "description": "No stress test", "kind": "B", "minimum": 100, "maximum": 200}
    friday = stamp("2025-03-14 12:00")
    refused("notice_period", add_infraction, friday, **norm, effective_from=date(2025, 3, 21))
    refused(
        "fine_out_of_range",
        add_infraction,
        friday,
        **norm | {"maximum": 5001},
        effective_from=date(2025, 4, 1),
    )
    code = add_infraction(friday, **norm, effective_from=date(2025, 3, 24)).code
    assert "No stress test" in Notice.objects.get(kind="infraction.added", audience="agents").text
    refused("unknown_infraction", infraction_on, date(2025, 3, 21), code)
    court.open(code, "2025-03-24")
    refused("fine_out_of_range", court.do, "director", "report", days=201)
    assert court.do("director", "report", days=200).target == "reported"


@pytest.mark.article("601", "623")
def test_what_people_cannot_put_forward(court):
    nova = builders.agent("NOVA", sponsors=[court.alfa])
    refused("needs_first_measure", breaches.put_forward, stamp(), court.alfa, "604.I", TODAY, "Facts")
    refused("not_applicable", breaches.put_forward, stamp(), nova, "603.V", TODAY, "Facts")
    refused("unknown_infraction", breaches.put_forward, stamp(), nova, "699.I", TODAY, "Facts")
    refused("future_date", breaches.put_forward, stamp(), nova, "604.IV", date(2025, 3, 4), "Facts")
    refused("incomplete", breaches.put_forward, stamp(), nova, "604.IV", TODAY, " ")
    refused("text_too_long", breaches.put_forward, stamp(), nova, "604.IV", TODAY, "x" * 20_001)
    refused("own_complaint", breaches.put_forward, stamp(), nova, "", TODAY, "Facts", complainant=nova)
