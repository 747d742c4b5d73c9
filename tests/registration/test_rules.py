"""The decisions of registration, with no database. Amounts are in any one unit."""

from datetime import UTC, datetime, timedelta

import pytest

from settlement.registration.rules.assignment import clearing_agent_now, reassignment_choices
from settlement.registration.rules.claims import claim_is_in_time
from settlement.registration.rules.eligibility import blocked_among, decide_registration, standing_of
from settlement.registration.rules.fallbacks import Fallback, Headroom, ShortAgent, Suspended, covers_for
from settlement.words import Side, Status

NOON = datetime(2025, 3, 7, 12, tzinfo=UTC)
SECOND = timedelta(seconds=1)
REGISTERED = (Status.REGISTERED, False, False)
PENDING = Status.PENDING_WITHOUT_GUARANTEE


def decision(*, short=(), suspended=(), buyers_clearing_agent="BETA"):
    """On a sale by ALFA, which clears for itself, to NOVA, which does not."""
    active = {"ALFA", "BETA", "NOVA"} - set(suspended)
    return decide_registration(
        standing_of("ALFA", "ALFA", short, active), standing_of("NOVA", buyers_clearing_agent, short, active)
    )


@pytest.mark.article("325.I", "326", "327")
def test_a_trade_registers_once_both_its_agents_have_covered_their_calls():
    assert decision(short={"ALFA", "NOVA"}).status == PENDING
    assert decision(short={"ALFA"}).status == PENDING
    assert decision(short={"NOVA"}).status == PENDING
    assert decision() == REGISTERED


@pytest.mark.article("301.II", "301.III")
def test_only_the_short_agents_side_is_without_guarantee():
    assert decision(short={"ALFA"}) == (PENDING, True, False)
    assert decision(short={"NOVA"}) == (PENDING, False, True)


@pytest.mark.article("301.II", "327")
def test_a_suspended_agent_that_is_not_short_keeps_its_trade_pending_with_guarantee():
    assert decision(suspended={"ALFA"}) == (PENDING, False, False)
    assert decision(suspended={"NOVA"}) == (PENDING, False, False)


@pytest.mark.article("301.III")
def test_a_side_that_no_active_clearing_agent_answers_for_is_without_guarantee():
    assert decision(suspended={"BETA"}) == (PENDING, False, True)
    assert decision(buyers_clearing_agent=None) == (PENDING, False, True)


def test_a_clearing_agents_own_call_does_not_block_its_clients():
    assert decision(short={"BETA"}) == REGISTERED


def test_the_blocked_accounts_say_whether_each_is_without_guarantee():
    accounts = {
        account: standing_of(code, code, short={"POBRE"}, active={"ALFA", "POBRE"})
        for account, code in enumerate(["ALFA", "POBRE", "VETO"])
    }
    assert blocked_among(accounts) == {1: True, 2: False}


@pytest.mark.article("319", "320")
def test_a_side_may_go_to_any_hired_clearing_agent_and_back_to_an_agent_that_clears():
    assert reassignment_choices("NOVA", False, ["ALFA", "BETA"]) == ["ALFA", "BETA"]
    assert reassignment_choices("GAMA", True, ["ALFA"]) == ["GAMA", "ALFA"]


@pytest.mark.article("446")
@pytest.mark.parametrize(
    ("assigned_to", "next_in_line", "expected"),
    [("BETA", "ALFA", "BETA"), ("VETO", "ALFA", "ALFA"), (None, "ALFA", "ALFA"), ("VETO", None, None)],
)
def test_a_side_goes_to_the_next_in_line_only_if_it_has_no_active_clearing_agent(
    assigned_to, next_in_line, expected
):
    assert clearing_agent_now(assigned_to, {"ALFA", "BETA"}, next_in_line) == expected


@pytest.mark.article("334")
def test_a_claim_has_24_hours_from_registration_even_into_a_saturday():
    saturday_noon = datetime(2025, 3, 8, 12, tzinfo=UTC)
    assert claim_is_in_time(saturday_noon, NOON)
    assert not claim_is_in_time(saturday_noon + SECOND, NOON)


