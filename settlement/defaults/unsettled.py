"""The positions of some accounts, due or not, and their trades that have not registered."""

from collections.abc import Collection

import numpy as np
from django.db.models import F, Q, QuerySet, Sum

from ccvportal.agents.models import Agent, PositionAccount
from ccvportal.market.securities import security_keys
from settlement.defaults.rules import Unsettled
from settlement.models import Detour, Trade
from settlement.positions.for_margin import GONE, determined_to
from settlement.positions.obligations import netted_obligations
from settlement.trades.detour_columns import Detours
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
    found, plain = netted(accounts), plain_unnetted_trades().filter(id__lte=determined_to())
    _add_unnetted(found, accounts, plain, Detour.objects.filter(passed=False, status=Status.REGISTERED))
    return found


def _unregistered() -> tuple[QuerySet[Trade], QuerySet[Detour]]:
    """The trades that no determination has seen, and the detours of those that are pending."""
    pending = Detour.objects.filter(passed=False).exclude(status__in=[Status.REGISTERED, *GONE])
    return plain_unnetted_trades().filter(id__gt=determined_to()), pending


def add_unregistered(found: Unsettled, accounts: Collection[int]) -> None:
    """Suppose that the accounts' unregistered trades had registered."""
    _add_unnetted(found, accounts, *_unregistered())


def unregistered_trades(accounts: Collection[int]) -> QuerySet[Trade]:
    """The trades with a side in these accounts that may still register."""
    theirs = Q(seller__in=accounts) | Q(buyer__in=accounts)
    plain, detours = (rows.filter(theirs).values("pk") for rows in _unregistered())
    return Trade.objects.filter(Q(pk__in=plain) | Q(pk__in=detours))


def _add_unnetted(
    found: Unsettled, accounts: Collection[int], plain: QuerySet[Trade], detours: QuerySet[Detour]
) -> None:
    plain, detours = plain.exclude(seller=F("buyer")), detours.exclude(seller=F("buyer"))
    for side, column in ((Side.SELL, "seller__in"), (Side.BUY, "buyer__in")):
        sums = plain.filter(**{column: accounts}).values_list("security__key")
        for row in sums.annotate(Sum("quantity"), Sum("amount")):
            found.add(side, *row)
    rows = Detours.of(detours.filter(Q(seller__in=accounts) | Q(buyer__in=accounts)))
    keys = security_keys() if rows else {}
    for side, account, shares in ((Side.SELL, rows.seller, rows.sold), (Side.BUY, rows.buyer, rows.bought)):
        own = np.stack([rows.security, shares, rows.amount])[:, np.isin(account, list(accounts))]
        for security, *figures in own.T.tolist():
            found.add(side, keys[security], *figures)
    linked = rows[rows.in_early_state([Detour.Early.LINKED]) & np.isin(rows.seller, list(accounts))]
    for security, sold in zip(linked.security.tolist(), linked.sold.tolist(), strict=True):
        found.early[keys[security]] += sold
