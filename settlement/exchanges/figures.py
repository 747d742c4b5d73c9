"""What became of an exchange's trades, by security and one by one, and the limits that it is told."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from datetime import date, datetime

import numpy as np
from django.db.models import Count, Q, Sum

from ccvportal.agents.limits import limits_at
from ccvportal.agents.models import Agent, Limit
from ccvportal.common.articles import article
from ccvportal.common.clock import local
from ccvportal.market.models import Security
from settlement.models import Batch, Detour, Run, Trade
from settlement.positions.for_margin import determined_to
from settlement.positions.scope import trades_of
from settlement.trades.exchanges import Exchange
from settlement.trades.states import SideState, open_lots, side_states
from settlement.words import Side, Status


@dataclass
class Sums:
    """Some trades, without those that their exchange cancelled. Amounts are centavos.

    Once a trade is registered its two sides settle apart. A side has settled when nothing of it is open,
    whether it was netted, delivered against payment or settled in cash.
    """

    trades: int = 0
    quantity: int = 0
    amount: int = 0
    unregistered_trades: int = 0
    unregistered: int = 0
    sales_open: int = 0
    purchases_open: int = 0

    @property
    def sales_settled(self) -> int:
        return self.amount - self.unregistered - self.sales_open

    @property
    def purchases_settled(self) -> int:
        return self.amount - self.unregistered - self.purchases_open

    def leave_open(self, amount: int) -> None:
        self.sales_open += amount
        self.purchases_open += amount


@dataclass(kw_only=True)
class SecuritySums(Sums):
    exchange: Exchange
    security: Security
    due: date


def total_of(rows: Sequence[Sums]) -> Sums:
    return Sums(*(sum(getattr(row, field.name) for row in rows) for field in fields(Sums)))


# By exchange and by the id of a security.
Table = defaultdict[tuple[int, int], Sums]


def _add_trades(table: Table, batch: Batch, of_exchange: Q, determined: int) -> None:
    """Count every trade as if it had taken the plain path, in one pass of the database."""
    unseen = Q(id__gt=determined)
    rows = trades_of(batch).filter(of_exchange).values_list("exchange", "security")
    for exchange, security, trades, quantity, amount, new_trades, new, unnetted in rows.annotate(
        count=Count("pk"),
        shares=Sum("quantity"),
        value=Sum("amount"),
        new_trades=Count("pk", filter=unseen),
        new=Sum("amount", filter=unseen, default=0),
        unnetted=Sum("amount", filter=Q(id__gt=batch.netted_to, id__lte=determined), default=0),
    ):
        sums = table[exchange, security]
        sums.trades += trades
        sums.quantity += quantity
        sums.amount += amount
        sums.unregistered_trades += new_trades
        sums.unregistered += new
        sums.leave_open(unnetted)


def _mend_detours(table: Table, batch: Batch, determined: int) -> None:
    """Take each detoured trade out of where ``_add_trades`` put it, and put it where it is."""
    rows = Detour.objects.filter(trade__batch=batch, pk__gte=batch.first_trade, pk__lte=batch.last_trade)
    for pk, status, passed, exchange, security, quantity, amount in rows.values_list(
        "pk", "status", "passed", "trade__exchange", "trade__security", "trade__quantity", "trade__amount"
    ):
        sums = table[exchange, security]
        if pk > determined:
            sums.unregistered_trades -= 1
            sums.unregistered -= amount
        elif pk > batch.netted_to:
            sums.leave_open(-amount)
        if status == Status.CANCELLED:
            sums.trades -= 1
            sums.quantity -= quantity
            sums.amount -= amount
        elif status != Status.REGISTERED:
            sums.unregistered_trades += 1
            sums.unregistered += amount
        elif not passed:
            sums.leave_open(amount)


def _open_in_runs(batch: Batch) -> Iterator[tuple[int, int, str, int]]:
    """What netting took in and is still open: an exchange, a security, a side and its amount."""
    for side in (Side.SELL, Side.BUY):
        lots = open_lots(Run.objects.filter(batch=batch, side=side))
        keys, places = np.unique(lots.security * len(Exchange) + lots.exchange, return_inverse=True)
        amounts = np.zeros(len(keys), np.int64)
        np.add.at(amounts, places, lots.amount)
        for key, amount in zip(keys.tolist(), amounts.tolist(), strict=True):
            yield key % len(Exchange), key // len(Exchange), side, amount


@article("2013.VIII")
def by_security(due: date, exchange: Exchange | None = None) -> list[SecuritySums]:
    """How the trades due on that day stand now: one exchange's, or each one's."""
    table: Table = defaultdict(Sums)
    determined = determined_to()
    for batch in Batch.objects.filter(due=due).defer("exposure"):
        _add_trades(table, batch, Q() if exchange is None else Q(exchange=exchange), determined)
        _mend_detours(table, batch, determined)
        for made_on, security, side, amount in _open_in_runs(batch):
            sums = table[made_on, security]
            sums.sales_open += amount if side == Side.SELL else 0
            sums.purchases_open += amount if side == Side.BUY else 0
    securities = Security.objects.in_bulk({security for _exchange, security in table})
    rows = [
        SecuritySums(**vars(sums), exchange=Exchange(made_on), security=securities[security], due=due)
        for (made_on, security), sums in table.items()
        if sums.trades > 0 and exchange in (None, made_on)
    ]
    return sorted(rows, key=lambda row: (row.security.key, row.exchange))


@dataclass(frozen=True)
class TradeOutcome:
    """A trade as its exchange is told of it. It does not say which party lacks guarantees."""

    sale: SideState
    purchase: SideState

    @property
    def trade(self) -> Trade:
        return self.sale.trade

    @property
    def status(self) -> Status:
        waiting = self.sale.status == Status.PENDING_WITH_GUARANTEE
        return Status.PENDING_WITHOUT_GUARANTEE if waiting else self.sale.status

    def _settled(self, side: SideState) -> int:
        return self.trade.amount - side.open_amount if self.status == Status.REGISTERED else 0

    @property
    def sale_settled(self) -> int:
        return self._settled(self.sale)

    @property
    def purchase_settled(self) -> int:
        return self._settled(self.purchase)


@article("2013.VIII")
def outcomes(trades: Sequence[Trade]) -> list[TradeOutcome]:
    states = side_states(trades)
    return [TradeOutcome(*pair) for pair in zip(states[::2], states[1::2], strict=True)]


@dataclass(frozen=True)
class AgentLimit:
    """The CCV's limit for a clearing agent, and the next change that has been announced."""

    agent: Agent
    amount: int
    coming: Limit | None


@article("2013.VI")
def clearing_limits(at: datetime) -> list[AgentLimit]:
    """Every clearing agent's. What agents grant one another stays between them (article 309)."""
    amounts = limits_at(at)
    announced = Limit.objects.filter(clearing_agent=None, effective_at__gt=at).order_by("-effective_at", "id")
    coming = {row.agent_id: row for row in announced}
    agents = Agent.objects.clearing().members_on(local(at).date()).order_by("code")
    return [AgentLimit(agent, amounts.get((agent.pk, None), 0), coming.get(agent.pk)) for agent in agents]
