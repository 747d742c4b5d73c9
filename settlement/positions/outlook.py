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
from guarantees.margin.rules.exposure import Exposure
from settlement.models import Batch, CashBalance, Detour, Run, Trade
from settlement.models.cycles import IS_OPEN
from settlement.positions.for_margin import (
    GONE,
    TERMS,
    determined_to,
    exposure_of,
    side_entry,
    stored_exposure,
)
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
        if shares > 0:
            self.to_receive += shares
        else:
            self.to_deliver -= shares
        if cash > 0:
            self.to_collect += cash
        else:
            self.to_pay -= cash
        if URGENCY[stage] > URGENCY[self.stage]:
            self.stage = stage


CLOSED, COMING, OPEN = Stage.CLOSED, Stage.COMING, Stage.OPEN
URGENCY: dict[str, int] = {CLOSED: 0, COMING: 1, OPEN: 2, Stage.AFFECTED: 3, Stage.LATE: 4}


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


def _coming(accounts: Accounts, due: date | None, security: int | None) -> Iterator[Entry]:
    waiting = Detour.objects.filter(passed=False).values("trade__batch")
    batches = Batch.objects.filter(Q(netted_to__lt=F("last_trade")) | Q(pk__in=waiting))
    for batch in batches.filter(due=due) if due else batches:
        sums = _not_netted(batch, determined_to(), accounts)
        sums = sums.where(sums.security == security) if security else sums
        for account, traded, shares, cash in sums.columns.T.tolist():
            yield (account, traded, batch.due), shares, cash, 0, COMING
        holds = Detour.objects.filter(passed=False, held__gt=0, trade__batch=batch).exclude(status__in=GONE)
        for account, traded, held in holds.values_list("seller", "trade__security", "held"):
            if (accounts is None or account in accounts) and security in (None, traded):
                yield (account, traded, batch.due), 0, 0, held, COMING


def _runs(accounts: Accounts, security: int | None) -> QuerySet[Run]:
    runs = of_accounts(Run.objects.filter(loan=False), accounts)
    return runs.filter(security=security) if security else runs


def _open(accounts: Accounts, due: date | None, security: int | None) -> Iterator[Entry]:
    runs = _runs(accounts, security).filter(IS_OPEN & (Q(batch__due=due) if due else Q()))
    runs = runs.annotate(left=F("quantity") - F("used"), sum=F("amount") - F("used_amount"))
    for account, traded, day, side, shares, cash, held, role in runs.values_list(
        "account", "security", "batch__due", "side", "left", "sum", "held", "role"
    ):
        sign = 1 if side == BUY else -1
        yield (account, traded, day), sign * shares, -sign * cash, held, role or OPEN
    balances = of_accounts(CashBalance.objects.filter(Q(due=due) if due else Q()), accounts)
    for balance in () if security else balances:
        yield (balance.account_id, None, balance.due), 0, balance.amount, 0, balance.role or OPEN


def _netted_on(due: date, accounts: Accounts, security: int | None) -> Iterator[Entry]:
    """Gives a row to what has been extinguished, too."""
    batches = list(Batch.objects.filter(due=due).values_list("pk", flat=True))
    for account, traded in (
        _runs(accounts, security).filter(batch__in=batches).values_list("account", "security").distinct()
    ):
        yield (account, traded, due), 0, 0, 0, CLOSED


def _gathered(entries: list[Entry]) -> list[Position]:
    if not entries:
        return []
    names = {
        pk: codes
        for pk, *codes in PositionAccount.objects.values_list("pk", "agent__code", "clearing_agent__code")
    }
    listed = Security.objects.filter(pk__in=bulk.among({entry[0][1] or 0 for entry in entries})).order_by()
    keys: dict[int | None, str] = dict(listed.values_list("pk", "key"))
    found: dict[Key, Position] = {}
    for key, shares, cash, held, stage in entries:
        if key not in found:
            agent, clearing_agent = names[key[0]]
            found[key] = Position(key[0], agent, clearing_agent, keys.get(key[1]), key[2])
        if stage != CLOSED:
            found[key].add(shares, cash, stage)
            found[key].held += held
    return sorted(found.values(), key=lambda row: (row.due, row.security or "", row.agent, row.account))


def positions(
    accounts: Accounts, due: date | None = None, *, closed_on: date | None = None, security: int | None = None
) -> list[Position]:
    """What is open or yet to come, of one due date or of all; and what fell due ``closed_on`` and is not."""
    if accounts == []:
        return []
    closed = _netted_on(closed_on, accounts, security) if closed_on else ()
    return _gathered([*_open(accounts, due, security), *_coming(accounts, due, security), *closed])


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
