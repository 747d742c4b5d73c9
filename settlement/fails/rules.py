"""Who is late and who is affected, once the day's last cycle has run (articles 364 and 365)."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from ccvportal.ledger.accounts import POOL
from settlement.cycles.rules.deals import Allotment, Cash, in_turn, offers, paid_deal
from settlement.cycles.rules.nets import OpenRun
from settlement.cycles.rules.queues import Leg, Line
from settlement.words import Blame, Shortage


class Verdict(NamedTuple):
    """The role of a run's next shares. A run's verdicts come in the order of its shares."""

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


def _next(leg: Leg, shares: int) -> list[tuple[OpenRun, int]]:
    """Pass over the leg's next shares, and say which runs they are in."""
    before = {run: count for run, count, _amount in leg.net.portions(leg.done)}
    leg.done += shares
    spans = [(run, count - before.get(run, 0)) for run, count, _amount in leg.net.portions(leg.done)]
    return [(run, count) for run, count in spans if count]


def _circling(line: Line, offered: Allotment) -> Allotment:
    """The offers if shares could go round within a settlement account for as long as they needed."""
    awaited: dict[str | None, int] = defaultdict(int)
    for leg in line.buyers:
        awaited[leg.box] += leg.left
    there, circling = dict(offered), []
    boxes = {leg.box for leg in there}
    for leg in line.sellers:
        more = min(leg.left - there.get(leg, 0), awaited[leg.box]) if leg.box in boxes else 0
        awaited[leg.box] -= more
        circling.append((leg, there.get(leg, 0) + more))
    return circling


def _only_the_pool(line: Line, offered: Allotment, cash: Cash) -> tuple[Allotment, Allotment]:
    """The sales and purchases that lack neither shares nor the buyer's cash."""
    deal = paid_deal(line, offered, cash)
    if deal.purchases and cash[POOL] + deal.difference >= 0:
        # It could still settle, so the cycle ran out of passes: nobody is late for that reason alone.
        circling = _circling(line, offered)
        total = sum(shares for _leg, shares in circling)
        return circling, in_turn(((leg, leg.left) for leg in line.buyers), total)
    return [(fill.leg, fill.shares) for fill in deal.sales], [
        (fill.leg, fill.shares) for fill in deal.purchases
    ]


def _unpaid(line: Line, there: Allotment, periods: Periods) -> Iterator[Verdict]:
    """Shares that nobody could pay for: the first buyers are late, paired with the sellers in turn."""
    late: deque[Verdict] = deque()
    for leg, shares in in_turn(((leg, leg.left) for leg in line.buyers), sum(count for _leg, count in there)):
        late += [
            Verdict(run, count, Blame.LATE, Shortage.CASH, periods.for_cash(run))
            for run, count in _next(leg, shares)
        ]
    yield from list(late)
    for leg, shares in there:
        for run, count in _next(leg, shares):
            while count:
                purchase = late.popleft()
                paired = min(count, purchase.shares)
                if paired < purchase.shares:
                    late.appendleft(purchase._replace(shares=purchase.shares - paired))
                count -= paired
                yield Verdict(run, paired, Blame.AFFECTED, Shortage.CASH, purchase.last_day)


def verdicts(line: Line, cash: Cash, periods: Periods) -> Iterator[Verdict]:
    """The roles of the shares that were there. The rest lack shares: sellers are late and buyers affected."""
    offered = offers(line)
    sales, purchases = _only_the_pool(line, offered, cash)
    for leg, shares in sales + purchases:
        for run, count in _next(leg, shares):
            yield Verdict(run, count, Blame.AFFECTED, Shortage.POOL, periods.for_shares(run))
    yield from _unpaid(
        line, [(leg, shares - leg.done) for leg, shares in offered if shares > leg.done], periods
    )
