"""What a clearing agent answers for."""

import pytest

from ccvportal.agents.models import Suspension
from ccvportal.agents.suspensions import suspend
from ccvportal.common.models import Notice
from guarantees.calls.rules import shares_of_cover
from guarantees.margin.standing import assess
from settlement.models import Trade
from settlement.positions.for_margin import open_positions
from settlement.registration.reassignment import reassign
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
    told = Notice.objects.filter(kind="call.cover_taken")
    assert sorted((each.recipient, each.values["amount"]) for each in told) == [
        ("ALFA", "$20,000.00"),
        ("NOVA", "$20,000.00"),
    ]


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


@pytest.mark.slow
def test_the_agents_own_deposit_releases_its_clearing_agent(flat_market, alfa, short_overnight):
    nova = short_overnight(limit="50000", excess="5000")
    flat_market.deposit(f"{TUESDAY} 10:10", nova, "9000")
    assert calls(alfa) == [("cover", HALF_PAST, "15000.00", "6000.00")]
    flat_market.deposit(f"{TUESDAY} 10:20", nova, "6000")
    flat_market.run(HALF_PAST)
    assert suspensions(alfa) == suspensions(nova) == []


@pytest.fixture
def two_clearers(flat_market, alfa):
    """NOVA hired ALFA and then BETA, each with 30,000 of excess and a limit of 50,000."""
    beta = make.agent("BETA")
    for sponsor in (alfa, beta):
        flat_market.deposit("08:00", sponsor, "30000")
    return beta, make.agent("NOVA", sponsors=[alfa, beta], limit="50000")


def buy_through(flat_market, agent, clearer, shares):
    flat_market.buy("14:00", agent, shares)
    reassign(flat_market.stamp, Trade.objects.latest("id"), "buy", clearer)


@pytest.mark.slow
@pytest.mark.article("427", "445")
@pytest.mark.parametrize(
    ("kind", "left", "suspended"), [("temporary", "10000.00", 0), ("definitive", "30000.00", 1)]
)
def test_the_one_that_cleared_the_trade_covers_unless_it_is_in_default(
    flat_market, alfa, two_clearers, kind, left, suspended
):
    beta, nova = two_clearers
    flat_market.registered_sale(nova, 1000, term=3)  # 20,000 of risk, with ALFA.
    suspend(flat_market.at("17:00"), alfa, Suspension.Kind(kind), Suspension.Cause.DECISION)
    flat_market.run(TEN)
    assert (cash(alfa), cash(beta)) == (left, "30000.00")
    assert nova.suspensions.filter(kind="definitive").count() == suspended


@pytest.mark.slow
@pytest.mark.article("427", "446")
def test_an_unregistered_trade_takes_its_cover_to_the_next_clearing_agent(flat_market, alfa, two_clearers):
    beta, nova = two_clearers
    flat_market.buy("14:00", nova, 1000)
    suspend(flat_market.at("17:00"), alfa, Suspension.Kind.TEMPORARY, Suspension.Cause.DECISION)
    flat_market.run(TEN)  # The determination of 09:30 assigns it afresh, to BETA.
    assert (cash(alfa), cash(beta)) == ("30000.00", "10000.00")


@pytest.mark.slow
@pytest.mark.article("427")
def test_the_second_in_priority_covers_what_it_clears(flat_market, alfa, two_clearers):
    beta, nova = two_clearers
    buy_through(flat_market, nova, beta, 1000)
    flat_market.run(TEN)
    assert (cash(alfa), cash(beta), suspensions(nova)) == ("30000.00", "10000.00", [])


@pytest.mark.slow
@pytest.mark.article("427", "447.II")
def test_several_share_by_each_accounts_risk_and_are_released_alike(flat_market, alfa, two_clearers):
    beta, nova = two_clearers
    flat_market.deposit("08:00", nova, "20000")
    flat_market.buy("14:00", nova, 3000)
    buy_through(flat_market, nova, beta, 2000)
    flat_market.run(TEN)
    # Risks of 60,000 and 40,000, less 20,000 held: 80,000 short, or 48,000 and 32,000. Each has 30,000.
    assert (calls(alfa)[0][3], calls(beta)[0][3], suspensions(nova)) == ("18000.00", "2000.00", [])
    flat_market.deposit(f"{TUESDAY} 10:10", nova, "5000")  # A quarter of the 20,000 still short.
    assert (calls(alfa)[0][3], calls(beta)[0][3]) == ("13500.00", "1500.00")


@pytest.mark.article("427")
def test_what_one_limit_leaves_out_does_not_pass_to_another():
    assert shares_of_cover(100, {"A": 3, "B": 1}, {"A": 10, "B": 999}) == {"A": 10, "B": 25}
    assert shares_of_cover(101, {"A": 0, "B": 0}, {"A": 999, "B": 999}) == {"A": 51, "B": 50}


@pytest.mark.slow
@pytest.mark.article("427")
def test_with_nothing_open_the_minimum_falls_to_the_first_clearing_agent(flat_market, alfa, two_clearers):
    beta, nova = two_clearers
    make.parameters(minimum_contribution="7000")
    flat_market.run(TEN)
    assert (cash(alfa), cash(beta), cash(nova)) == ("23000.00", "30000.00", "7000.00")


@pytest.mark.slow
@pytest.mark.article("320", "427")
def test_a_clearing_agent_is_covered_for_the_account_that_it_hired_out(flat_market, alfa):
    corto = make.hirer("CORTO", alfa, limit="50000")
    flat_market.deposit("08:00", alfa, "30000")
    flat_market.buy("14:00", corto, 250)
    buy_through(flat_market, corto, alfa, 750)
    flat_market.run(TEN)
    # Of its 20,000 of risk, 15,000 is with ALFA. Nobody covers the 5,000 that it clears itself.
    assert (cash(alfa), cash(corto)) == ("15000.00", "15000.00")
    assert suspensions(corto) == [("definitive", TEN, None)]
    assert Notice.objects.get(kind="call.sponsored").recipient == "ALFA"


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


@pytest.mark.slow
@pytest.mark.article("331")
def test_a_clearing_agent_answers_for_a_trade_once_it_is_registered_within_the_limit(flat_market, alfa):
    nova = make.agent("NOVA", sponsors=[alfa], limit="100000")
    flat_market.deposit("08:00", nova, "4000")
    flat_market.buy("14:00", nova, 1000)
    assert assess(flat_market.at(TEN).at, open_positions())[alfa.pk].ordinary == 0
    flat_market.run(TEN)
    assert (flat_market.report("trades", "status"), suspensions(nova)) == (["registered"], [])
    assert assess(make.at(TEN), open_positions())[alfa.pk].ordinary == 16_000_00
