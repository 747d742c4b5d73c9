"""Breaking gridlock: settling simultaneously what cannot settle in turn.

In a gridlock each buyer needs the proceeds of its sales to pay for its purchases, so nobody can go first. The
search starts from everything for which the shares are there, and cuts the lowest-ranked purchases and
payments until no settlement account, and not the pool, would end short. Only cash is netted.
"""

from bisect import insort
from collections import Counter, defaultdict

from ccvportal.ledger.accounts import POOL, Account
from settlement.cycles.rules.deliveries import Cash, Delivery, delivery_of, in_turn, offers
from settlement.cycles.rules.queues import QueuedBalance, QueuedNet, Queues, SecurityQueues
from settlement.cycles.rules.ranking import Rank

# Cutting a purchase takes cash from its seller, whose own purchase is then cut, which may take cash from the
# first buyer again. That could go on a share at a time, so whatever is cut more often than this goes whole.
MOST_CUTS = 8


def _last_buyers_rank(delivery: Delivery) -> Rank:
    return delivery.purchases[-1].queued.rank


class _SimultaneousSettlement:
    """A plan of deliveries and payments. ``cash`` is what each account would end with, even below zero."""

    def __init__(self, queues: Queues, cash: Cash) -> None:
        self.queues = queues
        self.cash: Cash = defaultdict(int, cash)
        self.offered = {security: offered for security in queues.securities if (offered := offers(security))}
        # The shares that each buyer may still take after its cuts, and those that the plan gives it.
        self.allowed = {buyer: buyer.left for security in self.offered for buyer in security.buyers}
        self.taken: dict[QueuedNet, int] = {}
        self.times_cut: Counter[QueuedNet | QueuedBalance] = Counter()
        self.deliveries: dict[SecurityQueues, Delivery] = {}
        self.payments: dict[QueuedBalance, int] = defaultdict(int)
        # What each account pays for, in all securities, with the lowest-ranked last.
        self.purchases: dict[Account, list[tuple[QueuedNet, SecurityQueues]]] = defaultdict(list)
        for security in self.offered:
            for buyer in security.buyers:
                self.purchases[buyer.cash_account].append((buyer, security))
            self._plan_delivery(security)
        for purchases in self.purchases.values():
            purchases.sort(key=lambda purchase: purchase[0].rank)
        for debtor in queues.debtors:
            self._plan_payment(debtor, debtor.cash_account, POOL, debtor.left)
        for creditor in queues.creditors:
            self._plan_payment(creditor, POOL, creditor.cash_account, creditor.left)

    def _plan_payment(self, balance: QueuedBalance, payer: Account, payee: Account, amount: int) -> None:
        self.payments[balance] += amount
        self.cash[payer] -= amount
        self.cash[payee] += amount

    def _plan_delivery(self, security: SecurityQueues) -> None:
        """Share out a security's offered shares among its buyers, in place of any earlier plan for it."""
        if security in self.deliveries:
            self.deliveries[security].move_cash(self.cash, -1)
        offered = self.offered[security]
        available = sum(shares for _seller, shares in offered)
        taken = in_turn(((buyer, self.allowed[buyer]) for buyer in security.buyers), available)
        self.taken.update(dict.fromkeys(security.buyers, 0) | dict(taken))
        self.deliveries[security] = delivery_of(security, offered, taken)
        self.deliveries[security].move_cash(self.cash)

    def _cut_purchases(self, account: Account) -> bool:
        """Cut an account's lowest-ranked purchases by the cash that it lacks. False if it had none."""
        shortfall, purchases, changed = -self.cash[account], self.purchases[account], {}
        while purchases and shortfall > 0:
            buyer, security = purchases[-1]
            taken = self.taken[buyer]
            amount = buyer.cost(taken)
            self.times_cut[buyer] += 1
            whole = amount <= shortfall or self.times_cut[buyer] > MOST_CUTS
            self.allowed[buyer] = (
                0 if whole else buyer.net.affordable(buyer.settled, amount - shortfall, taken)
            )
            shortfall -= amount - buyer.cost(self.allowed[buyer])
            if not self.allowed[buyer]:
                purchases.pop()
            if taken:
                changed[security] = True
        for security in changed:
            self._plan_delivery(security)
        return bool(changed)

    def _cut_payment(self, queue: list[QueuedBalance], payer: Account) -> bool:
        """Cut the lowest-ranked payment that this account makes. False if it makes none."""
        for balance in reversed(queue):
            if (planned := self.payments[balance]) and payer in (POOL, balance.cash_account):
                self.times_cut[balance] += 1
                cut = planned if self.times_cut[balance] > MOST_CUTS else min(planned, -self.cash[payer])
                self._plan_payment(balance, payer, balance.cash_account if payer == POOL else POOL, -cut)
                return True
        return False

    def _cut_the_pools_losses(self) -> None:
        """Leave out the lowest-ranked purchases of securities whose buyers pay less than the sellers get."""
        losses = sorted(
            (one for one in self.deliveries.values() if one.difference < 0), key=_last_buyers_rank
        )
        while losses and self.cash[POOL] < 0:
            delivery = losses.pop()
            security, last_buyer = delivery.security, delivery.purchases[-1].queued
            # The buyers behind it are left out too, or they would take the shares that it gives up.
            self.allowed.update(dict.fromkeys(security.buyers[security.buyers.index(last_buyer) :], 0))
            self._plan_delivery(security)
            if self.deliveries[security].difference < 0:
                insort(losses, self.deliveries[security], key=_last_buyers_rank)

    def cut_until_nobody_is_short(self) -> None:
        """The agents' accounts come first, since what is cut from them changes what the pool needs."""
        while short := sorted(account for account, amount in self.cash.items() if amount < 0):
            of_agents = [account for account in short if account != POOL]
            for account in of_agents:
                if self.cash[account] < 0 and not self._cut_purchases(account):
                    self._cut_payment(self.queues.debtors, account)
            if not of_agents and not self._cut_payment(self.queues.creditors, POOL):
                self._cut_the_pools_losses()


def break_gridlock(queues: Queues, cash: Cash) -> bool:
    """Settle what can settle simultaneously, changing the queues and ``cash``. False if nothing can."""
    plan = _SimultaneousSettlement(queues, cash)
    plan.cut_until_nobody_is_short()
    for delivery in plan.deliveries.values():
        delivery.move_shares()
    for balance, amount in plan.payments.items():
        balance.settled += amount
    for account, amount in plan.cash.items():
        cash[account] = amount
    return any(plan.payments.values()) or any(delivery.purchases for delivery in plan.deliveries.values())
