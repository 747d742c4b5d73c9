"""Articles 205 to 216."""

from datetime import date

import pytest

from ccvportal.agents import limits
from ccvportal.agents.models import Agent
from ccvportal.common.models import Notice
from ccvportal.discipline.models import Filing
from ccvportal.registry import admission, applications, contracts, member_file
from ccvportal.registry.checklists import checklist, enclosures
from ccvportal.registry.register import public_register
from tests import builders
from tests.builders import at, stamp
from tests.clients import portal
from tests.registry.applicants import NUMBERS, apply, approved, hand_in_all, pdf, refused

pytestmark = pytest.mark.django_db
TODAY, WEDNESDAY = date(2025, 3, 3), date(2025, 3, 5)


@pytest.fixture(autouse=True)
def _running():
    builders.install("demo")


def unmet(application):
    return {each.code for each in admission.conditions(application, WEDNESDAY) if not each.is_met}


def meet_common_conditions(application):
    agent = application.agent
    member_file.add_officer(stamp(), agent, "Persona Ejemplo", "Directora", "legal_representative", TODAY)
    member_file.notify_accounts(stamp(), agent, NUMBERS, TODAY)
    builders.user("nueva", "administrator", agent=agent)
    admission.record_tests(stamp(), application, TODAY)


@pytest.mark.article("206", "207", "214", "215")
def test_the_checklists_have_every_fraction_of_206_and_214():
    fractions = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII", "XIII"]
    assert list(checklist(clears=True)) == [*(f"206.{each}" for each in fractions), "207", "307"]
    assert list(checklist(clears=False)) == [*(f"214.{each}" for each in fractions[:10]), "215"]


@pytest.mark.parametrize(
    ("details", "code"),
    [
        ({"rfc": "CBN011303AB1"}, "bad_rfc"),
        ({"rfc": "GODE561231GR8"}, "bad_rfc"),
        ({"lei": "00000000000000000002"}, "bad_lei"),
        ({"lei": "1"}, "bad_lei"),
        ({"code": "a/b"}, "bad_code"),
    ],
)
def test_bad_identifiers_are_refused(details, code):
    with refused(code):
        apply(**details)


def test_identifiers_are_tidied_and_cannot_be_used_twice():
    # An LEI is valid when it leaves 1 on division by 97.
    application = apply(rfc="cbn-010203-ab1", lei="0000 0000 0000 0000 0098")
    assert (application.rfc, application.lei) == ("CBN010203AB1", "00000000000000000098")
    with refused("rfc_exists"):
        apply(code="OTRA")
    with refused("agent_exists"):
        apply(code="nueva", rfc="OTR010203AB1")


@pytest.mark.article("206", "208")
def test_approval_needs_every_document_accepted_and_the_right_body():
    application = apply()
    applications.review(stamp(), application, hand_in_all(application, but=["206.XIII"]), "accepted")
    with refused("requirement_applies"):
        applications.review(stamp(), application, ["206.I"], "not_applicable")
    with refused("document_missing"):
        applications.review(stamp(), application, ["206.XIII"], "accepted")
    applications.review(stamp(), application, ["206.XIII"], "not_applicable")
    applications.review(stamp(), application, ["206.IX"], "returned", "Not audited")
    applications.hand_in(stamp(), application, "206.IX", pdf())
    with refused("file_incomplete") as refusal:
        applications.approve(stamp(), application, "board", TODAY, "Acta 1")
    assert refusal.value.message.endswith(": 206.IX.")
    applications.review(stamp(), application, ["206.IX"], "accepted")
    with refused("wrong_role"):
        applications.approve(stamp(), application, "director_general", TODAY, "Oficio 1")
    with refused("out_of_order"):
        admission.fix_start(stamp(), application, WEDNESDAY)
    assert not Agent.objects.exists()
    assert applications.approve(stamp(), application, "board", TODAY, "Acta 1").starts_on is None
    assert public_register(TODAY, clearing=True) == []


@pytest.mark.article("208", "209", "307", "2013.XI")
def test_a_clearing_agent_starts_with_its_share_contribution_and_limit():
    application = approved()
    agent = application.agent
    meet_common_conditions(application)
    assert unmet(application) == {"share", "contribution", "limit"}
    member_file.amend_entry(
        stamp(), agent, name=agent.name, authorised_on=TODAY, share="A-31", in_group=False
    )
    limits.set_limit(stamp(), agent, None, 5_000_000_00, at("2025-03-05 08:00"))
    assert admission.earliest_start(application, TODAY) == WEDNESDAY
    builders.credit("NUEVA", "clearing_fund", "999999.99")
    with refused("not_ready_to_start"):
        admission.fix_start(stamp(), application, WEDNESDAY)
    builders.credit("NUEVA", "clearing_fund", "0.01")
    with refused("bad_start"):
        admission.fix_start(stamp(), application, date(2025, 3, 17))
    admission.fix_start(stamp(), application, WEDNESDAY)

    told = Notice.objects.filter(kind="agent.admitted").values_list("audience", "recipient")
    assert {("agents", ""), ("role", "exchange"), ("role", "authority")} <= set(told)
    # Ten business days, across the holiday of March 17.
    assert Filing.objects.get(kind="209").due == date(2025, 3, 20)
    assert [public_register(day, clearing=True)[0].state for day in (TODAY, WEDNESDAY)] == [
        "starting",
        "active",
    ]


@pytest.mark.article("216", "3004")
def test_a_non_clearing_agent_starts_with_a_contract():
    application = approved("non_clearing")
    meet_common_conditions(application)
    assert unmet(application) == {"contract"}
    contract = contracts.submit_contract(
        stamp(), builders.agent("ALFA"), application.agent, pdf(), 1, WEDNESDAY, 0
    )
    contracts.register_contract(stamp(), contract, without_method=True)
    admission.fix_start(stamp(), application, WEDNESDAY)
    assert public_register(WEDNESDAY, clearing=False)[0].clearing_agents == ["ALFA"]
    assert not Filing.objects.filter(kind="209").exists()


def test_an_applicant_that_gave_up_after_approval_may_apply_again():
    applications.close_application(stamp(), approved("non_clearing"), "It gave up")
    assert approved("clearing").agent == Agent.objects.get(kind="clearing")


@pytest.mark.article("205", "213")
def test_an_applicant_is_sent_the_rules_and_a_clearing_one_the_price_of_the_share():
    to_any, to_clearing = ([str(each) for each in enclosures(clears=clears)] for clears in (False, True))
    for subject in ("Reglamento", "contract of adhesion", "principal officers"):
        assert subject in " ".join(to_any)
    assert set(to_any) < set(to_clearing)
    for subject in ("certifies systems", "price of the share", "criteria for the limits"):
        assert subject in " ".join(set(to_clearing) - set(to_any))


@pytest.mark.article("211", "212")
def test_nobody_starts_without_access_keys_and_passed_tests():
    application = approved("non_clearing")
    assert {"keys", "tests"} <= unmet(application)
    builders.user("nueva", "administrator", agent=application.agent)
    assert unmet(application) & {"keys", "tests"} == {"tests"}
    admission.record_tests(stamp(), application, TODAY)
    assert unmet(application) & {"keys", "tests"} == set()


@pytest.mark.article("208")
def test_approval_is_offered_only_when_the_file_is_complete():
    application, board = apply(), portal(builders.user("consejo", "board"))
    page = f"/applications/{application.number}/"
    assert f"{page}approve/" not in board.get(page).text
    hand_in_all(application)
    applications.review(stamp(), application, list(applications.items_of(application)), "accepted")
    assert f"{page}approve/" in board.get(page).text
