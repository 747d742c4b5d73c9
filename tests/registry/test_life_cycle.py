"""What an applicant or a member leaves behind, and dates in an impossible order. Today is 3 March 2025."""

from dataclasses import replace
from datetime import date

import pytest

from ccvportal.access.admission import is_admitted
from ccvportal.agents import limits, members
from ccvportal.billing import closing, document_requests, payments
from ccvportal.billing.statements import issue_due_statements
from ccvportal.common.models import User
from ccvportal.ledger.accounts import Account
from ccvportal.ledger.balances import balance
from ccvportal.registry import admission, applications, contracts, departures, member_file
from ccvportal.registry.register import entries
from ccvportal.web.models import Approval
from guarantees.collateral.withdrawals import reserve_withdrawal
from settlement.positions.for_margin import open_positions
from tests import builders
from tests.builders import at, stamp
from tests.clients import api, portal
from tests.registry.applicants import DETAILS, NUMBERS, apply, approved, hand_in_all, pdf, refused
from tests.registry.test_admission import meet_common_conditions
from tests.small_market import Market

pytestmark = pytest.mark.django_db
SUNDAY, TODAY, WEDNESDAY = (date(2025, 3, day) for day in (2, 3, 5))
OTHER_RFC, LEI = "OTR010203AB1", "00000000000000000098"


@pytest.fixture(autouse=True)
def _running():
    builders.install("demo")


def admitted():
    application = approved()
    agent = application.agent
    meet_common_conditions(application)
    member_file.amend_entry(stamp(), agent, name="Nueva", authorised_on=TODAY, share="A-31", in_group=False)
    limits.set_limit(stamp(), agent, None, 5_000_000_00, at("2025-03-05 08:00"))
    builders.credit("NUEVA", "clearing_fund", "1000000.01")
    admission.fix_start(stamp(), application, WEDNESDAY)
    return application.agent


def still_open(agent, day=TODAY):
    return {each.code for each in departures.obstacles(agent, day)}


@pytest.mark.slow
def test_a_closed_applicant_takes_its_money_and_leaves_nothing_to_inherit():
    application = approved()
    meet_common_conditions(application)
    builders.credit("NUEVA", "clearing_fund", "1000000")
    contract = contracts.submit_contract(
        stamp(), builders.agent("ALFA"), application.agent, pdf(), 1, WEDNESDAY, 0
    )
    applications.close_application(stamp(), application, "It gave up")
    assert [balance(Account("NUEVA", kind)) for kind in ("clearing_fund", "outgoing")] == [0, 1_000_000_00]
    assert not is_admitted(User.objects.get(username="nueva"))
    contract.refresh_from_db()
    assert (contract.status, entries(TODAY)["NUEVA"].state) == ("declined", "applicant")
    with refused("agent_exists"):
        apply(rfc=OTHER_RFC)
    member_file.notify_accounts(stamp(), approved(code="OTRA", rfc=OTHER_RFC).agent, NUMBERS, TODAY)
    again = approved()
    met = {each.code for each in admission.conditions(again, WEDNESDAY) if each.is_met}
    assert (again.agent.ends_on, met) == (None, {"accounts"})
    assert not is_admitted(User.objects.get(username="nueva"))


def test_nobody_takes_the_rfc_or_lei_of_a_member_or_an_applicant():
    alfa, beta = builders.agent("ALFA"), builders.agent("BETA")
    own = replace(DETAILS, rfc=OTHER_RFC, lei=LEI)
    member_file.change_details(stamp(), alfa, own, TODAY)
    member_file.change_details(stamp(), alfa, replace(own, phone="55 1"), TODAY)
    apply()
    for code, details in [
        ("rfc_exists", replace(own, lei="")),
        ("lei_exists", replace(own, rfc="BET010203AB1")),
        ("rfc_exists", DETAILS),
    ]:
        with refused(code):
            member_file.change_details(stamp(), beta, details, TODAY)


@pytest.mark.article("208")
@pytest.mark.parametrize("moment", ["09:00", "2025-03-05 07:00"])
def test_the_first_contribution_stays_from_the_fixing_of_the_start(moment):
    agent, now = admitted(), stamp(moment)
    builders.credit("NUEVA", "contributions", "1000000")
    with refused("above_excess"):
        reserve_withdrawal(now, agent, "clearing_fund", "MXN", 2, open_positions())
    reserve_withdrawal(now, agent, "clearing_fund", "MXN", 1, open_positions())
    assert balance(Account("NUEVA", "clearing_fund")) == 1_000_000_00


def test_nothing_is_dated_before_its_application():
    application = apply()
    applications.review(stamp(), application, hand_in_all(application), "accepted")
    with refused("before_application"):
        applications.approve(stamp(), application, "board", SUNDAY, "Acta 1")
    agent = applications.approve(stamp(), application, "board", TODAY, "Acta 1")
    with refused("before_application"):
        admission.record_tests(stamp(), application, SUNDAY)
    with refused("before_application"):
        member_file.amend_entry(stamp(), agent, name="Nueva", authorised_on=SUNDAY, share="", in_group=False)


def test_nobody_is_authorised_after_its_start_or_leaves_before_it():
    agent, later = admitted(), stamp("2025-03-07 09:00")
    with refused("after_start"):
        member_file.amend_entry(later, agent, name="Nueva", authorised_on=later.day, share="", in_group=False)
    departures.give_notice(stamp(), agent, "Second thoughts")
    departures.finish_departure(stamp(), agent)
    assert (agent.starts_on, agent.ends_on) == (WEDNESDAY, WEDNESDAY)