def client(code="NOVA", side=Side.BUY, suspensions=()):
    """A short non-clearing agent whose trade is with UNO, the first of its three clearing agents."""
    return ShortAgent(code, [side], "UNO", False, ["UNO", "DOS", "TRES"], suspensions)


def headroom(excess=None, limits=None):
    return Headroom(lambda code: (excess or {}).get(code, 0), limits or {})


def register(room, amount, *short_agents):
    """Try a trade made at noon, whose risk is a quarter of its amount. Returns each way and who takes it."""
    covers = covers_for(short_agents, NOON, amount, room, lambda _agent, _clearing_agent: amount // 4)
    for cover in covers:
        room.use(cover)
    return [(cover.fallback, cover.clearing_agent) for cover in covers]


@pytest.mark.article("330")
def test_the_other_clearing_agents_take_trades_by_priority_while_their_excess_lasts():
    room = headroom(excess={"UNO": 9000, "DOS": 300, "TRES": 250})
    assert [register(room, amount, client()) for amount in (1000, 1000, 1000, 200)] == [
        [(Fallback.OTHER_AGENT, "DOS")],  # 250 of its 300.
        [(Fallback.OTHER_AGENT, "TRES")],  # All of its 250.
        [],
        [(Fallback.OTHER_AGENT, "DOS")],  # Its last 50.
    ]


@pytest.mark.article("330")
@pytest.mark.parametrize(("excess", "covered"), [(500, 2), (499, 0)])
def test_a_clearing_agent_that_would_take_both_sides_needs_the_excess_for_both(excess, covered):
    assert (
        len(register(headroom(excess={"DOS": excess}), 1000, client("OTRA", Side.SELL), client())) == covered
    )


@pytest.mark.article("330", "331")
def test_a_limit_is_used_only_when_no_other_clearing_agent_has_the_excess():
    room = headroom(excess={"DOS": 250}, limits={("NOVA", "UNO"): 1000})
    assert register(room, 1000, client()) == [(Fallback.OTHER_AGENT, "DOS")]
    assert register(room, 1000, client()) == [(Fallback.WITHIN_LIMIT, "UNO")]


@pytest.mark.article("331")
def test_limits_are_used_by_priority_and_a_trade_that_fits_none_is_skipped():
    room = headroom(limits={("NOVA", "UNO"): 1500, ("NOVA", "DOS"): 1000})
    assert [register(room, amount, client()) for amount in (1000, 1100, 1000, 500, 4)] == [
        [(Fallback.WITHIN_LIMIT, "UNO")],
        [],
        [(Fallback.WITHIN_LIMIT, "DOS")],
        [(Fallback.WITHIN_LIMIT, "UNO")],
        [],
    ]


@pytest.mark.article("331")
def test_a_short_clearing_agent_registers_within_the_ccvs_limit_for_it():
    alfa = ShortAgent("ALFA", [Side.SELL], "ALFA", True, [])
    assert register(headroom(limits={("ALFA", "ALFA"): 1000}), 1000, alfa) == [
        (Fallback.WITHIN_LIMIT, "ALFA")
    ]


@pytest.mark.article("326", "331")
def test_a_trade_with_two_short_agents_needs_a_cover_for_each_and_uses_nothing_without():
    room = headroom(limits={("OTRA", "UNO"): 1000})
    assert register(room, 1000, client("OTRA", Side.SELL), client()) == []
    assert room.limit_left("OTRA", "UNO") == 1000


@pytest.mark.article("503.IV")
@pytest.mark.parametrize(
    ("suspension", "registers"),
    [
        (Suspended(NOON - SECOND, None), False),
        (Suspended(NOON - SECOND, NOON + SECOND), False),
        (Suspended(NOON, None), True),
        (Suspended(NOON - 2 * SECOND, NOON - SECOND), True),
    ],
)
def test_a_trade_made_during_a_suspension_has_no_fallback(suspension, registers):
    room = headroom(excess={"DOS": 9000}, limits={("NOVA", "UNO"): 9000})
    assert bool(register(room, 1000, client(suspensions=[suspension]))) == registers
