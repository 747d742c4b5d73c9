"""Who is told of a step, the panel's questions, reserved evidence and the costs."""

import pytest

from ccvportal.common.clock import instant_text
from ccvportal.common.models import Notice
from ccvportal.discipline.cases import seats
from ccvportal.discipline.cases.inbox import tasks
from ccvportal.discipline.cases.letters import letter_of
from ccvportal.discipline.sanctions.measures import has_open_matters
from ccvportal.ledger.accounts import CAPITAL, RESERVE
from ccvportal.ledger.balances import balance
from ccvportal.ledger.models import Transfer
from tests import builders
from tests.cases.court import TO_DEFENCE, TO_DELIBERATION, TO_PUBLISH, TO_REVIEWABLE, TO_STUDY, refused
from tests.clients import api, portal
from tests.pdfs import words_of

C = "604.01.I"
REVIEW = f"{TO_REVIEWABLE} alfa:seek_review"
AFTER_RESOLVING = TO_PUBLISH.partition("chair:resolve")[2]
# 30,000 + 4,500 + 12,000 + 250.50 = 46,750.50
ITEMS = {
    "costs_fees": 30_000_00,
    "costs_meetings": 4_500_00,
    "costs_experts": 12_000_00,
    "costs_other": 250_50,
}


def get(court, who, path):
    return api(court.users[who]).get(f"/api/v1/discipline/{path}").json()


def post(court, who, path, **body):
    return api(court.users[who]).post(f"/api/v1/discipline/{path}", body)


@pytest.mark.slow
@pytest.mark.article("511", "512", "609", "640", "645", "650", "651")
@pytest.mark.parametrize(
    ("steps", "words", "recipients", "readers"),
    [
        ("director:report", "article 511", "auditor", "auditor"),
        (f"{TO_STUDY} chair:close_study", "article 640", "ALFA director_general", "alfa director"),
        (
            f"{TO_DELIBERATION} chair:resolve officer:notify_resolution",
            "has been resolved",
            "ALFA director_general committee",
            "alfa director committee",
        ),
        ("director:report committee:reject_report", "article 512", "director_general", "director"),
        (f"{TO_DEFENCE} alfa:admit director:exempt", "without a measure", "ALFA", "alfa"),
        ("director:exempt", "without a measure", "", ""),
        (
            f"{TO_REVIEWABLE} lapse director:submit_to_board board:decline",
            "declined to ratify",
            "ALFA director_general",
            "alfa director",
        ),
        (f"{TO_REVIEWABLE} lapse", "is firm", "director_general committee", "director committee"),
        (
            f"{REVIEW} committee:reform_resolution officer:notify_review",
            "650 and 651",
            "ALFA director_general board",
            "alfa director board",
        ),
        (
            f"{REVIEW} committee:revoke_resolution officer:notify_review",
            "650.II",
            "ALFA director_general board panel",
            "alfa director board second",
        ),
    ],
)
def test_each_body_is_told_what_its_article_says(court, steps, words, recipients, readers):
    court.open(C).run(steps)
    assert {each.recipient for each in Notice.objects.all() if words in each.text} == set(recipients.split())
    for who in ("alfa", "beta", "director", "committee", "board", "auditor", "second", "fourth"):
        rows = [row for row in get(court, who, "communications/")["results"] if words in row["text"]]
        assert [row["case"] for row in rows] == [court.number] * (who in readers.split()), who
        if rows:
            assert rows[0]["step"] in [
                row["number"] for row in get(court, who, f"cases/{court.number}/")["entries"]
            ]


@pytest.mark.article("511", "625")
def test_the_audit_committee_reads_the_report_and_its_documents_and_no_more(court):
    court.open(C).run(TO_STUDY)
    seen, pages = get(court, "auditor", f"cases/{court.number}/"), portal(court.users["auditor"])
    assert (seen["state"], seen["pending"], seen["steps"]) == ("reported", [], [])
    base = f"/discipline/cases/{court.number}/"
    answers = [pages.get(base + path).status_code for path in ("", "file/2/document/", "file/4/letter/")]
    assert answers == [200, 200, 404]
    assert "Made known to Audit Committee" in words_of(pages.get(f"{base}file/2/letter/").getvalue())
    assert court.number in pages.get("/discipline/communications/").text


@pytest.mark.slow
@pytest.mark.article("644")
def test_the_committee_answers_a_panel_without_learning_the_case(court):
    court.open(C).run(TO_STUDY)
    case, entries = f"cases/{court.number}/", court.case.entries.count()
    assert f"{case}consult/" in portal(court.users["chair"]).get(f"/discipline/{case}").text
    question = {"rule": "7006", "question": "Is an alfabetical key shared if two people know it?"}
    assert post(court, "second", f"{case}consult/", **question).json()["code"] == "not_available"
    for telling in ("Did Álfa share it?", f"In {court.number}, is it shared?"):
        assert (
            post(court, "chair", f"{case}consult/", rule="7006", question=telling).json()["code"]
            == "reveals_case"
        )
    reference = post(court, "chair", f"{case}consult/", **question).json()["result"]["reference"]
    assert Notice.objects.latest("id").recipient == "committee"

    page = portal(court.users["committee"]).get("/discipline/consultations/").text
    assert f"{reference}/answer/" in page
    listed = str(get(court, "committee", "consultations/"))
    assert [secret for secret in (court.number, "ALFA", "chair") if secret in listed] == []
    assert (get(court, "committee", case)["consultations"], court.case.entries.count()) == ([], entries)
    assert get(court, "fourth", "consultations/")["results"] == []

    answer = f"consultations/{reference}/answer/"
    assert post(court, "committee", answer, opinion="It is.").status_code < 300
    assert post(court, "committee", answer, opinion="It is not.").json()["code"] == "not_available"
    assert Notice.objects.latest("id").recipient == "panel"
    assert "It is." in portal(court.users["second"]).get(f"/discipline/{case}").text
    seats.declare_conflict(builders.stamp(), court.users["committee"], court.alfa, "Shares")
    assert get(court, "committee", "consultations/")["results"] == []


