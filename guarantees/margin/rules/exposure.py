"""Positions, as margin sees them: signed sums that know nothing of trades."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ccvportal.common.arrays import Integers, summed_by_pairs
from ccvportal.common.articles import article

CASH_BALANCE = 0


@article("323")
@dataclass(frozen=True, eq=False)
class Exposure:
    """One entry for each position account and security, sorted by their ids.

    Shares to receive and cash to collect are positive. Security ``CASH_BALANCE`` is the cash balance.
    """

    account: Integers
    security: Integers
    quantity: Integers
    amount: Integers

    @classmethod
    def of(cls, entries: Iterable[tuple[int, int, int, int]] = ()) -> "Exposure":
        """An exposure from rows of account, security, quantity and amount, in any order and with repeats."""
        return cls.summed(np.array(list(entries), np.int64).reshape(-1, 4).T)

    @classmethod
    def summed(cls, columns: Iterable[Integers]) -> "Exposure":
        """An exposure from four columns: account, security, quantity and amount."""
        total = cls(*summed_by_pairs(*columns))
        return total if (kept := (total.quantity != 0) | (total.amount != 0)).all() else total.where(kept)

    @property
    def columns(self) -> Integers:
        return np.stack([self.account, self.security, self.quantity, self.amount])

    def where(self, mask: NDArray[np.bool_]) -> "Exposure":
        return Exposure(self.account[mask], self.security[mask], self.quantity[mask], self.amount[mask])

    def of_accounts(self, accounts: Iterable[int]) -> "Exposure":
        return self.where(np.isin(self.account, list(accounts)))

    def __add__(self, other: "Exposure") -> "Exposure":
        return Exposure.summed(np.hstack([self.columns, other.columns]))

    def __neg__(self) -> "Exposure":
        return Exposure(self.account, self.security, -self.quantity, -self.amount)

    def __len__(self) -> int:
        return len(self.account)


@article("324")
@dataclass(frozen=True)
class Positions:
    """What ordinary (418) and extraordinary (422) contributions are worked out on.

    ``answered`` holds the accounts with open trades registered under articles 330 and 331.
    """

    ordinary: Exposure = field(default_factory=Exposure.of)
    late: Exposure = field(default_factory=Exposure.of)
    answered: frozenset[int] = frozenset()