def test_a_contract_does_not_end_before_it_began_and_a_year_is_not_mistyped():
    alfa, beta = builders.agent("ALFA"), builders.agent("BETA")
    members.sponsor(stamp(), beta, alfa, 1, TODAY)
    with refused("bad_period"):
        contracts.end_contract(stamp(), alfa, beta, SUNDAY, by=alfa)
    for attempt in (
        lambda: member_file.change_details(stamp(), alfa, DETAILS, date(2015, 3, 3)),
        lambda: member_file.notify_accounts(stamp(), alfa, NUMBERS, date(2052, 3, 3)),
        lambda: members.reorder_sponsors(stamp(), beta, [alfa], date(2052, 3, 3)),
    ):
        with refused("distant_date"):
            attempt()


@pytest.mark.slow
@pytest.mark.article("801", "806")
def test_a_member_leaves_with_its_fees_billed_and_paid_and_its_credit_refunded():
    builders.parameters(fees_on_leaving="paid")
    nova, user = builders.agent("NOVA", sponsors=[builders.agent("ALFA")]), builders.user("ops", "operations")
    departures.give_notice(stamp(), nova, "Merger")
    request = document_requests.request_document(stamp(), nova, "late", SUNDAY, SUNDAY)
    assert still_open(nova) == {"unbilled", "documents"}
    document_requests.deliver_document(stamp(), request, pdf())
    path = "/agents/NOVA/departure/statement/"
    assert path in portal(user).get("/agents/NOVA/").text
    # The contract's 2,000 and a certificate's 150, × 1.16.
    assert "$2,494.00" in api(user).post(f"/api/v1{path}").json()["message"]
    assert path not in portal(user).get("/agents/NOVA/").text
    assert still_open(nova) == {"fees"}
    payments.record_payment(stamp(), nova, 2_500_00)
    assert still_open(nova) == {"fee_credit"}
    payments.refund_credit(stamp(), nova, 6_00, TODAY, "OUT1")
    departures.finish_departure(stamp("2025-03-04 09:00"), nova)
    issue_due_statements(stamp("2025-04-01 16:30"))
    assert [row.total for row in nova.statements.all()] == [2_494_00]


@pytest.mark.article("803")
def test_one_that_stays_after_its_closing_statement_pays_only_the_rest():
    market = Market("ALFA", "BETA", fee_clearing_bands="0:0.01:5", cycle_times="15:30")
    market.trade("ALFA", "BETA", 100, "10")
    market.run("09:30")
    closing.issue_closing_statement(market.stamp, market["ALFA"])
    market.trade("ALFA", "BETA", 200, "10")
    market.run("15:30")
    issue_due_statements(stamp("2025-04-01 16:30"))
    # 1,000 × 0.01 + 5 + 4,000; then 3,000 × 0.01 + 5 − 15.
    assert [row.fees for row in market["ALFA"].statements.order_by("id")] == [4_015_00, 20_00]
    assert market["BETA"].statements.get().fees == 4_035_00


@pytest.mark.article("803.III")
def test_one_that_leaves_in_january_pays_the_rent_once_at_the_latest_fix():
    builders.install("demo", "2025-01-15 07:00")
    alfa, beta, now = builders.agent("ALFA"), builders.agent("BETA"), stamp("2025-01-15 09:00")
    departures.give_notice(now, alfa, "Merger")
    with refused("rate_missing"):
        closing.issue_closing_statement(now, alfa)
    builders.rate("FIX", "2025-01-14", "20")
    departures.finish_departure(now, alfa)
    payments.record_payment(now, alfa, 58_000_00)
    builders.rate("FIX", "2025-01-31", "21")
    issue_due_statements(stamp("2025-02-04 16:30"))
    # USD 2,500 × 20, and × 21.
    assert (alfa.statements.get().fees, beta.statements.get().fees) == (50_000_00, 52_500_00)


@pytest.mark.slow
def test_the_approver_sees_what_will_change():
    alfa = builders.agent("ALFA")
    member_file.notify_accounts(stamp(), alfa, NUMBERS, TODAY)
    builders.credit("ALFA", "clearing_fund", "1000000")
    departures.give_notice(stamp(), alfa, "Merger")
    staff, second = (portal(builders.user(name, "operations")) for name in ("ops", "ops2"))
    behalf = {"on_behalf_of": "ALFA", "behalf_reason": "Its link is down"}
    accounts = {**vars(NUMBERS), "cash_account": "777", "changes_on": TODAY}
    method = {"file": pdf(), "applies_from": "2025-04-01"}
    document = {"kind": "report", "first_day": SUNDAY, "last_day": SUNDAY}
    for path, body, shown in [
        ("/agents/ALFA/accounts/notify/", accounts, ["010990001 → 777", "2025-03-04", "603.IV"]),
        ("/agents/ALFA/departure/finish/", {}, ["Active → Removed", "$1,000,000.00 → $0.00"]),
        ("/limit-methods/submit/", method | behalf, ["— → documento.pdf"]),
        (
            "/limit-requests/submit/",
            {"amount": "9", "ground": "method", "reasons": "x"} | behalf,
            ["$0.00 → $9.00"],
        ),
        ("/fees/documents/request/", document | behalf, ["At least $1,000.00"]),
    ]:
        assert staff.post(path, body).status_code == 302, path
        page = second.get(f"/approvals/{Approval.objects.latest('id').number}/").text
        assert [each for each in ["ALFA · Agente ALFA", *shown] if each not in page] == []
