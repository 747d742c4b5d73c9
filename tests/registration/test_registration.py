import pytest

from ccvportal.agents import limits
from ccvportal.agents.roster import Roster
from ccvportal.agents.suspensions import Cause, Kind, suspend
from ccvportal.common import facts
from ccvportal.common.models import Notice
from ccvportal.common.money import CASH
from ccvportal.common.refusals import Refusal
from guarantees.collateral.deposits import credit_deposit
from guarantees.models import Fund
from settlement.cycles import early_deliveries
from settlement.positions.for_margin import open_positions
from settlement.registration import reassignment
from settlement.registration.leftovers import rejections
from settlement.registration.reassignment import SidesReassigned
from tests import builders
from tests.small_market import ACME, TUESDAY


def statuses(market, trade):
    return [state.status.value for state in market.states(trade)]


def buyers_clearer(market, trade):
    return Roster(market.stamp.day).settler(market.states(trade)[1].account).code


def deposit(market, code, pesos):
    credit_deposit(market.stamp, market[code], Fund.CONTRIBUTIONS, CASH, pesos * 100)


@pytest.mark.slow
@pytest.mark.article("301", "322", "333", "3017.I")
def test_the_five_states(market):
    market.add("POBRE", margin=0)
    good, bad = market.trade("ALFA", "BETA", 100, "10"), market.trade("ALFA", "POBRE", 100, "10")
    early_deliveries.deliver_early(market.stamp, bad)
    market.deliver("ALFA", 100, kind="early_delivery")
    assert statuses(market, good) == ["assigned", "assigned"]
    market.run("09:30")
    assert statuses(market, good) == ["registered", "registered"]
    assert statuses(market, bad) == ["pending_with_guarantee", "pending_without_guarantee"]
    market.run(f"{TUESDAY} 11:00")
    assert statuses(market, bad) == ["rejected", "rejected"]
    market.run(f"{TUESDAY} 15:30")
    assert market.report("calls", "agent", "status") == ["POBRE,pending"]
    assert [detour.trade for detour in rejections()] == [bad]
    assert market.has("ALFA", ACME, "early_delivery") == 0
    assert sorted((open_positions().ordinary + open_positions().late).quantity) == [-100, 100]
    told = Notice.objects.filter(kind="trades.rejected", audience="agent")
    assert {(notice.recipient, notice.values["responsible"]) for notice in told} == {
        ("ALFA", "POBRE"),
        ("POBRE", "POBRE"),
    }


@pytest.mark.slow
@pytest.mark.article("301")
@pytest.mark.parametrize(("margin", "status"), [(250, "with"), (249, "without")])
def test_a_suspended_agents_trade_is_without_guarantee_only_if_it_is_short(market, margin, status):
    suspend(market.stamp, market.add("VETO", margin=margin), Kind.DEFINITIVE, Cause.DECISION)
    market.run("09:00")
    trade = market.trade("ALFA", "VETO", 100, "10")  # At the flat 25%, its risk is 250 pesos.
    market.run("09:30")
    assert statuses(market, trade) == ["pending_with_guarantee", f"pending_{status}_guarantee"]
    assert market.report("trades", "status") == [f"pending_{status}_guarantee"]
    market.run(f"{TUESDAY} 11:00")
    assert [(row.seller_short, row.buyer_short) for row in rejections()] == [(False, True)]


@pytest.mark.slow
def test_a_trade_that_registers_late_is_netted_ahead_of_newer_ones(market):
    market.add("POBRE", margin=0, limit="5000")
    first = market.trade("ALFA", "POBRE", 100, "10")
    second = market.trade("ALFA", "BETA", 100, "10")
    market.pay_in("BETA", "1000")
    market.run(f"{TUESDAY} 10:00")
    market.deliver("ALFA", 100)
    market.run(f"{TUESDAY} 12:00")
    assert [market.states(sale)[0].settled for sale in (first, second)] == [100, 0]


@pytest.mark.slow
@pytest.mark.article("331", "503.IV")
def test_limits_are_used_by_priority_and_never_for_a_trade_made_while_suspended(market):
    for sponsor in ("UNO", "DOS"):
        market.add(sponsor, margin=0)
    market.add("NOVA", "UNO", "DOS", margin=0, limit="1500")
    trades = [market.trade("ALFA", "NOVA", shares, "10") for shares in (100, 160, 100, 40)]
    market.run("10:01")
    trades.append(market.trade("ALFA", "NOVA", 1, "10"))
    market.run(f"{TUESDAY} 10:00")
    registered = [
        buyers_clearer(market, trade) if "registered" in statuses(market, trade) else None for trade in trades
    ]
    assert registered == ["UNO", None, "DOS", "UNO", None]


@pytest.mark.slow
@pytest.mark.article("330")
def test_another_clearing_agent_takes_what_its_excess_covers(market):
    market.add("RICO", margin=300)
    market.add("NOVA", "ALFA", "RICO", margin=0)
    trades = [market.trade("BETA", "NOVA", shares, "10") for shares in (100, 100, 20)]
    market.run(f"{TUESDAY} 10:00")  # At the flat 25%, they add 250, 250 and 50 pesos of risk.
    assert [(statuses(market, trade)[0], buyers_clearer(market, trade)) for trade in trades] == [
        ("registered", "RICO"),
        ("pending_with_guarantee", "ALFA"),
        ("registered", "RICO"),
    ]


