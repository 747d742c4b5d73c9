"""Breaking gridlock: settling at one stroke what cannot settle in turn.

It starts from everything for which the shares are there, and drops the lowest-ranked until no settlement
account, and not the pool, would end short. Only cash is netted.
"""

from bisect import insort
from collections import Counter, defaultdict
from typing import Any

from ccvportal.ledger.accounts import POOL, Account
from settlement.cycles.rules.deals import Cash, Deal, deal_of, in_turn, offers
from settlement.cycles.rules.queues import Due, Leg, Line, Queues

# Two purchases can shave each other a share at a time, so one that keeps being cut is dropped whole.
MOST_CUTS = 8


def _lowest_rank(deal: Deal) -> tuple[Any, ...]:
    return deal.purchases[-1].leg.rank


class _Stroke:
    def __init__(self, queues: Queues, cash: Cash) -> None:
        self.queues = queues
        self.cash: Cash = defaultdict(int, cash)
        self.offered = {line: offered for line in queues.lines if (offered := offers(line))}
        self.most = {leg: leg.left for line in self.offered for leg in line.buyers}
        self.cuts: Counter[Leg | Due] = Counter()
        self.taken: dict[Leg, int] = {}
        self.deals: dict[Line, Deal] = {}
        self.payments: dict[Due, int] = defaultdict(int)
        self.purchases: dict[Account, list[tuple[Leg, Line]]] = defaultdict(list)
        for line in self.offered:
            for leg in line.buyers:
                self.purchases[leg.wallet].append((leg, line))
            self._plan(line)
        for purchases in self.purchases.values():
            purchases.sort(key=lambda purchase: purchase[0].rank)
        for due in queues.debtors:
            self._pay(due, due.wallet, POOL, due.left)
        for due in queues.creditors:
            self._pay(due, POOL, due.wallet, due.left)

    def _pay(self, due: Due, source: Account, target: Account, amount: int) -> None:
        self.payments[due] += amount
        self.cash[source] -= amount
        self.cash[target] += amount

    def _plan(self, line: Line) -> None:
        if line in self.deals:
            self.deals[line].move_cash(self.cash, -1)
        offered = self.offered[line]
        taken = in_turn(
            ((leg, self.most[leg]) for leg in line.buyers), sum(shares for _leg, shares in offered)
        )
        self.taken.update(dict.fromkeys(line.buyers, 0) | dict(taken))
        self.deals[line] = deal_of(line, offered, taken)
        self.deals[line].move_cash(self.cash)

    def _drop_purchases(self, wallet: Account) -> bool:
        lack, purchases, changed = -self.cash[wallet], self.purchases[wallet], {}
        while purchases and lack > 0:
            leg, line = purchases[-1]
            taken = self.taken[leg]
            price = leg.cost(taken)
            self.cuts[leg] += 1
            whole = price <= lack or self.cuts[leg] > MOST_CUTS
            self.most[leg] = 0 if whole else leg.net.affordable(leg.done, price - lack, taken)
            lack -= price - leg.cost(self.most[leg])
            if not self.most[leg]:
                purchases.pop()
            if taken:
                changed[line] = True
        for line in changed:
            self._plan(line)
        return bool(changed)

    def _drop_payment(self, dues: list[Due], payer: Account) -> bool:
        """Cut the lowest-ranked payment that this account makes."""
        for due in reversed(dues):
            if self.payments[due] and payer in (POOL, due.wallet):
                self.cuts[due] += 1
                whole = self.cuts[due] > MOST_CUTS
                cut = self.payments[due] if whole else min(self.payments[due], -self.cash[payer])
                self._pay(due, payer, due.wallet if payer == POOL else POOL, -cut)
                return True
        return False

    def _drop_losses(self) -> None:
        """Article 354: leave out the lowest-ranked purchases of the securities that cost the pool."""
        losses = sorted((deal for deal in self.deals.values() if deal.difference < 0), key=_lowest_rank)
        while losses and self.cash[POOL] < 0:
            deal = losses.pop()
            line = deal.line
            # Those behind it go too, or they would take its shares.
            self.most.update(dict.fromkeys(line.buyers[line.buyers.index(deal.purchases[-1].leg) :], 0))
            self._plan(line)
            if self.deals[line].difference < 0:
                insort(losses, self.deals[line], key=_lowest_rank)

    def shrink(self) -> None:
        while short := sorted(wallet for wallet, amount in self.cash.items() if amount < 0):
            agents = [wallet for wallet in short if wallet != POOL]
            for wallet in agents:
                if self.cash[wallet] < 0 and not self._drop_purchases(wallet):
                    self._drop_payment(self.queues.debtors, wallet)
            if not agents and not self._drop_payment(self.queues.creditors, POOL):
                self._drop_losses()


def break_gridlock(queues: Queues, cash: Cash) -> bool:
    """Settle the set in place, and say whether there was one."""
    stroke = _Stroke(queues, cash)
    stroke.shrink()
    for deal in stroke.deals.values():
        deal.move_shares()
    for due, amount in stroke.payments.items():
        due.done += amount
    for wallet, amount in stroke.cash.items():
        cash[wallet] = amount
    return any(stroke.payments.values()) or any(deal.purchases for deal in stroke.deals.values())
