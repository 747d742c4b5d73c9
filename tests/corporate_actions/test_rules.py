import pytest

from settlement.corporate_actions.rules import late_dividends
from settlement.words import Side


@pytest.mark.article("376")
def test_buyers_collect_to_the_centavo_what_late_sellers_pay_of_a_dividend():
    """3 shares at 0.255 are 0.765, or 77 centavos. The buyers' thirds of that are 25.67 and 51.33."""
    late = {Side.SELL: {"VEND": 3}, Side.BUY: {"ALFA": 1, "BETA": 2}}
    assert late_dividends(late, 255_000) == {
        (Side.SELL, "VEND"): -77,
        (Side.BUY, "ALFA"): 26,
        (Side.BUY, "BETA"): 51,
    }


def test_no_dividend_passes_where_nobody_is_late():
    assert late_dividends({Side.SELL: {}, Side.BUY: {}}, 255_000) == {}
