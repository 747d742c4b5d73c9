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


def test_a_side_goes_down_the_order_of_priority_and_then_to_the_emergent_agent():
    alfa, beta, emergent = agent("ALFA"), agent("BETA"), agent("EMER", "emergent")
    nova = agent("NOVA", sponsors=[beta, alfa])
    chosen = []
    for next_to_go in (beta, alfa, emergent):
        chosen.append(clearer(nova))
        suspensions.suspend(stamp(), next_to_go, Kind.TEMPORARY, Cause.CALL)
    assert [*chosen, clearer(nova), clearer(alfa)] == [beta, alfa, emergent, None, alfa]


def test_a_new_order_holds_from_its_day_and_needs_a_business_day_of_notice():
    alfa, beta = agent("ALFA"), agent("BETA")
    nova = agent("NOVA", sponsors=[alfa, beta])
    install("demo")
    with pytest.raises(Refusal, match="2025-03-04"):
        members.reorder_sponsors(stamp(), nova, [beta, alfa], date(2025, 3, 3))
    members.reorder_sponsors(stamp(), nova, [beta, alfa], date(2025, 3, 4))
    assert (clearer(nova), clearer(nova, date(2025, 3, 4))) == (alfa, beta)


def test_a_limit_needs_24_hours():
    alfa = agent("ALFA")
    install("demo")
    with pytest.raises(Refusal, match="2025-03-04 08:00"):
        limits.set_limit(stamp("08:00"), alfa, None, 500, at("2025-03-04 07:59"))
    limits.set_limit(stamp("08:00"), alfa, None, 500, at("2025-03-04 08:00"))
    assert limits.limits_at(at("2025-03-04 07:59")) == {}
    assert limits.limits_at(at("2025-03-04 08:00")) == {(alfa.pk, None): 500}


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
