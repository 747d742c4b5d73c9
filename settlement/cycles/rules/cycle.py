"""A settlement cycle, in which everything that can settle does."""

from collections import defaultdict
from collections.abc import Iterable

from ccvportal.common.articles import article
from ccvportal.ledger.accounts import POOL, Account
from settlement.cycles.rules.deliveries import Cash, offers, paid_delivery
from settlement.cycles.rules.gridlock import break_gridlock
from settlement.cycles.rules.queues import QueuedBalance, Queues, SecurityQueues

# A cycle needs an end, because position accounts that share a settlement account can hand the same few
# shares or centavos back and forth for as long as they have anything open.
MOST_PASSES = 10_000
# Breaking gridlock looks at every security, and a pass only at those that changed, so it counts for more.
PASSES_FOR_A_GRIDLOCK = 100


class SettlementInTurn:
    """Settles the queues in their order, one pass through them at a time.

    A security that could not settle is tried again only when cash has moved in an account that it waits for.
    """

    def __init__(self, queues: Queues, cash: Cash) -> None:
        self.queues, self.cash = queues, cash
        self.to_try = set(queues.securities)
        self.waiting_for: dict[Account, set[SecurityQueues]] = defaultdict(set)

    def _cash_moved_in(self, accounts: Iterable[Account]) -> None:
        for account in accounts:
            self.to_try.update(self.waiting_for.pop(account, ()))

    def _pay(self, balance: QueuedBalance, payer: Account, payee: Account) -> bool:
        amount = min(balance.left, self.cash[payer])
        if amount:
            balance.settled += amount
            self.cash[payer] -= amount
            self.cash[payee] += amount
            self._cash_moved_in((payer, payee))
        return bool(amount)

    def _deliver(self, security: SecurityQueues) -> bool:
        self.to_try.remove(security)
        if not (offered := offers(security)):
            return False
        delivery = paid_delivery(security, offered, self.cash)
        if delivery.can_settle(self.cash):
            delivery.move_cash(self.cash)
            delivery.move_shares()
            fills = delivery.sales + delivery.purchases
            self._cash_moved_in({POOL, *(fill.queued.cash_account for fill in fills)})
            self.to_try.add(security)
            return True
        # The shares are there, so what lacks is the buyers' cash or, if some buyer could pay, the pool's.
        awaited = [buyer.cash_account for buyer in security.buyers if buyer.left]
        for account in awaited + ([POOL] if delivery.purchases else []):
            self.waiting_for[account].add(security)
        return False

    @article("350", "356")
    def once(self) -> bool:
        """Collect from cash debtors, pay cash creditors, then deliver each security. True if any moved."""
        moved = [self._pay(debtor, debtor.cash_account, POOL) for debtor in self.queues.debtors]
        moved += [self._pay(creditor, POOL, creditor.cash_account) for creditor in self.queues.creditors]
        moved += [self._deliver(security) for security in self.queues.securities if security in self.to_try]
        return any(moved)


@article("343.II", "346")
def settle(queues: Queues, cash: Cash) -> None:
    """Settle all that can, in whole or in part. The queues record what did, and ``cash`` is changed."""
    passes_left = MOST_PASSES
    while True:
        in_turn = SettlementInTurn(queues, cash)
        while passes_left and in_turn.once():
            passes_left -= 1
        if not break_gridlock(queues, cash) or not passes_left:
            return
        passes_left = max(0, passes_left - PASSES_FOR_A_GRIDLOCK)
