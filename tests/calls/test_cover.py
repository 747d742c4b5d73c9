"""What a clearing agent answers for."""

import pytest

from ccvportal.agents.models import Suspension
from ccvportal.agents.suspensions import suspend
from ccvportal.common.models import Notice
from guarantees.margin.standing import assess
from settlement.positions.for_margin import open_positions
from tests import builders as make
from tests.margin.flat_market import calls, cash, suspensions
from tests.small_market import TUESDAY

TEN, HALF_PAST = f"{TUESDAY} 10:00", f"{TUESDAY} 10:30"


@pytest.fixture
def short_overnight(flat_market, alfa):
    def build(limit, excess):
        nova = make.agent("NOVA", sponsors=[alfa], limit=limit)
        flat_market.deposit("08:00", alfa, excess)
        flat_market.buy("14:00", nova, 1000)
        flat_market.run("16:30")
        return nova

    return build


@pytest.mark.article("427")
def test_the_shortfall_moves_from_the_clearing_agents_excess(flat_market, alfa, short_overnight):
    nova = short_overnight(limit="50000", excess="70000")
    flat_market.run(HALF_PAST)
    assert (cash(alfa), cash(nova), suspensions(nova), calls(alfa)) == ("50000.00", "20000.00", [], [])


@pytest.mark.article("325")
def test_the_clearing_agent_hears_of_the_call_when_it_is_issued(short_overnight):
    short_overnight(limit="50000", excess="1")
    told = Notice.objects.get(kind="call.sponsored")
    assert (told.recipient, told.values["agent"], told.values["amount"]) == ("ALFA", "NOVA", "$20,000.00")


@pytest.mark.article("427", "450.I")
def test_what_is_above_the_limit_suspends_at_ten(flat_market, alfa, short_overnight):
    nova = short_overnight(limit="15000", excess="5000")
    flat_market.run(TEN)
    assert suspensions(nova) == [("definitive", TEN, None)]
    assert calls(alfa) == [("cover", HALF_PAST, "10000.00", "10000.00")]


@pytest.mark.article("447.II")
def test_the_clearing_agent_has_until_half_past_for_what_its_excess_lacks(flat_market, alfa, short_overnight):
    nova = short_overnight(limit="50000", excess="5000")
    flat_market.deposit(f"{TUESDAY} 10:20", alfa, "16000")
    flat_market.run(HALF_PAST)
    assert (cash(alfa), cash(nova)) == ("1000.00", "20000.00")
    assert suspensions(alfa) == suspensions(nova) == []


@pytest.mark.article("332", "447.II")
def test_unpaid_at_half_past_both_are_suspended(flat_market, alfa, short_overnight):
    nova = short_overnight(limit="50000", excess="5000")
    flat_market.run(HALF_PAST)
    assert suspensions(alfa) == suspensions(nova) == [("definitive", HALF_PAST, None)]
    assert alfa.suspensions.get().cause == Suspension.Cause.COVER


def test_the_agents_own_deposit_releases_its_clearing_agent(flat_market, alfa, short_overnight):
    nova = short_overnight(limit="50000", excess="5000")
    flat_market.deposit(f"{TUESDAY} 10:10", nova, "9000")
    assert calls(alfa) == [("cover", HALF_PAST, "15000.00", "6000.00")]
    flat_market.deposit(f"{TUESDAY} 10:20", nova, "6000")
    flat_market.run(HALF_PAST)
    assert suspensions(alfa) == suspensions(nova) == []


def test_a_suspended_clearing_agent_is_passed_over(flat_market, alfa):
    beta = make.agent("BETA")
    nova = make.agent("NOVA", sponsors=[alfa, beta], limit="50000")
    for sponsor in (alfa, beta):
        flat_market.deposit("08:00", sponsor, "30000")
    flat_market.buy("14:00", nova, 1000)
    flat_market.run("16:30")
    suspend(flat_market.at("17:00"), alfa, Suspension.Kind.TEMPORARY, Suspension.Cause.DECISION)
    flat_market.run(TEN)
    assert (cash(alfa), cash(beta)) == ("30000.00", "10000.00")


def test_a_clearing_agent_answers_for_a_defaulters_uncovered_risk_under_each_concept(flat_market, alfa):
    nova = make.agent("NOVA", sponsors=[alfa])
    flat_market.deposit("08:00", nova, "4000")
    flat_market.fail_to_deliver(nova, 500)
    flat_market.buy("09:00", nova, 1000)
    assert assess(make.at("09:00"), open_positions())[alfa.pk].requirement == 0
    suspend(flat_market.at("09:10"), nova, Suspension.Kind.DEFINITIVE, Suspension.Cause.DECISION)
    standing = assess(make.at("09:10"), open_positions())[alfa.pk]
    # NOVA's cash covers 4,000 of the 10,000 that is late, and none of the 20,000 that is not.
    assert (standing.ordinary, standing.extraordinary) == (20_000_00, 6_000_00)


@pytest.mark.article("331")
def test_a_clearing_agent_answers_for_a_trade_once_it_is_registered_within_the_limit(flat_market, alfa):
    nova = make.agent("NOVA", sponsors=[alfa], limit="100000")
    flat_market.deposit("08:00", nova, "4000")
    flat_market.buy("14:00", nova, 1000)
    assert assess(flat_market.at(TEN).at, open_positions())[alfa.pk].ordinary == 0
    flat_market.run(TEN)
    assert (flat_market.report("trades", "status"), suspensions(nova)) == (["registered"], [])
    assert assess(make.at(TEN), open_positions())[alfa.pk].ordinary == 16_000_00
