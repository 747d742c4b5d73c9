"""The registered positions of some accounts, due or not."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field

from django.db.models import F, Sum

from ccvportal.agents.models import Agent, PositionAccount
from settlement.models import CashBalance, Detour, Run
from settlement.positions.for_margin import determined_to
from settlement.trades.detours import plain_unnetted_trades
from settlement.words import BUY, SELL, Status


@dataclass
class Unsettled:
    """Shares and centavos by side and security key. ``early`` is in guarantee accounts, linked to sales."""

    shares: Counter[tuple[str, str]] = field(default_factory=Counter)
    amounts: Counter[tuple[str, str]] = field(default_factory=Counter)
    early: Counter[str] = field(default_factory=Counter)
    cash_to_pay: int = 0
    cash_to_collect: int = 0

    def add(self, side: str, key: str, shares: int, amount: int) -> None:
        self.shares[side, key] += shares
        self.amounts[side, key] += amount

    def amount(self, side: str) -> int:
        return sum(amount for (own, _key), amount in self.amounts.items() if own == side)

    @property
    def to_pay(self) -> int:
        return self.amount(BUY) + self.cash_to_pay

    @property
    def net_to_pay(self) -> int:
        return self.to_pay - self.amount(SELL) - self.cash_to_collect

    def __bool__(self) -> bool:
        return bool(self.shares or self.cash_to_pay or self.cash_to_collect)


def cleared_accounts(agent: Agent) -> list[int]:
    return list(PositionAccount.objects.filter(clearing_agent=agent).values_list("pk", flat=True))


def netted(accounts: Collection[int]) -> Unsettled:
    """What a cycle could settle now. A lender's place in the queue is no position: collateral pays for it."""
    found = Unsettled()
    runs = Run.objects.open().filter(account__in=accounts, loan=False).values_list("side", "security__key")
    for row in runs.annotate(left=Sum(F("quantity") - F("used")), sum=Sum(F("amount") - F("used_amount"))):
        found.add(*row)
    for amount in CashBalance.objects.filter(account__in=accounts).values_list("amount", flat=True):
        found.cash_to_pay += max(-amount, 0)
        found.cash_to_collect += max(amount, 0)
    return found


def registered(accounts: Collection[int]) -> Unsettled:
    """Unregistered trades are left out, since the CCV is not their counterparty."""
    found = netted(accounts)
    plain = plain_unnetted_trades().filter(id__lte=determined_to()).exclude(seller=F("buyer"))
    detours = Detour.objects.filter(passed=False, status=Status.REGISTERED).exclude(seller=F("buyer"))
    for side, column in ((SELL, "seller__in"), (BUY, "buyer__in")):
        sums = plain.filter(**{column: accounts}).values_list("security__key")
        for row in sums.annotate(Sum("quantity"), Sum("amount")):
            found.add(side, *row)
        for detour in detours.filter(**{column: accounts}).select_related("trade__security"):
            found.add(side, detour.trade.security.key, detour.shares, detour.trade.amount)
            if side == SELL and detour.early == Detour.Early.LINKED:
                found.early[detour.trade.security.key] += detour.shares
    return found
