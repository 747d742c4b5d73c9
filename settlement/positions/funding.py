"""What obligations ask to be paid and delivered, and how much of that an agent has yet to send."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, datetime

from django.db.models import Q, QuerySet, Sum

from ccvportal.agents.models import Agent, PositionAccount
from ccvportal.common import bulk, clock
from ccvportal.common.articles import article
from ccvportal.common.compiled import compiled
from ccvportal.common.money import CASH
from ccvportal.ledger.accounts import Account, Kind
from ccvportal.ledger.balances import balances_of, holdings
from ccvportal.market.models import Security
from ccvportal.market.securities import security_keys
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.parameters import parameters_on
from settlement.models import Advice, Detour
from settlement.positions.obligations import Obligation
from settlement.positions.rules import ELSEWHERE, Supply, without_shares
from settlement.positions.scope import Accounts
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


@compiled
def _clearing_agents() -> QuerySet[PositionAccount, tuple[int, str | None]]:
    return PositionAccount.objects.values_list("pk", "clearing_agent__code")


@article("342")
def _by_clearing_agent(obligations: Iterable[Obligation]) -> dict[str, list[Obligation]]:
    """The obligations by clearing agent, whose one settlement account serves all that it answers for."""
    clearers = dict(_clearing_agents())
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


def _to_move_by(day: date) -> Q:
    return Q(early=Detour.Early.LINKED, passed=False, trade__batch__due__lte=day)


@compiled
def _registered_sales(which: Q, accounts: tuple[int, ...]) -> QuerySet[Detour]:
    sales = Detour.objects.filter(which, seller__in=accounts, status=Status.REGISTERED)
    return sales.select_related("trade__security", "seller__clearing_agent")


def _early_shares(which: Q, accounts: list[int]) -> Holdings:
    """The shares of these registered sales that were delivered early, by the account that they go to."""
    shares: Holdings = Counter()
    for sale in _registered_sales(which, tuple(accounts)) if accounts else ():
        shares[str(sale.seller.clearing_agent), sale.trade.security.key] += sale.shares
    return shares


def supply_of(agent: Agent, day: date) -> Supply:
    """What the agent knows to be there for that day's cycles.

    An advice does not say which of the sender's clearing agents it is for, so all that it sends to others
    counts as one.
    """
    accounts = dict(PositionAccount.objects.involving(agent).values_list("pk", "clearing_agent"))
    places = {
        account: agent.code if clearer == agent.pk else ELSEWHERE for account, clearer in accounts.items()
    }
    found = _early_shares(_to_move_by(day), list(accounts))
    if agent.clears:
        own = holdings(Account(agent.code, Kind.SETTLEMENT))
        found.update({(agent.code, asset): amount for asset, amount in own.items()})
    if elsewhere := [account for account, place in places.items() if place == ELSEWHERE]:
        found.update(_sent_to_others(agent, elsewhere, day))
    there: Holdings = Counter()
    for (owner, asset), amount in found.items():
        there[owner if owner == agent.code else ELSEWHERE, asset] += amount
    return Supply(places, there, security_keys())


def supply_after_close(agent: Agent, day: date, kept: Holdings) -> Supply:
    """What will be there on that day, with a close still to come whose sweep leaves only what is ``kept``."""
    supply = supply_of(agent, day)
    there: Holdings = Counter(
        {(owner, asset): kept[owner, asset] for owner, asset in kept if owner == agent.code}
    )
    for (owner, asset), shares in _early_shares(_to_move_by(day), list(supply.places)).items():
        there[owner if owner == agent.code else ELSEWHERE, asset] += shares
    return replace(supply, there=there)


def supply_of_clearing_agents(accounts: Accounts, day: date) -> Supply:
    """What is in the settlement accounts that serve these position accounts, as the CCV sees them."""
    rows = PositionAccount.objects.filter(Q() if accounts is None else Q(pk__in=accounts))
    places = {pk: code or ELSEWHERE for pk, code in rows.values_list("pk", "clearing_agent__code")}
    there = _early_shares(_to_move_by(day), list(places))
    there.update(balances_of(Kind.SETTLEMENT))
    return Supply(places, there, security_keys())


def cash_to_send(obligations: Iterable[Obligation], supply: Supply) -> int:
    """The cash still to send. It is enough if every sale that is not held settles: a cycle nets cash."""
    lacking: Counter[str] = Counter()
    for group in _by_clearing_agent(obligations).values():
        due = cash_due(group)
        lacking[supply.places[group[0].account]] += max(due.to_pay - due.income, 0)
    return sum(max(amount - supply.there[place, CASH], 0) for place, amount in lacking.items())


def still_to_send(agent: Agent, obligations: list[Obligation], day: date) -> StillToSend:
    """What the agent has yet to send for its obligations due by that day. Missing securities come first."""
    own = holdings(Account(agent.code, Kind.SETTLEMENT)) if agent.clears else None
    supply, missing = supply_of(agent, day), Counter[str]()
    for each, shares in without_shares(obligations, supply):
        missing[supply.asset_of(each)] += shares
    rows = [
        SharesToSend(key, due.to_deliver, due.held, None if own is None else own.get(key, 0), missing[key])
        for key, due in shares_due(obligations).items()
    ]
    rows.sort(key=lambda row: (not row.missing, row.security))
    return StillToSend(cash_to_send(obligations, supply), None if own is None else own.get(CASH, 0), rows)
