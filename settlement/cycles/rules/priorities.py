"""Who goes first in each of a settlement cycle's four queues: the seven criteria of article 348.

In each class, the fields are what the article looks at, and ``rank`` lists the criteria in the order in which
they apply. An age is the business days since the oldest open part fell due. The article leaves a full tie
open, so it goes by ``codes``: the agent's, and then its clearing agent's.
"""

from dataclasses import dataclass

from ccvportal.common.articles import article
from settlement.cycles.rules.ranking import (
    Rank,
    alphabetically,
    goes_first_if,
    goes_last_if,
    highest_first,
    in_this_order,
    lowest_first,
    oldest_first,
)


@article("348")
@dataclass(slots=True)
class CashDebtorPriority:
    """The order in which the CCV collects the cash balances (TOTEF) that it is to receive."""

    age: int  # Criterion 1: "días de antigüedad".
    amount: int  # Criterion 1: "ordenación por importe descendente".
    codes: tuple[str, str]

    def rank(self) -> Rank:
        return in_this_order(
            oldest_first(self.age),
            highest_first(self.amount),
            alphabetically(self.codes),
        )


@article("348")
@dataclass(slots=True)
class CashCreditorPriority:
    """The order in which the CCV pays the cash balances (TOTEF) that it is to deliver."""

    age: int  # Criterion 2: "días de antigüedad".
    amount: int  # Criterion 2: "ordenación por importe ascendente".
    codes: tuple[str, str]

    def rank(self) -> Rank:
        return in_this_order(
            oldest_first(self.age),
            lowest_first(self.amount),
            alphabetically(self.codes),
        )


@article("348")
@dataclass(slots=True)
class SellerPriority:
    """The order in which the net sales of one security deliver their shares and are paid."""

    age: int  # Criterion 3: "días de antigüedad de los netos cortos [...] en forma descendente".
    average_price: int  # Criterion 4: "precio promedio de los netos cortos (ventas) en forma ascendente".
    codes: tuple[str, str]

    def rank(self) -> Rank:
        return in_this_order(
            oldest_first(self.age),
            lowest_first(self.average_price),
            alphabetically(self.codes),
        )


@article("348")
@dataclass(slots=True)
class BuyerPriority:
    """The order in which the net purchases of one security receive shares and pay for them."""

    is_lender: bool  # Not in article 348. Shares that the CCV borrowed go back before any buyer is served.
    holds_back_a_sale: bool  # Not in article 348. The 2003 thesis puts last a buyer that holds this security.
    age: int  # Criterion 5: "días de antigüedad de los netos largos (compras) [...] en forma descendente".
    average_price: int  # Criterion 6: "precio promedio de los netos largos (compras) en forma descendente".
    weight: int  # Criterion 7: "ponderación de los importes". It gives no direction; see ``buyers_weight``.
    codes: tuple[str, str]

    def rank(self) -> Rank:
        return in_this_order(
            goes_first_if(self.is_lender),
            goes_last_if(self.holds_back_a_sale),
            oldest_first(self.age),
            highest_first(self.average_price),
            highest_first(self.weight),
            alphabetically(self.codes),
        )


@article("348")
def buyers_weight(sum_of_amounts: int, sum_of_ages: int) -> int:
    """Criterion 7, (A × B) / C, over an account's unsettled net purchases in every security.

    A is the sum of their amounts and B the sum of their ages. C, the sum of all buyers' amounts, is the same
    for everybody, so dividing by it would move nobody. We read the heavier buyer as going first.
    """
    return sum_of_amounts * sum_of_ages


def average_price(amount: int, shares: int) -> int:
    """A net's amount over its shares, in units so small that two different prices never round to the same."""
    return (amount << 128) // shares
