"""A member's file, contracts, limits and departure (articles 304 to 318, 507 and 612)."""

from dataclasses import replace
from datetime import date

import pytest

from ccvportal.agents import limits
from ccvportal.agents.roster import Roster
from ccvportal.billing import payments
from ccvportal.billing.statements import issue_due_statements
from ccvportal.common.refusals import Refusal
from ccvportal.discipline.models import Case, Filing
from ccvportal.discipline.sanctions.measures import Revocation
from ccvportal.registry import contracts, departures, limit_methods, limit_requests, member_file
from ccvportal.registry.register import entries, public_register
from tests.builders import at, stamp
from tests.registry.applicants import DETAILS, NUMBERS, pdf, refused
from tests.small_market import Market

pytestmark = pytest.mark.django_db
MONDAY, TUESDAY, WEDNESDAY = (date(2025, 3, day) for day in (3, 4, 5))


@pytest.fixture
def market():
    made = Market("ALFA", "BETA", mode="demo", cycle_times="15:30")
    made.add("NOVA", "ALFA")
    return made


def breaches():
    return list(Case.objects.values_list("agent__code", "infraction"))


def still_open(agent, day=MONDAY):
    return {each.code for each in departures.obstacles(agent, day)}


@pytest.mark.article("304", "306", "603.IV")
@pytest.mark.parametrize(("changes_on", "found"), [(TUESDAY, []), (MONDAY, [("ALFA", "603.IV")])])
def test_old_accounts_serve_until_a_business_day_after_the_notice(market, changes_on, found):
    alfa = market["ALFA"]
    member_file.notify_accounts(stamp(), alfa, NUMBERS, MONDAY)
    member_file.notify_accounts(stamp(), alfa, replace(NUMBERS, cash_account="777"), changes_on)
    assert [member_file.accounts_on(alfa, day).cash_account for day in (MONDAY, TUESDAY)] == [
        "010990001",
        "777",
    ]
    assert breaches() == found
    with refused("account_taken"):
        member_file.notify_accounts(stamp(), market["BETA"], NUMBERS, MONDAY)


@pytest.mark.article("507.I")
def test_a_change_of_address_is_the_notice_of_507(market):
    member_file.change_details(stamp(), market["ALFA"], DETAILS, MONDAY)
    assert not Filing.objects.filter(kind__startswith="507").exists()
    member_file.change_details(stamp(), market["ALFA"], replace(DETAILS, address="Otra 2"), date(2025, 2, 21))
    filing = Filing.objects.get(kind="507.I")
    assert (filing.due, filing.delivered_at) == (date(2025, 2, 28), at("08:00"))


def test_the_last_legal_representative_stays_until_replaced(market):
    first = member_file.add_officer(
        stamp(), market["ALFA"], "Uno", "Director", "legal_representative", MONDAY
    )
    with refused("last_representative"):
        member_file.remove_officer(stamp(), first, MONDAY)
    member_file.add_officer(
        stamp(), market["ALFA"], "Dos", "Directora", "legal_representative", MONDAY, pdf()
    )
    member_file.remove_officer(stamp(), first, MONDAY)
    assert [officer.name for officer in member_file.officers_on(market["ALFA"], MONDAY)] == ["Dos"]


@pytest.mark.article("311", "312")
def test_a_contract_needs_a_method_given_ten_business_days_ahead(market):
    beta, nova, day = market["BETA"], market["NOVA"], date(2025, 3, 18)
    with refused("notice_period"):
        limit_methods.submit_method(stamp(), beta, pdf(), date(2025, 3, 17))
    method = limit_methods.submit_method(stamp(), beta, pdf(), day)
    with refused("sponsorship_exists"):
        contracts.submit_contract(stamp(), beta, nova, pdf(), 1, day, 100)
    contract = contracts.submit_contract(stamp(), beta, nova, pdf(), 2, day, 100)
    with refused("no_limit_method"):
        contracts.register_contract(stamp(), contract)
    limit_methods.decide_method(stamp(), method, approved=True)
    contracts.register_contract(stamp(), contract)
    assert [Roster(each).sponsors(nova) for each in (TUESDAY, day)] == [
        [market["ALFA"]],
        [market["ALFA"], beta],
    ]
    assert limits.limits_at(at("2025-03-18 00:00"))[nova.pk, beta.pk] == 100
    with refused("already_decided"):
        contracts.decline_contract(stamp(), contract, "No")


@pytest.mark.article("312", "315", "603.XIII")
def test_serving_without_a_limit_is_a_breach_once_the_method_is_approved(market):
    contract = contracts.submit_contract(stamp(), market["BETA"], market["NOVA"], pdf(), 2, TUESDAY, None)
    contracts.register_contract(stamp(), contract, without_method=True)
    method = limit_methods.submit_method(stamp(), market["BETA"], pdf(), date(2025, 3, 18))
    contracts.find_missing_limits(stamp("2025-03-18 08:00"))
    assert breaches() == []
    limit_methods.decide_method(stamp("2025-03-18 09:00"), method, approved=True)
    for day in (19, 20):
        contracts.find_missing_limits(stamp(f"2025-03-{day} 08:00"))
    assert breaches() == [("BETA", "603.XIII")]


@pytest.mark.article("603.II", "2008.IV")
@pytest.mark.parametrize(
    ("by", "stops_on", "found"),
    [("ALFA", TUESDAY, []), ("ALFA", MONDAY, [("ALFA", "603.II")]), ("NOVA", MONDAY, [])],
)
def test_a_contract_ends_no_sooner_than_the_next_business_day(market, by, stops_on, found):
    assert contracts.end_contract(stamp(), market["ALFA"], market["NOVA"], stops_on, by=market[by]) == TUESDAY
    assert [len(Roster(day).sponsors(market["NOVA"])) for day in (MONDAY, TUESDAY)] == [1, 0]
    assert breaches() == found