@pytest.mark.article("328", "446")
def test_a_side_is_assigned_afresh_when_its_clearing_agent_is_suspended(market):
    market.add("NOVA", "ALFA")
    trade = market.trade("BETA", "NOVA", 100, "10")
    suspend(market.stamp, market["ALFA"], Kind.DEFINITIVE, Cause.DECISION)
    market.run("09:30")
    assert statuses(market, trade) == ["pending_with_guarantee", "pending_without_guarantee"]
    market.add("EMER", kind="emergent")
    # Reacting to a fact tries pending trades as they stand; only a determination assigns them afresh.
    facts.record(SidesReassigned(market.stamp, market.states(trade)[1].account))
    assert statuses(market, trade)[1] == "pending_without_guarantee"
    market.run("15:30")
    assert (statuses(market, trade)[1], buyers_clearer(market, trade)) == ("registered", "EMER")


@pytest.mark.article("319", "321", "329")
def test_an_agent_reassigns_to_its_own_clearing_agents_until_registration(market):
    market.add("NOVA", "ALFA", "BETA")
    trade = market.trade("GAMA", "NOVA", 100, "10")
    with pytest.raises(Refusal, match="only to: ALFA, BETA"):
        reassignment.reassign(market.stamp, trade, "buy", market["GAMA"])
    reassignment.reassign(market.stamp, trade, "buy", market["BETA"])
    market.run("09:30")
    with pytest.raises(Refusal, match="is registered"):
        reassignment.reassign(market.stamp, trade, "buy", market["ALFA"])
    market.deliver("GAMA", 100)
    market.pay_in("NOVA", "1000")
    market.run(f"{TUESDAY} 08:30")
    assert market.has("BETA", ACME) == 100


@pytest.mark.article("334")
def test_a_wrong_registration_is_claimed_within_24_hours_and_goes_to_the_emergent_agent(market):
    market.add("EMER", kind="emergent")
    trade = market.trade("ALFA", "BETA", 100, "10", term=2)
    market.run("09:30")
    with pytest.raises(Refusal, match="ended at 2025-03-04 09:30"):
        reassignment.claim(builders.stamp(f"{TUESDAY} 09:31"), market["BETA"], trade, "buy", "not ours")
    with pytest.raises(Refusal, match="not registered to GAMA"):
        reassignment.claim(market.stamp, market["GAMA"], trade, "buy", "not ours")
    claim = reassignment.claim(market.stamp, market["BETA"], trade, "buy", "not ours")
    reassignment.uphold_claim(market.stamp, claim, "the exchange confirms", None)
    assert buyers_clearer(market, trade) == "EMER"
    with pytest.raises(Refusal, match="already been resolved"):
        reassignment.dismiss_claim(market.stamp, claim, "no")


@pytest.mark.article("318", "327")
def test_a_pending_trade_registers_the_moment_it_is_reassigned_to_an_active_clearing_agent(market):
    market.add("NOVA", "ALFA", "BETA")
    market.add("POBRE", margin=0)
    trade = market.trade("POBRE", "NOVA", 100, "10")
    assert buyers_clearer(market, trade) == "ALFA"
    market.run("09:30")
    suspend(market.stamp, market["ALFA"], Kind.DEFINITIVE, Cause.DECISION)
    deposit(market, "POBRE", 250)
    assert statuses(market, trade) == ["pending_with_guarantee", "pending_without_guarantee"]
    reassignment.reassign(market.stamp, trade, "buy", market["BETA"])
    assert statuses(market, trade) == ["registered", "registered"]


@pytest.mark.slow
@pytest.mark.article("327", "335")
def test_a_pending_trade_registers_the_moment_its_call_is_covered_and_is_then_owed(market):
    market.add("POBRE", margin=0)
    trade = market.trade("POBRE", "BETA", 100, "10")  # At the flat 25%, its risk is 250 pesos.
    market.run("09:30")
    deposit(market, "POBRE", 249)
    assert statuses(market, trade) == ["pending_without_guarantee", "pending_with_guarantee"]
    deposit(market, "POBRE", 1)
    assert statuses(market, trade) == ["registered", "registered"]
    market.run(f"{TUESDAY} 16:30")
    assert market.report("open", "agent", "amount") == ["BETA,-1000.00", "POBRE,1000.00"]


@pytest.mark.slow
@pytest.mark.article("320", "331")
def test_a_clearing_agent_uses_the_limit_of_the_one_that_it_hired_and_then_the_ccvs(market):
    corto = builders.hirer("CORTO", market.add("UNO", margin=0), limit="1200")
    limits.set_limit(market.stamp, corto, None, 600_00, market.stamp.at)
    trades = [market.trade("ALFA", "CORTO", shares, "10") for shares in (50, 100, 60, 50)]
    market.run(f"{TUESDAY} 10:00")
    # UNO's 1,200 takes 500 and 600. The 1,000 fits neither limit, and the last 500 fits only the CCV's 600.
    registered = [
        buyers_clearer(market, trade) if "registered" in statuses(market, trade) else None for trade in trades
    ]
    assert registered == ["UNO", None, "UNO", "CORTO"]
