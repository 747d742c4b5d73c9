"""The arithmetic of the waterfall."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from guarantees.clearing_fund.rules import Allocation, Resources, beyond_cash, equal_parts, meet, pay_back
from guarantees.words import Fund, Layer

A, B, C = (Fund.CLEARING_FUND.account(code) for code in "ABC")


@pytest.mark.article("456.II")
def test_every_clearing_agent_bears_the_same_whatever_its_share():
    assert equal_parts(600, {A: 200, B: 500, C: 900}) == {A: 200, B: 200, C: 200}


@pytest.mark.article("456.III")
def test_mutualisation_goes_in_rounds_of_the_smallest_share_left():
    # The first round takes 100 from all three, the second 200 from B and C, and the third 300 from C.
    assert equal_parts(1000, {A: 100, B: 300, C: 900}) == {A: 100, B: 300, C: 600}


@pytest.mark.article("456.III")
def test_a_share_that_runs_out_drops_out_and_the_odd_centavo_goes_by_code():
    assert equal_parts(1001, {C: 900, B: 900, A: 100}) == {A: 100, B: 451, C: 450}


@pytest.mark.slow
@pytest.mark.article("456.II", "456.III")
@given(st.integers(0, 4000), st.lists(st.integers(0, 1000), min_size=3, max_size=3))
def test_whoever_has_anything_left_gave_as_much_as_anyone(amount, shares):
    cash = dict(zip((A, B, C), shares, strict=True))
    parts = equal_parts(amount, cash)
    assert sum(parts.values()) == min(amount, sum(shares))
    for account, part in parts.items():
        assert part == cash[account] or max(parts.values()) - 1 <= part < cash[account]


def test_the_last_layer_is_repaid_first_and_the_next_in_proportion():
    borne = [
        Allocation(Layer.MUTUAL, A, 100),
        Allocation(Layer.MUTUAL, B, 300),
        Allocation(Layer.CAPITAL, C, 50),
    ]
    repaid = pay_back(250, borne, [Layer.MUTUAL, Layer.CAPITAL])
    assert repaid == [
        Allocation(Layer.CAPITAL, C, 50),
        Allocation(Layer.MUTUAL, A, 50),
        Allocation(Layer.MUTUAL, B, 150),
    ]


@pytest.mark.article("431", "456")
@given(
    st.integers(0, 4000),
    st.lists(st.tuples(st.integers(0, 700), st.integers(0, 700)), min_size=3, max_size=3),
)
def test_a_share_bears_the_same_in_securities_as_in_cash(loss, shares):
    cash, securities = (dict(zip((A, B, C), column, strict=True)) for column in zip(*shares, strict=True))
    mixed = [Resources(Layer.MUTUAL, cash, equally=True, securities=securities)]
    all_cash = [Resources(Layer.MUTUAL, {each: cash[each] + securities[each] for each in cash}, equally=True)]
    parts = meet(loss, mixed)
    assert parts == meet(loss, all_cash)
    advanced = beyond_cash(parts, mixed)
    for _layer, share, amount in parts:
        assert amount - advanced.get(share, 0) == min(amount, cash[share])
        assert advanced.get(share, 0) <= securities[share]
