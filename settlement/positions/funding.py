"""What obligations ask to be paid and delivered, and how much of that an agent has yet to send."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime

from django.db.models import Q, Sum

from ccvportal.agents.models import Agent, PositionAccount
from ccvportal.common import bulk, clock
from ccvportal.common.articles import article
from ccvportal.common.money import CASH
from ccvportal.ledger.accounts import Account, Kind
from ccvportal.ledger.balances import holdings
from ccvportal.market.models import Security
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.parameters import parameters_on
from settlement.models import Advice, Detour
from settlement.positions.obligations import Obligation
from settlement.positions.settled import settled_movements
from settlement.words import Status

# Centavos or shares, by the code of a clearing agent and the asset.
Holdings = Counter[tuple[str, str]]


@dataclass(frozen=True)
class CashDue:
    """Centavos to pay and to collect. ``income`` is what is to collect, less the cash of held shares."""

    to_pay: int
    to_collect: int
    income: int

    @property
    def net(self) -> int:
        return self.to_collect - self.to_pay

    @property
    def gross(self) -> int:
        return self.to_collect + self.to_pay


def cash_due(obligations: Iterable[Obligation]) -> CashDue:
    to_pay = to_collect = income = 0
    for each in obligations:
        if each.cash < 0:
            to_pay -= each.cash
        else:
            to_collect += each.cash
            income += each.cash_unless_held
    return CashDue(to_pay, to_collect, income)


@dataclass(frozen=True)
class SharesDue:
    """The shares of one security to deliver, and how many of those are held."""

    to_deliver: int = 0
    held: int = 0


def shares_due(obligations: Iterable[Obligation]) -> dict[str, SharesDue]:
    """The shares that these obligations ask to be delivered, by the key of their security."""
    owed, held = Counter[int](), Counter[int]()
    for each in obligations:
        if each.security and each.shares < 0:
            owed[each.security] -= each.shares
            held[each.security] += each.held
    keys = Security.objects.filter(pk__in=bulk.among(owed)).order_by().values_list("pk", "key")
    return {key: SharesDue(owed[pk], held[pk]) for pk, key in keys}


@article("342")
def _by_clearing_agent(obligations: Iterable[Obligation]) -> dict[str, list[Obligation]]:
    """The obligations by clearing agent, whose one settlement account serves all that it answers for."""
    clearers = dict(PositionAccount.objects.values_list("pk", "clearing_agent__code"))
    groups = defaultdict(list)
    for each in obligations:
        groups[clearers[each.account] or ""].append(each)
    return groups


def needs(obligations: Iterable[Obligation]) -> Holdings:
    """What each settlement account must hold to meet these obligations without collecting anything first."""
    needed: Holdings = Counter()
    for owner, own in _by_clearing_agent(obligations).items():
        needed[owner, CASH] = cash_due(own).to_pay
        for key, due in shares_due(own).items():
            needed[owner, key] = due.to_deliver
    return needed


@dataclass
class SharesToSend:
    """One security that an agent has to deliver. ``in_account`` is None if it has no settlement account."""

    security: str
    to_deliver: int
    held: int
    in_account: int | None
    missing: int = 0


@dataclass(frozen=True)
class StillToSend:
    """What an agent must send for its obligations to settle. ``cash_in_account`` is None if it has none."""

    cash: int
    cash_in_account: int | None
    deliveries: list[SharesToSend]


def _last_close(now: datetime) -> datetime:
    """The latest close by that moment, whose sweep emptied the settlement accounts."""
    calendar, day = business_calendar(), clock.local(now).date()
    parameters = parameters_on(day)
    if calendar.is_business_day(day) and (close := parameters.instant("closing_time")) <= now:
        return close
    return parameters.on(calendar.add(day, -1)).instant("closing_time")


def _sent_to_others(agent: Agent, accounts: list[int], day: date) -> Holdings:
    """What is left of all that the agent has put into other agents' settlement accounts since the last close.

    It reads only the agent's own advices and movements, so it tells nothing of those accounts' balances.
    What a clearing agent put up for it is between the two, and is not set against what it sends afterwards.
    """
    since = _last_close(clock.now())
    # By instant, and within one a cycle before an advice: the change in each account and asset.
    changes: dict[tuple[datetime, bool], Holdings] = defaultdict(Counter)
    if clock.local(since).date() < day:
        changes[since, True] = _early_shares(Q(early=Detour.Early.MOVED, trade__batch__due=day), accounts)
    advices = Advice.objects.filter(date__gte=clock.local(since).date(), at__gte=since, sender=agent)
    for at, owner, asset, amount in (
        advices.filter(kind=Kind.SETTLEMENT)
        .exclude(owner=agent.code)
        .values_list("at", "owner", "asset")
        .annotate(Sum("amount"))
    ):
        changes[at, True][owner, asset] += amount
    # A lender's shares go straight back to the depository, and collateral pays for them.
    moved = settled_movements(day, accounts).filter(at__gt=since).exclude(run__loan=True)
    for at, owner, key, shares, cash in moved.values_list(
        "at", "account__clearing_agent__code", "security__key"
    ).annotate(Sum("quantity"), Sum("amount")):
        changes[at, False][owner, CASH] += cash
        if key:
            changes[at, False][owner, key] += shares
    sent: Holdings = Counter()
    for moment in sorted(changes):
        for place, change in changes[moment].items():
            sent[place] = max(sent[place] + change, 0)
    return sent


def _early_shares(which: Q, accounts: list[int]) -> Holdings:
    """The shares of these registered sales that were delivered early, by the account that they go to."""
    sales = Detour.objects.filter(which, seller__in=accounts, status=Status.REGISTERED)
    shares: Holdings = Counter()
    for sale in sales.select_related("trade__security", "seller__clearing_agent"):
        shares[str(sale.seller.clearing_agent), sale.trade.security.key] += sale.shares
    return shares


def still_to_send(agent: Agent, obligations: list[Obligation], day: date) -> StillToSend:
    """What the agent has yet to send for its obligations due by that day. Missing securities come first.

    The cash is enough if every sale that is not held settles, since a cycle nets cash. An advice does not say
    which of the sender's clearing agents it is for, so all that it sends to others counts as one.
    """
    own = holdings(Account(agent.code, Kind.SETTLEMENT)) if agent.clears else None
    accounts = dict(PositionAccount.objects.involving(agent).values_list("pk", "clearing_agent"))
    to_move = Q(early=Detour.Early.LINKED, passed=False, trade__batch__due__lte=day)
    there = _early_shares(to_move, list(accounts))
    there.update({(agent.code, asset): amount for asset, amount in (own or {}).items()})
    if elsewhere := [account for account, clearer in accounts.items() if clearer != agent.pk]:
        there.update(_sent_to_others(agent, elsewhere, day))
    # What is lacking of each asset, in the agent's own account and in those of others.
    lacking: Counter[tuple[bool, str]] = Counter()
    for (owner, asset), amount in there.items():
        lacking[owner == agent.code, asset] -= amount
    for owner, group in _by_clearing_agent(obligations).items():
        due = cash_due(group)
        lacking[owner == agent.code, CASH] += max(due.to_pay - due.income, 0)
        for key, shares in shares_due(group).items():
            lacking[owner == agent.code, key] += shares.to_deliver - shares.held

    def missing(asset: str) -> int:
        return max(lacking[True, asset], 0) + max(lacking[False, asset], 0)

    rows = [
        SharesToSend(key, due.to_deliver, due.held, None if own is None else own.get(key, 0), missing(key))
        for key, due in shares_due(obligations).items()
    ]
    rows.sort(key=lambda row: (not row.missing, row.security))
    return StillToSend(missing(CASH), None if own is None else own.get(CASH, 0), rows)
