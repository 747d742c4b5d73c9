"""Positions by security and due date, for people to read. Nothing here writes or takes the lock.

`accounts` is a list of position accounts' ids, or None for all of them.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.db import models
from django.db.models import F, Q, QuerySet, Sum
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.agents.models import PositionAccount
from ccvportal.common import bulk
from ccvportal.market.models import Security
from guarantees.exposure import Exposure
from settlement.models import Batch, CashBalance, Detour, Run, Trade
from settlement.models.book import IS_OPEN
from settlement.positions import GONE, TERMS, determined_to, exposure_of, side_entry, stored_exposure
from settlement.words import BUY, SELL, Blame

Accounts = list[int] | None


class Stage(models.TextChoices):
    COMING = "coming", _("Not netted yet")
    OPEN = "open", pgettext_lazy("position", "To settle")
    LATE = Blame.LATE.value, Blame.LATE.label
    AFFECTED = Blame.AFFECTED.value, Blame.AFFECTED.label
    CLOSED = "closed", pgettext_lazy("position", "Extinguished")


@dataclass(slots=True)
class Position:
    """What is still open. With no security it is the cash balance. `cash` is positive where it collects."""

    account: int
    agent: str
    clearing_agent: str | None
    security: str | None
    due: date
    stage: str = Stage.CLOSED
    to_deliver: int = 0
    to_receive: int = 0
    held: int = 0
    to_pay: int = 0
    to_collect: int = 0

    @property
    def cash(self) -> int:
        return self.to_collect - self.to_pay

    def add(self, shares: int, cash: int, stage: str) -> None:
        self.to_receive += max(shares, 0)
        self.to_deliver += max(-shares, 0)
        self.to_collect += max(cash, 0)
        self.to_pay += max(-cash, 0)
        self.stage = max(self.stage, stage, key=URGENCY.index)


URGENCY: list[str] = [Stage.CLOSED, Stage.COMING, Stage.OPEN, Stage.AFFECTED, Stage.LATE]


def of_accounts(rows: Any, accounts: Accounts) -> Any:
    return rows if accounts is None else rows.filter(account__in=accounts)


def has_side(side: str, accounts: Accounts) -> Q:
    """Trades whose sale, or purchase, is now in one of these accounts."""
    field = "seller" if side == SELL else "buyer"
    if accounts is None:
        return Q(pk__isnull=False)
    return Q((f"{field}__in", accounts), detour=None) | Q((f"detour__{field}__in", accounts))


def trades_of(batch: Batch) -> QuerySet[Trade]:
    return Trade.objects.filter(id__range=(batch.first_trade, batch.last_trade), batch=batch)


def _not_netted(batch: Batch, determined: int, accounts: Accounts) -> Exposure:
    """The batch's own sums spare reading any trade that a determination has seen."""
    fresh = trades_of(batch).filter(id__gt=determined)
    if accounts is not None:
        fresh = fresh.filter(Q(seller__in=accounts) | Q(buyer__in=accounts))
    entries, undone = [], []
    for detour in Detour.objects.filter(passed=False, trade__batch=batch).select_related("trade"):
        trade = detour.trade
        if trade.pk > batch.netted_to:
            undone += [side_entry(trade, SELL, trade.seller_id), side_entry(trade, BUY, trade.buyer_id)]
        if detour.status not in GONE:
            entries.append((detour.seller_id, trade.security_id, -detour.shares, trade.amount))
            entries.append((detour.buyer_id, trade.security_id, detour.shares, -trade.amount))
    total = stored_exposure(batch) + exposure_of(bulk.fetch_integers(fresh, *TERMS))
    total = total + Exposure.of(entries) + -Exposure.of(undone)
    return total if accounts is None else total.of_accounts(accounts)


Key = tuple[int, int | None, date]
Entry = tuple[Key, int, int, int, str]


