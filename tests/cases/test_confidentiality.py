"""Who can learn of a case, through every page, download, notice and log (625, 634, 652, 653)."""

from dataclasses import astuple

import pytest
from django.test import Client

from ccvportal.common import audit
from ccvportal.common.models import AuditEntry, Notice
from ccvportal.common.roles import Role
from ccvportal.discipline.cases import consultations, seats
from ccvportal.discipline.cases.confidentiality import Reader
from ccvportal.discipline.cases.seals import ANCHOR, seal_faults
from ccvportal.discipline.models import Case, Seal
from ccvportal.discipline.surveillance.watch import close_day
from ccvportal.operations.reports import all_reports
from ccvportal.portal.cases.lists import CaseFinder
from ccvportal.registry import departures
from ccvportal.web.viewer import Viewer
from tests import builders
from tests.builders import stamp
from tests.cases.court import TO_DEFENCE, TO_PUBLISH, TO_STUDY, refused
from tests.clients import api, portal

C = "604.01.I"


def readers(court):
    return {name for name, user in court.users.items() if Reader(user).find(court.number)}


def actions_read_by(court, name):
    return [entry.action for entry in Reader(court.users[name]).entries(court.case)]


@pytest.mark.slow
@pytest.mark.article("625", "634", "637")
def test_the_circle_widens_only_as_the_articles_say(court):
    court.open(C)
    assert readers(court) == (circle := {"director", "officer", "committee"})
    court.run(TO_DEFENCE.partition(" officer:summon")[0])
    assert readers(court) == (circle := circle | {"auditor"})
    assert actions_read_by(court, "auditor") == ["report"]
    court.run("officer:summon alfa:acknowledge alfa:defend")
    assert readers(court) == (circle := circle | {"alfa"})
    court.run("committee:appoint_panel")
    assert readers(court) == (circle := circle | {"chair", "second", "third"})
    court.do("director", "designate", people=["risk"])
    court.do("alfa", "designate", people=["clerk"])
    assert readers(court) == circle | {"risk", "clerk"}
    assert actions_read_by(court, "clerk") == [
        "summon",
        "acknowledge",
        "defend",
        "appoint_panel",
        "designate",
    ]
    court.do("director", "designate", people=[])
    court.run(TO_PUBLISH.removeprefix(TO_STUDY).partition("board:ratify")[0])
    assert readers(court) == circle | {"clerk", "board"}
    assert actions_read_by(court, "board") == ["notify_resolution", "submit_to_board"]


@pytest.mark.article("645")
def test_the_agent_reads_a_resolution_only_once_it_is_notified(court):
    court.open(C).run(f"{TO_DEFENCE} alfa:admit").do("director", "apply_measure", text="The ruling")
    assert "The ruling" not in portal(court.users["alfa"]).get(f"/discipline/cases/{court.number}/").text
    court.do("director", "designate", people=["risk"])
    assert court.do("officer", "notify_resolution").text == "The ruling"


@pytest.mark.article("625", "652")
@pytest.mark.parametrize("name", ["operations", "risk", "administrator", "fourth", "board", "clerk", "beta"])
def test_nothing_reaches_anybody_else(court, name):
    court.open(C).run(TO_STUDY)
    user, base = court.users[name], f"discipline/cases/{court.number}/"
    pages, routes = portal(user), api(user)
    for path in ("", "file/2/letter/", "file/2/document/", "steps/designate/"):
        assert pages.get(f"/{base}{path}").status_code == 404
    assert routes.get(f"/api/v1/{base}").status_code == 404
    assert routes.post(f"/api/v1/{base}steps/close_study/", {}).status_code == 404
    assert routes.get("/api/v1/discipline/cases/").json()["results"] == []
    assert court.number.encode() not in pages.get("/discipline/cases/?export=csv").getvalue()
    assert list(CaseFinder().find(Viewer.of(user), "ALFA")) == []
    refused("unknown_case", court.do, name, "close_study")


@pytest.mark.article("652")
def test_notices_the_audit_log_and_the_day_s_pack_give_nothing_away(court):
    notices, entries = Notice.objects.count(), AuditEntry.objects.count()
    court.open(C).run(TO_PUBLISH.removesuffix(" alfa:acknowledge"))
    told = [(n.text, n.subject, n.link, n.values) for n in Notice.objects.order_by("id")[notices:]]
    logged = list(
        AuditEntry.objects.order_by("sequence")[entries:].values_list(
            "action", "subject", "agent", "details", "actor"
        )
    )
    assert told
    for secret in (court.number, C, "ALFA", "alfa", "Grounds", "evidence.pdf"):
        assert secret not in f"{told} {logged}"
    assert logged == []
    assert {"breaches", "sanctions"} <= {report.name for report in all_reports() if report.confidential}
    assert astuple(CaseFinder().find(Viewer.of(court.users["director"]), "alfa")[0])[0] == court.number


