"""Delivery against payment in one security (articles 352 to 356)."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ccvportal.ledger.accounts import POOL, Account
from settlement.cycles.rules.queues import Leg, Line

Cash = dict[Account, int]
Allotment = list[tuple[Leg, int]]


class Fill(NamedTuple):
    leg: Leg
    shares: int
    amount: int


@dataclass(frozen=True, slots=True)
class Deal:
    """Shares and cash that move together or not at all."""

    line: Line
    sales: list[Fill]
    purchases: list[Fill]

    @property
    def shares(self) -> int:
        return sum(fill.shares for fill in self.purchases)

    @property
    def difference(self) -> int:
        """What the pool gains: what the buyers pay less what the sellers get."""
        return sum(fill.amount for fill in self.purchases) - sum(fill.amount for fill in self.sales)

    def move_cash(self, cash: Cash, sign: int = 1) -> None:
        for leg, _shares, amount in self.purchases:
            cash[leg.wallet] -= sign * amount
        for leg, _shares, amount in self.sales:
            cash[leg.wallet] += sign * amount
        cash[POOL] += sign * self.difference

    def move_shares(self) -> None:
        shares = self.line.shares
        for sign, fills in ((-1, self.sales), (1, self.purchases)):
            for leg, count, amount in fills:
                leg.done += count
                leg.paid += amount
                if leg.box:
                    shares[leg.box] = shares.get(leg.box, 0) + sign * count


def in_turn(wants: Iterable[tuple[Leg, int]], total: int) -> Allotment:
    """Give each what it wants, until the total runs out."""
    given = []
    for leg, want in wants:
        if shares := min(want, total):
            given.append((leg, shares))
            total -= shares
    return given


def offers(line: Line) -> Allotment:
    """What each seller owes and has in its settlement account, which it may share with others."""
    stock, offered = dict(line.shares), []
    for leg in line.sellers:
        if leg.box and (shares := min(leg.left, stock.get(leg.box, 0))):
            stock[leg.box] -= shares
            offered.append((leg, shares))
    return offered


def deal_of(line: Line, offered: Allotment, taken: Allotment) -> Deal:
    """Sellers in turn deliver as many as the buyers take."""
    delivered = in_turn(offered, sum(shares for _leg, shares in taken))
    sales, purchases = ([Fill(leg, n, leg.cost(n)) for leg, n in side] for side in (delivered, taken))
    return Deal(line, sales, purchases)


def paid_deal(line: Line, offered: Allotment, cash: Mapping[Account, int]) -> Deal:
    """Buyers in turn take as many of the offered shares as their cash pays for."""
    available = sum(shares for _leg, shares in offered)
    spent: Cash = defaultdict(int)
    taken = []
    for leg in line.buyers:
        if most := min(leg.left, available):
            shares = leg.net.affordable(leg.done, cash[leg.wallet] - spent[leg.wallet], most)
            if shares:
                spent[leg.wallet] += leg.cost(shares)
                available -= shares
                taken.append((leg, shares))
    return deal_of(line, offered, taken)