def _coming(accounts: Accounts, due: date | None) -> Iterator[Entry]:
    waiting = Detour.objects.filter(passed=False).values("trade__batch")
    batches = Batch.objects.filter(Q(netted_to__lt=F("last_trade")) | Q(pk__in=waiting))
    determined = determined_to()
    for batch in batches.filter(due=due) if due else batches:
        for account, security, shares, cash in _not_netted(batch, determined, accounts).columns.T.tolist():
            yield (account, security, batch.due), shares, cash, 0, Stage.COMING
        holds = Detour.objects.filter(passed=False, held__gt=0, trade__batch=batch).exclude(status__in=GONE)
        for account, security, held in holds.values_list("seller", "trade__security", "held"):
            if accounts is None or account in accounts:
                yield (account, security, batch.due), 0, 0, held, Stage.COMING


def _netted(accounts: Accounts, due: date | None, today: date) -> Iterator[Entry]:
    runs = of_accounts(Run.objects.filter(loan=False), accounts)
    runs = runs.annotate(left=F("quantity") - F("used"), sum=F("amount") - F("used_amount"))
    of_the_day = Q(batch__in=list(Batch.objects.filter(due=due or today).values_list("pk", flat=True)))
    # Two queries, since each has an index and their union has none.
    for part in [runs.filter(of_the_day), *([] if due else [runs.filter(IS_OPEN).exclude(of_the_day)])]:
        for account, security, day, side, shares, cash, held, role in part.values_list(
            "account", "security", "batch__due", "side", "left", "sum", "held", "role"
        ):
            sign = 1 if side == BUY else -1
            stage = (role or Stage.OPEN) if shares else Stage.CLOSED
            yield (account, security, day), sign * shares, -sign * cash, held, stage
    balances = of_accounts(
        CashBalance.objects.filter(due=due) if due else CashBalance.objects.all(), accounts
    )
    for balance in balances:
        yield (balance.account_id, None, balance.due), 0, balance.amount, 0, balance.role or Stage.OPEN


def _gathered(*sources: Iterator[Entry]) -> list[Position]:
    names = {
        pk: codes
        for pk, *codes in PositionAccount.objects.values_list("pk", "agent__code", "clearing_agent__code")
    }
    keys: dict[int | None, str] = dict(Security.objects.order_by().values_list("pk", "key"))
    found: dict[Key, Position] = {}
    for source in sources:
        for key, shares, cash, held, stage in source:
            if key not in found:
                agent, clearing_agent = names[key[0]]
                found[key] = Position(key[0], agent, clearing_agent, keys.get(key[1]), key[2])
            found[key].add(shares, cash, stage)
            found[key].held += held
    return sorted(found.values(), key=lambda row: (row.due, row.security or "", row.agent, row.account))


def positions(accounts: Accounts, today: date, due: date | None = None) -> list[Position]:
    """Those of one due date; or else all that is open, due today or yet to come."""
    return [] if accounts == [] else _gathered(_netted(accounts, due, today), _coming(accounts, due))


@dataclass
class Open:
    """One agent's due and open obligations, in centavos."""

    agent: str
    to_pay: int = 0
    to_collect: int = 0
    late: int = 0
    nets: int = 0


def open_by_agent() -> list[Open]:
    totals: dict[str, Open] = defaultdict(lambda: Open(""))
    runs = Run.objects.open().filter(loan=False).values_list("account__agent__code", "side", "role")
    sums = runs.annotate(
        sum=Sum(F("amount") - F("used_amount")), nets=models.Count("security", distinct=True)
    )
    rows = [(code, -cash if side == BUY else cash, role, nets) for code, side, role, cash, nets in sums]
    rows += [(*row, 0) for row in CashBalance.objects.values_list("account__agent__code", "amount", "role")]
    for code, cash, role, nets in rows:
        total = totals[code]
        total.agent = code
        total.to_pay += max(-cash, 0)
        total.to_collect += max(cash, 0)
        total.late += abs(cash) if role == Blame.LATE else 0
        total.nets += nets
    return list(totals.values())
