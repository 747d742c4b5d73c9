"""What each clearing agent's settlement account lacks, once a cycle has settled all that it could."""

from collections import Counter, defaultdict

from ccvportal.common.articles import article
from ccvportal.common.money import CASH
from ccvportal.ledger.accounts import Account
from settlement.cycles.rules.deliveries import Cash
from settlement.cycles.rules.queues import Queues


@article("351")
def shortfalls(queues: Queues, cash: Cash) -> dict[str, dict[str, int]]:
    """The centavos and shares that each clearing agent has yet to send, by its code and the asset.

    Held shares are in no queue, so they are not asked for. A lender pays from its collateral. The cash is
    what would let every purchase settle now, so it does not count on sales that have not settled.
    """
    lacking: dict[str, dict[str, int]] = defaultdict(dict)
    to_pay: Counter[Account] = Counter()
    for debtor in queues.debtors:
        to_pay[debtor.cash_account] += debtor.left
    for security in queues.securities:
        to_deliver: dict[str, int] = defaultdict(int)
        for seller in security.sellers:
            if seller.settled < seller.net.shares:
                to_deliver[seller.cash_account.owner] += seller.left
        for owner, shares in to_deliver.items():
            if (missing := shares - security.shares.get(owner, 0)) > 0:
                lacking[owner][security.key] = missing
        for buyer in security.buyers:
            if buyer.settled < buyer.net.shares and buyer.custodian:
                to_pay[buyer.cash_account] += buyer.net.amount - buyer.settled_amount
    for account, amount in to_pay.items():
        if amount > cash[account]:
            lacking[account.owner][CASH] = amount - cash[account]
    return lacking


@article("351")
def awaited_cash(queues: Queues) -> Counter[str]:
    """The centavos that each clearing agent's unsettled sales and cash balances would bring, by its code."""
    awaited: Counter[str] = Counter()
    for creditor in queues.creditors:
        awaited[creditor.cash_account.owner] += creditor.left
    for security in queues.securities:
        for seller in security.sellers:
            if seller.settled < seller.net.shares:
                awaited[seller.cash_account.owner] += seller.net.amount - seller.settled_amount
    return awaited