@pytest.mark.article("633")
def test_reserved_evidence_gets_a_term_and_does_not_use_up_the_late_offer(court):
    court.open(C).run(f"{TO_DEFENCE} alfa:reserve committee:appoint_panel")
    assert (
        "The custodian&#x27;s log"
        in portal(court.users["chair"]).get(f"/discipline/cases/{court.number}/").text
    )
    assert "633" in refused("evidence_reserved", court.do, "chair", "close_study")
    assert "3 business days" in words_of(letter_of(court.do("chair", "fix_term", term=3)))
    court.do("alfa", "acknowledge", at="2025-03-13 10:00")
    # Friday 14, then Tuesday 18 and Wednesday 19, since Monday 17 is a holiday.
    assert instant_text(court.case.motions.get().due_at) == "2025-03-19 23:59"
    refused("term_lapsed", court.do, "alfa", "deliver_evidence", at="2025-03-20 00:00")
    refused("incomplete", court.do, "alfa", "deliver_evidence", at="2025-03-19 23:00", upload=None)
    court.run("alfa:deliver_evidence")
    assert {each.recipient for each in Notice.objects.filter(at=court.now)} == {"panel", "director_general"}
    assert court.run("alfa:offer_evidence chair:close_study").case.state == "study_closed"


@pytest.mark.slow
@pytest.mark.article("646")
@pytest.mark.parametrize(("on_agent", "capital"), [(True, 100_000_00), (False, 53_249_50)])
def test_costs_are_itemised_and_posted_to_the_capital(court, on_agent, capital):
    builders.credit("CCV", "capital", "100000.00")
    court.open(C).run(TO_DELIBERATION)
    refused("costs_differ", court.do, "chair", "resolve", cost_items=ITEMS, costs=46_750_00)
    letter = words_of(letter_of(court.do("chair", "resolve", cost_items=ITEMS, costs_on_agent=on_agent)))
    assert "(646.III) $12,000.00" in letter
    assert "Costs of the procedure $46,750.50" in letter
    refused("out_of_order", court.do, "director", "disburse_costs")
    court.run(f"{AFTER_RESOLVING} officer:publish")
    assert ("Costs to be paid" in [task.label for task in tasks(court.case)]) == on_agent
    court.run("director:disburse_costs" + " officer:record_costs" * on_agent)
    paid_out = Transfer.objects.filter(posting__concept="procedure_costs_paid")
    assert sorted(paid_out.values_list("amount", flat=True)) == sorted(ITEMS.values())
    assert (balance(CAPITAL), balance(RESERVE)) == (capital, 0)
    refused("out_of_order", court.do, "director", "disburse_costs")


@pytest.mark.article("646")
def test_costs_of_a_resolution_that_the_board_declines_are_not_owed(court):
    court.open(C).run(TO_DELIBERATION).do("chair", "resolve", cost_items=ITEMS, costs_on_agent=True)
    court.run(AFTER_RESOLVING.partition("board:ratify")[0] + "board:decline")
    assert not has_open_matters(court.alfa)


@pytest.mark.slow
@pytest.mark.article("646", "650.III")
@pytest.mark.parametrize(
    ("action", "sent", "costs", "on_agent"),
    [
        ("reform_resolution", {"days": 6000}, 46_750_50, True),
        ("reform_resolution", {"days": 6000, "costs_on_agent": False}, 46_750_50, False),
        ("reform_resolution", {"days": 6000, "costs_fees": "100.00"}, 100_00, True),
        ("reform_resolution", {"days": 6000, "costs": "0.00"}, 0, False),
        ("acquit_on_review", {}, 46_750_50, False),
    ],
)
def test_a_reform_keeps_the_costs_that_it_does_not_change(court, action, sent, costs, on_agent):
    court.open(C).run(TO_DELIBERATION).do("chair", "resolve", cost_items=ITEMS, costs_on_agent=True)
    court.run(REVIEW.partition("chair:resolve")[2])
    step = f"cases/{court.number}/steps/{action}/"
    form = portal(court.users["committee"]).get(f"/discipline/{step}").context["form"]
    assert (str(form["costs_other"].value()), form["costs_on_agent"].value()) == ("250.50", "days" in sent)
    assert post(court, "committee", step, text="Grounds", **sent).status_code < 300
    assert (court.case.costs, court.case.costs_on_agent) == (costs, on_agent)


@pytest.mark.article("624", "625")
@pytest.mark.parametrize(
    ("steps", "state"),
    [
        ("director:dismiss", "dismissed"),
        ("director:report committee:reject_report", "final"),
        ("director:report committee:confirm director:impose alfa:acknowledge lapse", "final"),
    ],
)
def test_a_complainant_is_told_that_the_matter_ended_and_not_how(court, steps, state):
    court.complain("603.I").run(f"director:take_up {steps}")
    seen = get(court, "beta", f"cases/{court.number}/")
    assert (seen["state"], seen["fine"], len(seen["entries"])) == (state, None, 1)
    assert [each.kind for each in Notice.objects.filter(recipient="BETA")] == ["discipline.closed"]
