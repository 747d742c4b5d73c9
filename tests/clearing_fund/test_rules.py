from hypothesis import given
from hypothesis import strategies as st

from ccvportal.ledger.accounts import Account
from guarantees.clearing_fund.rules import Part, equal_parts, pay_back

A, B, C = (Account(code, "clearing_fund") for code in "ABC")


def test_a_share_that_runs_out_drops_out_and_the_odd_centavo_goes_by_code():
    assert equal_parts(1001, {C: 900, B: 900, A: 100}) == {A: 100, B: 451, C: 450}


@given(st.integers(0, 4000), st.lists(st.integers(0, 1000), min_size=3, max_size=3))
def test_whoever_has_anything_left_gave_as_much_as_anyone(amount, shares):
    cash = dict(zip((A, B, C), shares, strict=True))
    parts = equal_parts(amount, cash)
    assert sum(parts.values()) == min(amount, sum(shares))
    for account, part in parts.items():
        assert part == cash[account] or max(parts.values()) - 1 <= part < cash[account]


def test_the_last_layer_is_repaid_first_and_the_next_in_proportion():
    borne = [Part("mutual", A, 100), Part("mutual", B, 300), Part("capital", C, 50)]
    repaid = pay_back(250, borne, ["mutual", "capital"])
    assert repaid == [Part("capital", C, 50), Part("mutual", A, 50), Part("mutual", B, 150)]
