"""Who may sign: the user `alfa` holds the role, and is accredited or not."""

from importlib import import_module
from types import SimpleNamespace

import pytest
from django.apps import apps
from django.db import connection

from ccvportal.agents.signatories import is_accredited, may_sign, not_on_file
from ccvportal.discipline.cases.particulars import particulars
from ccvportal.registry import accreditation, member_file
from ccvportal.web.models import Approval
from settlement.models import CashSettlement
from tests import builders
from tests.builders import at, stamp
from tests.cases.court import Court
from tests.clients import api, portal
from tests.fails.stories import struck_on_monday
from tests.registry.applicants import refused
from tests.small_market import TUESDAY

pytestmark = pytest.mark.django_db
FLAG = ("Signer accredited with the CCV", "No")


def officer(agent, name="Ana Ejemplo", capacity="legal_representative"):
    return member_file.add_officer(stamp(), agent, name, "Directora", capacity, stamp().day)


@pytest.fixture
def court():
    """A fine awaits ALFA's acknowledgement."""
    return Court().open("603.V").run("director:report committee:confirm director:impose")


@pytest.mark.article("611", "618", "628")
def test_a_notice_is_served_only_on_an_accredited_legal_representative(court):
    builders.parameters(signatory_accreditation="required")
    user, lesser = court.users["alfa"], officer(court.alfa, "Beto Ejemplo", "signatory")
    page = portal(user).get(f"/discipline/cases/{court.number}/").text
    assert "until the CCV accredits you" in page
    assert "steps/acknowledge/" not in page
    with refused("not_accredited"):
        court.do("alfa", "acknowledge")
    accreditation.accredit(stamp(), user, lesser)
    assert may_sign(user, at("10:00"))
    with refused("not_accredited"):
        court.do("alfa", "acknowledge")
    assert court.case.measure.served_at is None
    accreditation.accredit(stamp("09:00"), user, officer(court.alfa))
    assert FLAG not in particulars(court.do("alfa", "acknowledge"))
    assert court.case.measure.served_at == at("10:00")


@pytest.mark.article("628")
def test_a_signatory_of_1_0_0_signs_on_and_is_flagged_but_a_new_one_does_not(court):
    migration = import_module("ccvportal.agents.migrations.0002_accreditation")
    migration.keep_signatories(apps, SimpleNamespace(connection=connection))
    builders.parameters(signatory_accreditation="required")
    assert not may_sign(builders.user("new", "signatory", agent=court.alfa), at("10:00"))
    assert not may_sign(court.users["clerk"], at("10:00"))
    assert FLAG in particulars(court.do("alfa", "acknowledge"))
    assert [user.username for user in not_on_file(at("10:00"))] == ["alfa", "beta", "new"]
    today = portal(court.users["clerk"]).get("/today/").text
    assert ("ALFA · alfa" in today, "BETA · beta" in today) == (True, False)
    assert "BETA · beta" in portal(court.users["operations"]).get("/console/").text
    accreditation.end_accreditation(stamp("11:00"), court.users["alfa"], "Nobody knows this person")
    assert not may_sign(court.users["alfa"], at("11:00"))


@pytest.mark.slow
@pytest.mark.article("206.VII", "214.VI")
def test_two_people_accredit_one_user_for_one_officer_until_the_power_ends(court):
    user, ana = court.users["alfa"], officer(court.alfa)
    path, body = "/api/v1/agents/ALFA/signatories/alfa/accredit/", {"officer": ana.number}
    assert api(user).post(path, body).status_code == 403
    assert api(court.users["operations"]).post(path, body).status_code == 202
    director, number = portal(court.users["director"]), Approval.objects.get().number
    assert "— → F-00001 · Ana Ejemplo" in director.get(f"/approvals/{number}/").text
    director.post(f"/approvals/{number}/approve/")
    (row,) = api(user).get("/api/v1/agents/ALFA/signatories/").json()["results"]
    assert (row["status"], row["officer"]) == ("accredited", "Ana Ejemplo")
    with refused("officer_unavailable"):
        accreditation.accredit(stamp(), builders.user("other", "signatory", agent=court.alfa), ana)
    for stranger in ("beta", "clerk"):
        with refused("not_a_signatory"):
            accreditation.accredit(stamp(), court.users[stranger], ana)

    officer(court.alfa, "Beto Ejemplo")
    member_file.remove_officer(stamp("2025-03-06 10:00"), ana, at("2025-03-05 00:00").date())
    assert [is_accredited("alfa", at(f"2025-03-0{day} 12:00")) for day in (4, 5)] == [True, False]
    assert not may_sign(user, at("2025-03-06 11:00"))


@pytest.mark.slow
@pytest.mark.article("376.03")
@pytest.mark.parametrize("rule", ["flagged", "required"])
def test_an_acceptance_without_accreditation_is_flagged_or_refused(rule):
    market = struck_on_monday("GAMA", mode="demo")
    builders.parameters(signatory_accreditation=rule)
    user = builders.user("sara", "signatory", agent=market["BETA"])
    market.run(f"{TUESDAY} 09:00")
    one, sara = f"/fails/cash-settlements/{CashSettlement.objects.get().folio}/", api(user)
    api(builders.user("oscar", "operations")).post(f"/api/v1{one}opening/", {"price": "112"})
    market.run(f"{TUESDAY} 12:00")
    assert (f"{one}BETA/accept/" in portal(user).get(one).text) == (rule == "flagged")
    answer = sara.post(f"/api/v1{one}BETA/accept/", {"confirm": True})
    if rule == "required":
        assert answer.json()["code"] == "not_accredited"
        accreditation.accredit(stamp(), user, officer(market["BETA"], capacity="signatory"))
        sara.post(f"/api/v1{one}BETA/accept/", {"confirm": True})
    signed = sara.get(f"/api/v1{one}").json()["responses"]
    assert [(row["kind"], row["accredited"]) for row in signed] == [("accepted", rule == "required")]
