from datetime import date

import pytest

from ccvportal.agents import limits, members, suspensions
from ccvportal.agents.roster import Roster
from ccvportal.agents.suspensions import Cause, Kind
from ccvportal.common.models import Notice
from ccvportal.common.refusals import Refusal
from tests.builders import agent, at, install, stamp

pytestmark = pytest.mark.django_db


def clearer(of, day=date(2025, 3, 3)):
    return Roster(day).clearer(of)


@pytest.mark.slow
@pytest.mark.article("318", "446")
def test_a_side_goes_down_the_order_of_priority_and_then_to_the_emergent_agent():
    alfa, beta, emergent = agent("ALFA"), agent("BETA"), agent("EMER", "emergent")
    nova = agent("NOVA", sponsors=[beta, alfa])
    chosen = []
    for next_to_go in (beta, alfa, emergent):
        chosen.append(clearer(nova))
        suspensions.suspend(stamp(), next_to_go, Kind.TEMPORARY, Cause.CALL)
    assert [*chosen, clearer(nova), clearer(alfa)] == [beta, alfa, emergent, None, alfa]


@pytest.mark.article("318")
def test_a_new_order_holds_from_its_day_and_needs_a_business_day_of_notice():
    alfa, beta = agent("ALFA"), agent("BETA")
    nova = agent("NOVA", sponsors=[alfa, beta])
    install("demo")
    with pytest.raises(Refusal, match="2025-03-04"):
        members.reorder_sponsors(stamp(), nova, [beta, alfa], date(2025, 3, 3))
    members.reorder_sponsors(stamp(), nova, [beta, alfa], date(2025, 3, 4))
    assert (clearer(nova), clearer(nova, date(2025, 3, 4))) == (alfa, beta)


@pytest.mark.article("308")
def test_a_limit_needs_24_hours():
    alfa = agent("ALFA")
    install("demo")
    with pytest.raises(Refusal, match="2025-03-04 08:00"):
        limits.set_limit(stamp("08:00"), alfa, None, 500, at("2025-03-04 07:59"))
    limits.set_limit(stamp("08:00"), alfa, None, 500, at("2025-03-04 08:00"))
    assert limits.limits_at(at("2025-03-04 07:59")) == {}
    assert limits.limits_at(at("2025-03-04 08:00")) == {(alfa.pk, None): 500}


@pytest.mark.article("442", "2013.XII", "4017")
def test_a_suspension_is_told_to_every_agent_the_exchanges_and_the_authorities():
    suspensions.suspend(stamp(), agent("ALFA"), Kind.TEMPORARY, Cause.CALL)
    told = set(Notice.objects.values_list("audience", "recipient"))
    assert told >= {("agents", ""), ("role", "exchange"), ("role", "authority")}


def test_a_definitive_suspension_ends_the_temporary_one_and_is_not_lifted():
    alfa = agent("ALFA")
    suspensions.suspend(stamp("10:00"), alfa, Kind.TEMPORARY, Cause.CALL)
    suspensions.suspend(stamp("11:00"), alfa, Kind.DEFINITIVE, Cause.CALL)
    suspensions.lift(stamp("12:00"), alfa)
    spans = list(alfa.suspensions.order_by("id").values_list("kind", "ended_at"))
    assert spans == [("temporary", at("11:00")), ("definitive", None)]


@pytest.mark.parametrize("code", ["CCV", "ccv", "", "A/B", "=SUM", "X" * 21])
def test_a_code_that_would_confuse_the_books_or_an_address_is_refused(code):
    with pytest.raises(Refusal, match="code"):
        agent(code)


@pytest.mark.article("310", "313")
def test_a_clearing_agent_sets_the_limit_only_of_its_own_clients_and_with_24_hours():
    alfa, beta = agent("ALFA"), agent("BETA")
    nova = agent("NOVA", sponsors=[alfa])
    install("demo")
    with pytest.raises(Refusal, match="does not answer for NOVA"):
        limits.set_limit(stamp("08:00"), nova, beta, 700, at("2025-03-04 08:00"))
    with pytest.raises(Refusal, match="24 hours"):
        limits.set_limit(stamp("08:00"), nova, alfa, 700, at("2025-03-04 07:59"))
    limits.set_limit(stamp("08:00"), nova, alfa, 700, at("2025-03-04 08:00"))
    assert limits.limits_at(at("2025-03-04 08:00"))[nova.pk, alfa.pk] == 700


@pytest.mark.article("307", "2013.VI", "3005")
def test_the_ccv_sets_a_limit_only_for_a_clearing_agent_and_tells_it():
    alfa = agent("ALFA")
    nova = agent("NOVA", sponsors=[alfa])
    install("demo")
    with pytest.raises(Refusal, match="CCV does not answer for NOVA"):
        limits.set_limit(stamp(), nova, None, 500_00, at("2025-03-05 08:00"))
    limits.set_limit(stamp(), alfa, None, 500_00, at("2025-03-05 08:00"))
    assert "$500.00" in Notice.objects.get(kind="limit.set", recipient="ALFA").text


@pytest.mark.article("321")
def test_the_clearing_agent_of_an_account_settles_it():
    alfa = agent("ALFA")
    nova, roster = agent("NOVA", sponsors=[alfa]), Roster(date(2025, 3, 3))
    account = roster.account(nova, alfa).pk
    assert (roster.trader(account), roster.settler(account)) == (nova, alfa)


@pytest.mark.article("320", "2010")
def test_a_clearing_agent_may_hire_another_and_still_clears_its_own_trades():
    alfa, beta = agent("ALFA"), agent("BETA")
    with pytest.raises(Refusal, match="name another clearing agent"):
        members.sponsor(stamp(), alfa, alfa, 1, date(2025, 3, 3))
    members.sponsor(stamp(), alfa, beta, 1, date(2025, 3, 3))
    assert (Roster(date(2025, 3, 3)).sponsors(alfa), clearer(alfa)) == ([beta], alfa)


@pytest.mark.article("443", "4017")
def test_the_market_is_told_a_suspension_s_cause_and_its_lifting():
    alfa = agent("ALFA")
    suspensions.suspend(stamp("10:00"), alfa, Kind.TEMPORARY, Cause.CALL)
    assert "A call was not covered" in Notice.objects.get(kind="suspension.temporary", audience="agents").text
    suspensions.lift(stamp("10:05"), alfa)
    told = Notice.objects.filter(kind="suspension.lifted", at=at("10:05"))
    assert set(told.values_list("audience", "recipient")) >= {
        ("agents", ""),
        ("role", "exchange"),
        ("role", "authority"),
    }
    assert suspensions.current_suspension(alfa) is None
