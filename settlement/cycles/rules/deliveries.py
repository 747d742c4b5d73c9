"""Delivery against payment in one security: who delivers how many shares, and who pays for them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ccvportal.common.articles import article
from ccvportal.ledger.accounts import POOL, Account
from settlement.cycles.rules.queues import QueuedNet, SecurityQueues

# The centavos in each account that a cycle touches.
Cash = dict[Account, int]
# So many shares for each of some sellers or buyers, in the order of their queue.
Allotment = list[tuple[QueuedNet, int]]


class Fill(NamedTuple):
    """One seller's or one buyer's part in a delivery."""

    queued: QueuedNet
    shares: int
    amount: int


@dataclass(frozen=True, slots=True)
class Delivery:
    """Shares of one security and their cash, which move together or not at all."""

    security: SecurityQueues
    sales: list[Fill]
    purchases: list[Fill]

    @property
    def shares(self) -> int:
        return sum(fill.shares for fill in self.purchases)

    @property
    def difference(self) -> int:
        """What the pool gains: what the buyers pay less what the sellers get."""
        return sum(fill.amount for fill in self.purchases) - sum(fill.amount for fill in self.sales)

    @article("354")
    def can_settle(self, cash: Cash) -> bool:
        """Whether any buyer pays, and the pool can make up whatever more the sellers are owed."""
        return bool(self.purchases) and cash[POOL] + self.difference >= 0

    def move_cash(self, cash: Cash, sign: int = 1) -> None:
        """Charge the buyers and pay the sellers. A ``sign`` of -1 undoes that."""
        for buyer, _shares, amount in self.purchases:
            cash[buyer.cash_account] -= sign * amount
        for seller, _shares, amount in self.sales:
            cash[seller.cash_account] += sign * amount
        cash[POOL] += sign * self.difference

    def move_shares(self) -> None:
        """Take the shares from the sellers to the buyers, and count them as settled on both sides."""
        shares = self.security.shares
        for sign, fills in ((-1, self.sales), (1, self.purchases)):
            for queued, count, amount in fills:
                queued.settled += count
                queued.settled_amount += amount
                if queued.custodian:
                    shares[queued.custodian] = shares.get(queued.custodian, 0) + sign * count


def in_turn(wants: Iterable[tuple[QueuedNet, int]], total: int) -> Allotment:
    """Give each seller or buyer the shares that it wants, until the total runs out."""
    given = []
    for queued, want in wants:
        if shares := min(want, total):
            given.append((queued, shares))
            total -= shares
    return given


@article("352.I", "355.I")
def offers(line: SecurityQueues) -> Allotment:
    """The shares that each seller of one security owes and has. Sellers may share a settlement account."""
    stock, offered = dict(line.shares), []
    for seller in line.sellers:
        if seller.custodian and stock.get(seller.custodian) and (owed := seller.left):
            shares = min(owed, stock[seller.custodian])
            stock[seller.custodian] -= shares
            offered.append((seller, shares))
    return offered


def delivery_of(line: SecurityQueues, offered: Allotment, taken: Allotment) -> Delivery:
    """The delivery in which the sellers, in turn, give as many shares as the buyers take."""
    delivered = in_turn(offered, sum(shares for _buyer, shares in taken))
    sales, purchases = (
        [Fill(queued, shares, queued.cost(shares)) for queued, shares in side] for side in (delivered, taken)
    )
    return Delivery(line, sales, purchases)


@article("352.II", "356")
def paid_delivery(line: SecurityQueues, offered: Allotment, cash: Mapping[Account, int]) -> Delivery:
    """The delivery in which the buyers, in turn, take as many offered shares as their cash pays for."""
    available = sum(shares for _seller, shares in offered)
    spent: Cash = defaultdict(int)
    taken = []
    for buyer in line.buyers:
        if available and (left := buyer.left):
            most, unspent = min(left, available), cash[buyer.cash_account] - spent[buyer.cash_account]
            if shares := buyer.net.affordable(buyer.settled, unspent, most):
                spent[buyer.cash_account] += buyer.cost(shares)
                available -= shares
                taken.append((buyer, shares))
    return delivery_of(line, offered, taken)
