"""A settlement cycle (articles 346 to 356): everything that can settle does."""

from collections import defaultdict
from collections.abc import Iterable

from ccvportal.ledger.accounts import POOL, Account
from settlement.cycles.rules.deals import Cash, offers, paid_deal
from settlement.cycles.rules.gridlock import break_gridlock
from settlement.cycles.rules.queues import Due, Line, Queues

# Accounts that share a settlement account can pass the same few shares or centavos round and round.
MOST_PASSES = 10_000


class Passes:
    """Goes round the queues, and revisits a security only when something that it waits for has changed."""

    def __init__(self, queues: Queues, cash: Cash) -> None:
        self.queues, self.cash = queues, cash
        self.lines = queues.lines
        self.stale = set(queues.lines)
        self.waiting: dict[Account, set[Line]] = defaultdict(set)

    def _wake(self, wallets: Iterable[Account]) -> None:
        for wallet in wallets:
            self.stale.update(self.waiting.pop(wallet, ()))

    def _pay(self, due: Due, source: Account, target: Account) -> bool:
        amount = min(due.left, self.cash[source])
        if amount:
            due.done += amount
            self.cash[source] -= amount
            self.cash[target] += amount
            self._wake((source, target))
        return bool(amount)

    def _visit(self, line: Line) -> bool:
        self.stale.remove(line)
        if not (offered := offers(line)):
            return False
        deal = paid_deal(line, offered, self.cash)
        if deal.purchases and self.cash[POOL] + deal.difference >= 0:
            deal.move_cash(self.cash)
            deal.move_shares()
            self._wake({POOL, *(fill.leg.wallet for fill in deal.sales + deal.purchases)})
            self.stale.add(line)
            return True
        # Article 354: the pool cannot make up the difference, or nobody can pay.
        for wallet in [leg.wallet for leg in line.buyers if leg.left] + ([POOL] if deal.purchases else []):
            self.waiting[wallet].add(line)
        return False

    def once(self) -> bool:
        """Whether anything moved."""
        moved = [self._pay(due, due.wallet, POOL) for due in self.queues.debtors]
        moved += [self._pay(due, POOL, due.wallet) for due in self.queues.creditors]
        moved += [self._visit(line) for line in self.lines if line in self.stale]
        return any(moved)


def settle(queues: Queues, cash: Cash) -> None:
    """Settle in place: legs and dues record what they did, and ``cash`` and the lines' shares follow."""
    passes_left = MOST_PASSES
    while True:
        passes = Passes(queues, cash)
        while passes_left and passes.once():
            passes_left -= 1
        if not break_gridlock(queues, cash) or not passes_left:
            return
        # Each stroke visits every security, so it counts for many passes.
        passes_left = max(0, passes_left - 100)