@pytest.mark.article("623.II", "624")
def test_a_complainant_sees_only_its_complaint(court):
    court.complain(C).run(f"director:take_up {TO_STUDY}")
    seen = api(court.users["beta"]).get(f"/api/v1/discipline/cases/{court.number}/").json()
    assert (seen["state"], seen["infraction"], seen["pending"], seen["steps"]) == ("complained", None, [], [])
    assert [entry["action"] for entry in seen["entries"]] == ["complain"]
    assert "complain" not in actions_read_by(court, "alfa")
    court.complain(C).run("committee:discard")
    assert actions_read_by(court, "beta") == ["complain", "discard"]
    assert "alfa" not in readers(court)


@pytest.mark.article("636")
def test_a_conflict_keeps_a_member_off_the_panel_and_out_of_the_file(court):
    court.open(C).run(f"{TO_DEFENCE} alfa:defend")
    seats.declare_conflict(stamp(), court.users["third"], court.alfa, "Once its counsel")
    assert "636" in refused("not_eligible_to_sit", court.do, "committee", "appoint_panel")
    refused("not_eligible_to_sit", court.do, "committee", "appoint_panel", people=["second", "risk"])
    refused("panel_too_small", court.do, "committee", "appoint_panel", people=["second", "chair"])
    court.do("committee", "appoint_panel", people=["second", "fourth"])
    seats.declare_conflict(stamp(), court.users["chair"], court.alfa, "A relative works there")
    assert {"chair", "third"}.isdisjoint(readers(court))
    court.users["fifth"] = builders.user("fifth", Role.PANEL)
    court.do("committee", "replace_panel", chair="second", people=["fourth", "fifth"])
    assert court.do("second", "close_study").target == "study_closed"


@pytest.mark.article("607")
def test_the_director_cannot_also_confirm_as_the_committee(court):
    builders.user("both", Role.DIRECTOR_GENERAL, Role.COMMITTEE)
    refused("wrong_role", court.open("603.I").run, "both:report both:confirm")


@pytest.mark.slow
@pytest.mark.article("653")
@pytest.mark.parametrize("privileged", [False, True])
def test_publication_opens_the_file_unless_it_is_privileged(court, privileged):
    anybody, address = Client(), f"/public/resolutions/{court.open(C).number}/"
    court.run(TO_DEFENCE).do("alfa", "defend", text="Our defence")
    court.run(TO_PUBLISH.partition("alfa:defend")[2])
    assert anybody.get(address).status_code == anybody.get(f"{address}2/document/").status_code == 404
    court.do("officer", "publish", privileged=privileged)
    page = anybody.get(address).text
    assert "$1,394,278.80" in page  # 5,001 days at 278.80
    assert ("Our defence" in page) == (not privileged)
    assert anybody.get(f"{address}2/document/").status_code == (404 if privileged else 200)


@pytest.mark.slow
@pytest.mark.article("623.II", "653")
def test_the_director_general_sees_who_complained_and_the_public_never_does(court):
    court.complain(C).run(f"director:take_up {TO_PUBLISH} officer:publish")
    case = f"/discipline/cases/{court.number}/"
    inside = api(court.users["director"]).get(f"/api/v1{case}").json()
    assert (inside["complainant"], inside["entries"][0]["actor"]) == ("BETA", "beta")
    assert "BETA" in portal(court.users["director"]).get(case).text
    public = f"/public/resolutions/{court.number}/"
    for client, address in (
        (Client(), public),
        (Client(), f"/api/v1{public}"),
        (portal(court.users["alfa"]), case),
        (api(court.users["alfa"]), f"/api/v1{case}"),
    ):
        text = client.get(address).text.lower()
        assert ("what happened" in text, "beta" in text) == (True, False), address


@pytest.mark.article("625")
def test_a_case_holds_a_withdrawal_only_once_it_is_served(court):
    departures.give_notice(stamp(), court.alfa, "Closing down")
    court.open(C).run(TO_DEFENCE.removesuffix(" alfa:acknowledge"))
    assert departures.obstacles(court.alfa, court.now.date()) == []
    assert (
        "This agent is leaving"
        in portal(court.users["director"]).get(f"/discipline/cases/{court.number}/").text
    )
    court.run("officer:record_delivery")
    assert [each.code for each in departures.obstacles(court.alfa, court.now.date())] == ["matters"]


@pytest.mark.article("652")
def test_the_cases_own_chain_shows_tampering(court):
    court.open(C).run(TO_STUDY)
    consultations.ask(stamp(), court.users["chair"], court.number, "7006", "What is a key?")
    close_day(stamp("16:30"))
    assert (list(seal_faults()), Seal.objects.count()) == ([], court.case.entries.count() + 2)
    Case.objects.update(number="2025-1")
    assert len(list(seal_faults())) == Seal.objects.count() - 1
    Case.objects.update(number=court.number)
    audit.record(stamp(), ANCHOR, "0" * 64)
    Seal.objects.create(sequence=99, subject="day/2025-03-04", content="", digest="1" * 64)
    assert [fault.split()[-1] for fault in seal_faults()] == ["hash", "lacks"]
