"""The interest on a fine that is given back."""

from collections.abc import Sequence
from datetime import date
from fractions import Fraction

from ccvportal.common.articles import article
from ccvportal.common.money import rounded


@article("619")
def refund_interest(
    refund: int, payments: Sequence[tuple[date, int]], yearly_rate: Fraction, day: date
) -> int:
    """The simple interest on a refund, on actual days over 360. What is refunded is what was paid last."""
    centavo_days = 0
    for paid_on, amount in reversed(payments):
        part = min(amount, refund)
        centavo_days += part * (day - paid_on).days
        refund -= part
    return rounded(centavo_days * yearly_rate / 360)