@pytest.mark.article("308")
def test_a_higher_limit_is_heard_by_the_committee_and_holds_a_day_later(market):
    alfa = market["ALFA"]
    with refused("not_a_clearing_agent"):
        limit_requests.request_increase(stamp(), market["NOVA"], 900, "criteria", "More capital")
    request = limit_requests.request_increase(stamp(), alfa, 900, "criteria", "More capital")
    limit_requests.put_to_committee(stamp(), request, TUESDAY)
    with refused("out_of_order"):
        limit_requests.resolve_request(stamp(), request, 800)
    with refused("bad_amount"):
        limit_requests.resolve_request(stamp("2025-03-04 13:00"), request, 901)
    limit_requests.resolve_request(stamp("2025-03-04 13:00"), request, 800)
    assert [limit_requests.current_limit(alfa, at(f"2025-03-05 {hour}")) for hour in ("12:59", "13:00")] == [
        0,
        800,
    ]


@pytest.mark.slow
@pytest.mark.article("202.IV")
def test_a_withdrawal_waits_for_open_trades_and_then_returns_the_funds(market):
    beta = market["BETA"]
    market.run("09:00")
    market.trade("ALFA", "BETA", 100, "10")
    departures.give_notice(market.stamp, beta, "Merger")
    assert still_open(beta) == {"trades"}
    with refused("not_ready_to_leave"):
        departures.finish_departure(market.stamp, beta)
    market.run("2025-03-04 09:00")
    market.deliver("ALFA", 100)
    market.pay_in("BETA", 1000)
    market.run("2025-03-04 15:30")
    assert still_open(beta, TUESDAY) == {"balances"}
    beta.sweep = True
    beta.save()
    market.run("2025-03-05 09:00")
    departures.finish_departure(market.stamp, beta)
    entry = entries(WEDNESDAY)["BETA"]
    assert (entry.state, entry.ends_on, entry.end_reason) == ("removed", WEDNESDAY, "withdrawal")
    assert (market.has("BETA", kind="contributions"), market.has("BETA", kind="outgoing")) == (
        0,
        10_000_000_00,
    )
    with pytest.raises(Refusal, match="BETA"):
        market.trade("ALFA", "BETA", 100, "10")


def test_a_clearing_agent_cannot_leave_its_clients_or_its_bills(market):
    alfa, day = market["ALFA"], date(2025, 4, 2)
    issue_due_statements(stamp("2025-04-01 16:30"))
    assert still_open(alfa, day) == {"contracts", "fees"}
    contracts.end_contract(stamp("2025-04-01 17:00"), alfa, market["NOVA"], day, by=alfa)
    payments.record_payment(stamp("2025-04-01 17:00"), alfa, 2_320_00)
    assert still_open(alfa, day) == set()


@pytest.mark.slow
@pytest.mark.article("612", "6011")
def test_a_revocation_ends_membership_and_contracts_on_its_day(market, monkeypatch):
    alfa = market["ALFA"]
    departures.give_notice(stamp(), alfa, "Leaving first")
    monkeypatch.setattr(departures, "revocations", lambda: [Revocation(alfa.pk, TUESDAY, "2025-0001")])
    market.run("2025-03-05 08:00")
    assert [entries(day)["ALFA"].state for day in (MONDAY, TUESDAY)] == ["active", "removed"]
    assert entries(TUESDAY)["ALFA"].end_reason == "revocation"
    assert Roster(TUESDAY).clearer(market["NOVA"]) is None
    assert alfa.departures.filter(kind="revocation").count() == 1
    with refused("membership_revoked"):
        departures.cancel_withdrawal(market.stamp, alfa)


@pytest.mark.parametrize("day", [date.min, date.max])
def test_a_mistyped_year_is_refused(market, day):
    alfa, nova = market["ALFA"], market["NOVA"]
    member_file.notify_accounts(stamp(), alfa, NUMBERS, MONDAY)
    request = limit_requests.request_increase(stamp(), alfa, 900, "criteria", "More capital")
    for attempt in (
        lambda: member_file.notify_accounts(stamp(), alfa, NUMBERS, day),
        lambda: contracts.submit_contract(stamp(), market["BETA"], nova, pdf(), 2, day, 0),
        lambda: contracts.end_contract(stamp(), alfa, nova, day, by=alfa),
        lambda: limit_methods.submit_method(stamp(), alfa, pdf(), day),
        lambda: limit_requests.put_to_committee(stamp(), request, day),
    ):
        with refused("distant_date"):
            attempt()


@pytest.mark.article("201", "202", "203")
def test_there_are_two_registers_with_each_agent_s_particulars(market):
    market.add("GAMA", "BETA", "ALFA")
    member_file.amend_entry(
        stamp(), market["ALFA"], name="Casa Alfa", authorised_on=date(2024, 6, 3), share="A-7", in_group=False
    )
    clearing, others = (public_register(MONDAY, clearing=each) for each in (True, False))
    assert [entry.code for entry in clearing] == ["ALFA", "BETA"]
    assert (clearing[0].name, clearing[0].authorised_on, clearing[0].share) == (
        "Casa Alfa",
        date(2024, 6, 3),
        "A-7",
    )
    assert {entry.code: entry.clearing_agents for entry in others} == {
        "GAMA": ["BETA", "ALFA"],
        "NOVA": ["ALFA"],
    }
