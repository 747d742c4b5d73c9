"""What single steps of a case require, and whom they reach."""

import pytest

from ccvportal.common.models import Notice
from ccvportal.discipline.cases.confidentiality import Reader
from tests.cases.court import TO_DEFENCE, TO_DELIBERATION, TO_PUBLISH, TO_SERVED, TO_STUDY, pdf, refused

A, B, C, D = "602.VI", "603.I", "604.01.I", "604.03"


def told_by(step, *arguments):
    """Who gets a notice because of this step."""
    before = Notice.objects.count()
    step(*arguments)
    return {notice.recipient for notice in Notice.objects.order_by("id")[before:]}


@pytest.mark.article("605")
def test_the_director_general_warns_alone_and_the_committee_is_told(court):
    court.open(A).run("director:warn")
    assert "committee" in told_by(court.do, "alfa", "acknowledge")
    assert (court.case.state, court.case.measure.amount) == ("final", 0)


@pytest.mark.article("511", "606")
def test_a_report_to_the_committee_states_the_facts_and_the_fine(court):
    court.open(B)
    refused("incomplete", court.do, "director", "report", text="")
    refused("fine_out_of_range", court.do, "director", "report", days=0)
    assert told_by(court.do, "director", "report") == {"committee", "auditor"}


@pytest.mark.article("612.01")
def test_a_duty_that_the_ccv_had_not_defined_earns_no_measure(court):
    entry = court.open(B).do("director", "exempt", ground="612.01")
    assert (entry.article, court.case.state, court.case.imposed) == ("612.01", "dismissed", None)


@pytest.mark.slow
@pytest.mark.article("613", "614")
def test_only_a_type_b_fine_is_reconsidered_and_only_by_the_committee(court):
    court.open(C).run(f"{TO_PUBLISH} officer:record_payment")
    refused("out_of_order", court.do, "alfa", "reconsider")
    court.open(B).run(f"{TO_SERVED} officer:record_payment alfa:reconsider")
    refused("wrong_role", court.do, "director", "revoke_fine")
    assert court.do("committee", "revoke_fine").target == "reconsidered"


@pytest.mark.article("622")
def test_evidence_joins_the_file_before_the_charges(court):
    court.open(C).do("director", "add_to_file", upload=pdf("ledger.pdf"))
    assert court.case.entries.get(action="add_to_file").document.name == "ledger.pdf"
    court.run("director:report committee:open_procedure director:charge")
    refused("out_of_order", court.do, "director", "add_to_file")


@pytest.mark.article("627")
@pytest.mark.parametrize("missing", ["text", "address"])
def test_the_charges_give_the_facts_and_the_agent_s_address(court, missing):
    court.open(C).run("director:report committee:open_procedure")
    assert "627" in refused("incomplete", court.do, "director", "charge", **{missing: ""})


@pytest.mark.article("628", "630")
def test_a_notice_is_served_on_a_representative_or_at_the_address(court):
    court.open(C).run(TO_DEFENCE.removesuffix(" alfa:acknowledge"))
    refused("unknown_case", court.do, "clerk", "acknowledge")
    refused("incomplete", court.do, "officer", "record_delivery", receiver="")
    entry = court.do("officer", "record_delivery", place="address", receiver="The porter")
    assert (entry.details, entry.target) == ({"receiver": "The porter", "place": "address"}, "defence")


@pytest.mark.article("638")
def test_what_a_party_writes_to_the_panel_reaches_the_other_party(court):
    court.open(C).run(TO_STUDY)
    assert told_by(court.do, "director", "write_to_panel") == {"ALFA", "panel"}
    assert Reader(court.users["alfa"]).entries(court.case)[-1].action == "write_to_panel"
    assert told_by(court.do, "alfa", "write_to_panel") == {"director_general", "panel"}


@pytest.mark.article("643")
def test_a_resolution_gives_its_reasons_and_says_who_bears_the_costs(court):
    court.open(C).run(TO_DELIBERATION)
    assert "643" in refused("incomplete", court.do, "chair", "resolve", text="")
    entry = court.do("chair", "resolve", days=6000, costs=900_00, costs_on_agent=True)
    assert [entry.details[key] for key in ("days", "costs", "costs_on_agent")] == [6000, 900_00, True]


@pytest.mark.article("612", "6011")
def test_the_market_is_told_of_a_revocation_and_of_its_first_day(court):
    court.open(D).run(TO_PUBLISH.removesuffix(" alfa:acknowledge"))
    court.do("alfa", "acknowledge", at="2025-04-04 12:00")  # A Friday.
    told = Notice.objects.filter(kind="measure.revocation")
    assert set(told.values_list("audience", "recipient")) >= {
        ("agents", ""),
        ("role", "exchange"),
        ("role", "authority"),
    }
    assert "from 2025-04-07" in told[0].text
