"""Forming the queues of a settlement cycle. Who goes first in each is in ``priorities``."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from operator import attrgetter
from typing import NamedTuple

from ccvportal.common.articles import article
from ccvportal.ledger.accounts import Account
from settlement.cycles.rules.nets import Net
from settlement.cycles.rules.priorities import (
    BuyerPriority,
    CashCreditorPriority,
    CashDebtorPriority,
    SellerPriority,
    average_price,
    buyers_weight,
)
from settlement.cycles.rules.ranking import Rank
from settlement.words import Side

RANK = attrgetter("rank")


class Party(NamedTuple):
    """A position account: the codes of its agent and its clearing agent, and that one's ledger accounts."""

    agent: str
    clearing_agent: str
    settlement: Account
    loan_collateral: Account

    @property
    def codes(self) -> tuple[str, str]:
        return self.agent, self.clearing_agent


@dataclass(slots=True, eq=False)
class QueuedNet:
    """A net sale or purchase in its queue, with how much of it has settled in this cycle.

    ``custodian`` is the code of the clearing agent whose settlement account gives or takes the shares. A
    lender has none, because its shares go back to its own account at the depository.
    """

    net: Net
    cash_account: Account
    custodian: str | None
    rank: Rank
    settled: int = 0
    settled_amount: int = 0

    @property
    def left(self) -> int:
        return self.net.shares - self.settled

    def cost(self, shares: int) -> int:
        """What the net's next unsettled shares come to, at their trade prices."""
        return self.net.cost(self.settled + shares) - self.settled_amount


@dataclass(slots=True, eq=False)
class SecurityQueues:
    """One security's sellers and buyers in turn, and its shares in each clearing agent's account, by code."""

    key: str
    sellers: list[QueuedNet] = field(default_factory=list)
    buyers: list[QueuedNet] = field(default_factory=list)
    shares: dict[str, int] = field(default_factory=dict)


@dataclass(slots=True, eq=False)
class QueuedBalance:
    """A position account's cash balance in its queue. Amounts are positive for debtors and creditors."""

    account: int
    cash_account: Account
    amount: int
    rank: Rank
    settled: int = 0

    @property
    def left(self) -> int:
        return self.amount - self.settled


@dataclass(frozen=True)
class Queues:
    """All that one cycle tries to settle, in the order in which it tries."""

    debtors: list[QueuedBalance]
    creditors: list[QueuedBalance]
    securities: list[SecurityQueues]


def _weights(nets: list[Net], age: Callable[[date], int]) -> dict[int, int]:
    """The weight of each position account that has a purchase open. Shares that it lent do not count."""
    amounts: dict[int, int] = defaultdict(int)
    ages: dict[int, int] = defaultdict(int)
    for net in nets:
        if (oldest := net.runs[0]).side == Side.BUY and not oldest.loan:
            amounts[oldest.account] += net.amount
            ages[oldest.account] += age(oldest.due)
    return {account: buyers_weight(amounts[account], ages[account]) for account in amounts}


def _security_queues(
    nets: list[Net],
    holding: set[tuple[int, int]],
    parties: Mapping[int, Party],
    keys: Mapping[int, str],
    age: Callable[[date], int],
) -> list[SecurityQueues]:
    weights = _weights(nets, age)
    securities = {each: SecurityQueues(keys[each]) for each in {net.runs[0].security for net in nets}}
    buy, codes_of = Side.BUY, {account: party.codes for account, party in parties.items()}
    for net in nets:
        oldest = net.runs[0]
        party, codes, security = (
            parties[oldest.account],
            codes_of[oldest.account],
            securities[oldest.security],
        )
        days, price = age(oldest.due), average_price(net.amount, net.shares)
        if oldest.side != buy:
            seller = SellerPriority(age=days, average_price=price, codes=codes)
            security.sellers.append(QueuedNet(net, party.settlement, party.clearing_agent, seller.rank()))
        elif oldest.loan:
            # A lender bought nothing, so only age and code set one lender before another.
            lender = BuyerPriority(
                is_lender=True,
                holds_back_a_sale=False,
                age=days,
                average_price=0,
                weight=0,
                codes=codes,
            )
            security.buyers.append(QueuedNet(net, party.loan_collateral, None, lender.rank()))
        else:
            buyer = BuyerPriority(
                is_lender=False,
                holds_back_a_sale=(oldest.account, oldest.security) in holding,
                age=days,
                average_price=price,
                weight=weights[oldest.account],
                codes=codes,
            )
            security.buyers.append(QueuedNet(net, party.settlement, party.clearing_agent, buyer.rank()))
    for security in securities.values():
        security.sellers.sort(key=RANK)
        security.buyers.sort(key=RANK)
    return sorted(securities.values(), key=attrgetter("key"))


@article("348")
def form_queues(
    nets: Iterable[Net],
    cash_balances: Iterable[tuple[int, date, int]],
    holding: set[tuple[int, int]],
    parties: Mapping[int, Party],
    keys: Mapping[int, str],
    age: Callable[[date], int],
) -> Queues:
    """Put every net and every cash balance in its queue.

    A cash balance is a position account, its oldest due date and its total, positive if it is to collect.
    ``holding`` has each account and security with a held sale; ``age`` counts business days since a date.
    """
    debtors: list[QueuedBalance] = []
    creditors: list[QueuedBalance] = []
    for account, due, total in cash_balances:
        party, amount = parties[account], abs(total)
        queue, priority = (creditors, CashCreditorPriority) if total > 0 else (debtors, CashDebtorPriority)
        rank = priority(age=age(due), amount=amount, codes=party.codes).rank()
        queue.append(QueuedBalance(account, party.settlement, amount, rank))
    securities = _security_queues([net for net in nets if net.shares], holding, parties, keys, age)
    return Queues(sorted(debtors, key=RANK), sorted(creditors, key=RANK), securities)
