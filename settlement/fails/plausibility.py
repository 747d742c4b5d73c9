"""Figures of a fail that look like a slip of the finger, and so need a person's word.

In a replay every figure counts as confirmed.
"""

from datetime import date
from fractions import Fraction

from django.utils.translation import gettext as _

from ccvportal.common.models import Installation
from ccvportal.common.money import money_text, price_text
from ccvportal.common.refusals import Refusal
from ccvportal.rulebook.parameters import parameters_on


class Plausible:
    """The bounds of one day, which come from ``price_jump_threshold``. With ``confirmed`` there are none."""

    def __init__(self, day: date, *, confirmed: bool = False) -> None:
        self.anything = confirmed or Installation.current().is_replay
        self.threshold: Fraction = parameters_on(day).ratio("price_jump_threshold")

    def is_far(self, price: int, reference: int) -> bool:
        return not self.anything and abs(price - reference) > self.threshold * reference

    def require_price(self, price: int, reference: int) -> None:
        if self.is_far(price, reference):
            message = _(
                "That is a jump from %(before)s to %(after)s. Check it, and confirm that it is right."
            )
            raise Refusal(
                "price_jump", message % {"before": price_text(reference), "after": price_text(price)}
            )

    def require_expenses(self, expenses: int, purchases: int) -> None:
        if not self.anything and expenses > self.threshold * purchases:
            message = _(
                "Expenses of %(expenses)s are large for purchases of %(purchases)s. "
                "Check them, and confirm that they are right."
            )
            values = {"expenses": money_text(expenses), "purchases": money_text(purchases)}
            raise Refusal("large_expenses", message % values)

    def require_premium(self, premium: int, penalty_rate: int | None) -> None:
        if not self.anything and penalty_rate is not None and premium > penalty_rate:
            message = _(
                "A premium of %(premium)s per cent is above the %(rate)s that a late seller pays. "
                "Check it, and confirm that it is right."
            )
            values = {"premium": price_text(premium), "rate": price_text(penalty_rate)}
            raise Refusal("large_premium", message % values)
