"""What a clearing agent answers for (articles 331, 427 and 447.II)."""

import pytest

from ccvportal.agents.models import Suspension
from ccvportal.agents.suspensions import suspend
from ccvportal.common.models import Notice
from guarantees.margin.standing import assess
from tests import builders as make
from tests.margin.desk import TUESDAY, calls, cash, suspensions

TEN, HALF_PAST = f"{TUESDAY} 10:00", f"{TUESDAY} 10:30"


@pytest.fixture
def short_overnight(desk, alfa):
    def build(limit, excess):
        nova = make.agent("NOVA", sponsors=[alfa], limit=limit)
        desk.deposit("08:00", alfa, excess)
        desk.hold(nova, 1000, through=alfa)
        desk.determine("16:30", closing=True)
        return nova

    return build


def test_the_shortfall_moves_from_the_clearing_agents_excess(desk, alfa, short_overnight):
    nova = short_overnight(limit="50000", excess="70000")
    desk.until(HALF_PAST)
    assert (cash(alfa), cash(nova), suspensions(nova), calls(alfa)) == ("50000.00", "20000.00", [], [])


def test_the_clearing_agent_hears_of_the_call_when_it_is_issued(short_overnight):
    short_overnight(limit="50000", excess="1")
    told = Notice.objects.get(kind="call.sponsored")
    assert (told.recipient, told.values["agent"], told.values["amount"]) == ("ALFA", "NOVA", "$20,000.00")


def test_what_is_above_the_limit_suspends_at_ten(desk, alfa, short_overnight):
    nova = short_overnight(limit="15000", excess="5000")
    desk.until(TEN)
    assert suspensions(nova) == [("definitive", TEN, None)]
    assert calls(alfa) == [("cover", HALF_PAST, "10000.00", "10000.00")]


def test_the_clearing_agent_has_until_half_past_for_what_its_excess_lacks(desk, alfa, short_overnight):
    nova = short_overnight(limit="50000", excess="5000")
    desk.deposit(f"{TUESDAY} 10:20", alfa, "16000")
    desk.until(HALF_PAST)
    assert (cash(alfa), cash(nova)) == ("1000.00", "20000.00")
    assert suspensions(alfa) == suspensions(nova) == []


def test_unpaid_at_half_past_both_are_suspended(desk, alfa, short_overnight):
    nova = short_overnight(limit="50000", excess="5000")
    desk.until(HALF_PAST)
    assert suspensions(alfa) == suspensions(nova) == [("definitive", HALF_PAST, None)]
    assert alfa.suspensions.get().cause == Suspension.Cause.COVER


def test_the_agents_own_deposit_releases_its_clearing_agent(desk, alfa, short_overnight):
    nova = short_overnight(limit="50000", excess="5000")
    desk.deposit(f"{TUESDAY} 10:10", nova, "9000")
    assert calls(alfa) == [("cover", HALF_PAST, "15000.00", "6000.00")]
    desk.deposit(f"{TUESDAY} 10:20", nova, "6000")
    desk.until(HALF_PAST)
    assert suspensions(alfa) == suspensions(nova) == []


def test_a_suspended_clearing_agent_is_passed_over(desk, alfa):
    beta = make.agent("BETA")
    nova = make.agent("NOVA", sponsors=[alfa, beta], limit="50000")
    for sponsor in (alfa, beta):
        desk.deposit("08:00", sponsor, "30000")
    desk.hold(nova, 1000, through=alfa)
    desk.determine("16:30", closing=True)
    suspend(make.stamp("17:00"), alfa, Suspension.Kind.TEMPORARY, Suspension.Cause.DECISION)
    desk.until(TEN)
    assert (cash(alfa), cash(beta)) == ("30000.00", "10000.00")


def test_clearing_agents_share_a_defaulters_uncovered_risk_by_account_before_the_minimum(desk, alfa):
    make.parameters(minimum_contribution="25000")
    beta = make.agent("BETA")
    nova = make.agent("NOVA", sponsors=[alfa, beta])
    desk.deposit("08:00", nova, "50000")
    desk.hold(nova, 3000, through=alfa)
    desk.hold(nova, -1000, through=beta)
    desk.hold(nova, -500, "late", through=beta)
    assert assess(make.at("09:00"), desk.positions)[alfa.pk].ordinary == 0
    suspend(make.stamp("09:10"), nova, Suspension.Kind.DEFINITIVE, Suspension.Cause.DECISION)
    standings = assess(make.at("09:30"), desk.positions)
    # Its cash covers the 10,000 that is late, and half of the 80,000 that is not.
    assert (standings[alfa.pk].ordinary, standings[alfa.pk].requirement) == (30_000_00, 30_000_00)
    assert (standings[beta.pk].ordinary, standings[beta.pk].requirement) == (10_000_00, 25_000_00)


def test_trades_registered_within_a_limit_are_answered_for_under_their_own_concept(desk, alfa):
    nova = make.agent("NOVA", sponsors=[alfa])
    desk.deposit("08:00", nova, "4000")
    desk.hold(nova, 1000, through=alfa, answered=True)
    desk.hold(nova, -500, "late", through=alfa)
    standing = assess(make.at("09:30"), desk.positions)[alfa.pk]
    assert (standing.ordinary, standing.extraordinary) == (20_000_00, 6_000_00)
