"""Who is late and who is affected, once the day's last cycle has run."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from ccvportal.common.articles import article
from settlement.cycles.rules.deliveries import Allotment, Cash, in_turn, offers, paid_delivery
from settlement.cycles.rules.nets import OpenRun
from settlement.cycles.rules.queues import QueuedNet, SecurityQueues
from settlement.words import Blame, Shortage


class DeclaredRole(NamedTuple):
    """The role of a run's next shares. A run with several roles has them in the order of its shares."""

    run: OpenRun
    shares: int
    role: Blame
    cause: Shortage
    last_day: date


@dataclass(frozen=True)
class Periods:
    """The last day of a run that lacks shares, and of one whose buyer is late in cash."""

    for_shares: Callable[[OpenRun], date]
    for_cash: Callable[[OpenRun], date]


def _take_next(queued: QueuedNet, shares: int) -> list[tuple[OpenRun, int]]:
    """The runs that a net's next shares are in. They are marked as settled, so that each is judged once."""
    before = {run: count for run, count, _amount in queued.net.portions(queued.settled)}
    queued.settled += shares
    parts = [(run, count - before.get(run, 0)) for run, count, _amount in queued.net.portions(queued.settled)]
    return [(run, count) for run, count in parts if count]


def _offers_given_time(security: SecurityQueues, offered: Allotment) -> Allotment:
    """What the sellers would have delivered if the cycle had not run out of passes.

    A seller whose settlement account has any shares can deliver again those that buyers receive in it.
    """
    awaited: dict[str | None, int] = defaultdict(int)
    for buyer in security.buyers:
        awaited[buyer.custodian] += buyer.left
    there, given_time = dict(offered), []
    with_shares = {seller.custodian for seller in there}
    for seller in security.sellers:
        lacking = seller.left - there.get(seller, 0)
        more = min(lacking, awaited[seller.custodian]) if seller.custodian in with_shares else 0
        awaited[seller.custodian] -= more
        given_time.append((seller, there.get(seller, 0) + more))
    return given_time


def _lacking_only_the_pool(security: SecurityQueues, offered: Allotment, cash: Cash) -> Allotment:
    """The sales and purchases that lack neither the seller's shares nor the buyer's cash."""
    delivery = paid_delivery(security, offered, cash)
    if delivery.can_settle(cash):
        # It could still settle, so the cycle ran out of passes. Nobody is late for that reason alone.
        sales = _offers_given_time(security, offered)
        total = sum(shares for _seller, shares in sales)
        return sales + in_turn(((buyer, buyer.left) for buyer in security.buyers), total)
    return [(fill.queued, fill.shares) for fill in delivery.sales + delivery.purchases]


def _lacking_cash(security: SecurityQueues, unpaid: Allotment, periods: Periods) -> Iterator[DeclaredRole]:
    """Shares that nobody could pay for. The first buyers in the queue are late, and the sellers affected.

    Each seller's shares are paired in turn with a late buyer's, and take that buyer's last day.
    """
    late: deque[DeclaredRole] = deque()
    total = sum(shares for _seller, shares in unpaid)
    for buyer, shares in in_turn(((buyer, buyer.left) for buyer in security.buyers), total):
        late += [
            DeclaredRole(run, count, Blame.LATE, Shortage.CASH, periods.for_cash(run))
            for run, count in _take_next(buyer, shares)
        ]
    yield from list(late)
    for seller, shares in unpaid:
        for run, count in _take_next(seller, shares):
            while count:
                purchase = late.popleft()
                paired = min(count, purchase.shares)
                if paired < purchase.shares:
                    late.appendleft(purchase._replace(shares=purchase.shares - paired))
                count -= paired
                yield DeclaredRole(run, paired, Blame.AFFECTED, Shortage.CASH, purchase.last_day)


@article("354", "356.IV", "365")
def declared_roles(line: SecurityQueues, cash: Cash, periods: Periods) -> Iterator[DeclaredRole]:
    """The roles of one security's shares that their sellers had ready. It uses up the queues.

    Whatever gets no verdict lacks shares: there the seller is late and the buyer affected.
    """
    offered = offers(line)
    for queued, shares in _lacking_only_the_pool(line, offered, cash):
        for run, count in _take_next(queued, shares):
            yield DeclaredRole(run, count, Blame.AFFECTED, Shortage.POOL, periods.for_shares(run))
    unpaid = [(seller, shares - seller.settled) for seller, shares in offered if shares > seller.settled]
    yield from _lacking_cash(line, unpaid, periods)
