"""The registered positions of some accounts, due or not."""

from collections.abc import Collection

from django.db.models import F, Sum

from ccvportal.agents.models import Agent, PositionAccount
from ccvportal.market.securities import security_keys
from settlement.defaults.rules import Unsettled
from settlement.models import Detour
from settlement.positions.for_margin import determined_to
from settlement.positions.obligations import netted_obligations
from settlement.trades.detours import plain_unnetted_trades
from settlement.words import Side, Status


def cleared_accounts(agent: Agent) -> list[int]:
    return list(PositionAccount.objects.filter(clearing_agent=agent).values_list("pk", flat=True))


def netted(accounts: Collection[int]) -> Unsettled:
    """The accounts' netted positions, which a cycle could settle now.

    Shares that are owed back to a lender are left out, because the loan's collateral pays for them.
    """
    found, keys = Unsettled(), security_keys()
    for each in netted_obligations(list(accounts)):
        if each.security:
            found.add(each.side, keys[each.security], abs(each.shares), abs(each.cash))
        else:
            found.cash_to_pay += max(-each.cash, 0)
            found.cash_to_collect += max(each.cash, 0)
    return found


def registered(accounts: Collection[int]) -> Unsettled:
    """The accounts' registered positions, netted or not. The CCV is not a party to unregistered trades."""
    found = netted(accounts)
    plain = plain_unnetted_trades().filter(id__lte=determined_to()).exclude(seller=F("buyer"))
    detours = Detour.objects.filter(passed=False, status=Status.REGISTERED).exclude(seller=F("buyer"))
    for side, column in ((Side.SELL, "seller__in"), (Side.BUY, "buyer__in")):
        sums = plain.filter(**{column: accounts}).values_list("security__key")
        for row in sums.annotate(Sum("quantity"), Sum("amount")):
            found.add(side, *row)
        for detour in detours.filter(**{column: accounts}).select_related("trade__security"):
            found.add(side, detour.trade.security.key, detour.shares_of(side), detour.trade.amount)
            if side == Side.SELL and detour.early == Detour.Early.LINKED:
                found.early[detour.trade.security.key] += detour.shares
    return found
