"""Yesterday's unregistered trades: the two last ways in at 10:00, and rejection at 11:00."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import cache, cached_property, partial

import numpy as np
from django.db.models import Case, Q, QuerySet, When
from django.utils.translation import gettext_noop

from ccvportal.agents.limits import limits_at
from ccvportal.agents.models import Agent, Suspension
from ccvportal.agents.roster import Roster
from ccvportal.common import audit, bulk
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp, instant
from ccvportal.common.lock import locked
from ccvportal.common.outbox import Topic, draft, publish
from ccvportal.common.words import by_count
from guarantees.margin.rules.exposure import Exposure, Positions
from guarantees.margin.standing import assess
from guarantees.margin.valuation import Valuation
from settlement.cycles import early_deliveries
from settlement.exchanges.notices import rejection_notices
from settlement.models import Batch, Detour, Trade, TradeEvent
from settlement.positions.for_margin import DELIVERED, open_positions, waiting_detours
from settlement.registration.registering import PENDING, blocked_accounts
from settlement.registration.rules.fallbacks import (
    Cover,
    Fallback,
    Headroom,
    ShortAgent,
    Suspended,
    covers_for,
)
from settlement.trades.detour_columns import Detours
from settlement.trades.detours import EventLine, record_events
from settlement.trades.exchanges import key_of
from settlement.words import Side, Status


@dataclass(slots=True)
class _Leftover:
    """A pending trade, with its accounts as they stand."""

    trade: int
    made_at: datetime
    security: int
    amount: int
    accounts: dict[Side, int]
    shares: dict[Side, int]
    answered: dict[Side, bool]
    delivered_early: bool

    def exposure(self, sides: list[Side], account: int | None = None) -> Exposure:
        """These sides, in their own accounts or in another. A sale delivered early needs no margin."""
        signs = {side: 1 if side == Side.BUY else -1 for side in sides}
        return Exposure.of(
            (
                self.accounts[side] if account is None else account,
                self.security,
                sign * self.shares[side],
                -sign * self.amount,
            )
            for side, sign in signs.items()
            if side == Side.BUY or not self.delivered_early
        )


class _Fallbacks:
    """The books as the rules of ``fallbacks`` ask for them. Margin is worked out only if a rule needs it."""

    def __init__(self, stamp: Stamp) -> None:
        self.stamp = stamp
        self.roster = Roster(stamp.day)
        self.blocked = blocked_accounts(self.roster)
        self.valuation = Valuation(stamp.at)
        self.exposures: dict[tuple[str, str], Exposure] = {}
        # What has left one account for another so far. Only the add-ons need it.
        self.moved = Exposure.of()
        self.suspensions: dict[int, list[Suspended]] = defaultdict(list)
        for row in Suspension.objects.filter(annulled=False):
            self.suspensions[row.agent_id].append(Suspended(row.started_at, row.ended_at))
        agents = self.roster.agents
        limits = {
            (agents[agent].code, agents[clearing_agent or agent].code): amount
            for (agent, clearing_agent), amount in limits_at(stamp.at).items()
        }
        self._short_agents = cache(self._short_agents_of)
        self.headroom = Headroom(lambda code: self.excess[self.roster.by_code[code].pk], limits)

    @cached_property
    def positions(self) -> Positions:
        return open_positions(only_determined=True)

    @cached_property
    def excess(self) -> dict[int, int]:
        return {agent: standing.excess for agent, standing in assess(self.stamp.at, self.positions).items()}

    def _exposure(self, agent: str, clearing_agent: str) -> Exposure:
        """What the agent has open with that clearing agent, with the trades moved there so far."""
        if (agent, clearing_agent) not in self.exposures:
            pair = (self.roster.by_code[agent].pk, self.roster.by_code[clearing_agent].pk)
            rows = self.roster.accounts.values()
            accounts = [row.pk for row in rows if (row.agent_id, row.clearing_agent_id) == pair]
            self.exposures[agent, clearing_agent] = self.positions.ordinary.of_accounts(accounts)
        return self.exposures[agent, clearing_agent]

    def _added_risk(self, leftover: _Leftover, agent: ShortAgent, clearing_agent: str) -> int:
        before = self._exposure(agent.code, clearing_agent)
        after = before + leftover.exposure(agent.sides, 0)
        if not self.valuation.policy.charges:
            return self.valuation.risk(after) - self.valuation.risk(before)
        pk, elsewhere = self.roster.by_code[agent.code].pk, self._elsewhere(agent.code, clearing_agent)
        left = replace(elsewhere, ordinary=elsewhere.ordinary + -leftover.exposure(agent.sides))
        return self.valuation.risk(after, pk, left) - self.valuation.risk(before, pk, elsewhere)

    def _elsewhere(self, agent: str, clearing_agent: str) -> Positions:
        """The agent's other positions, which count towards the days that it would take to close out."""
        trader, clearer = self.roster.by_code[agent].pk, self.roster.by_code[clearing_agent].pk
        own = [row for row in self.roster.accounts.values() if row.agent_id == trader]
        others = [row.pk for row in own if row.clearing_agent_id != clearer]
        ordinary = self.positions.ordinary.of_accounts(others) + self.moved.of_accounts(others)
        return Positions(ordinary, self.positions.late.of_accounts(row.pk for row in own))

    def _short_agents_of(self, seller: int, buyer: int) -> list[ShortAgent]:
        accounts = {Side.SELL: seller, Side.BUY: buyer}
        sides: dict[Agent, list[Side]] = defaultdict(list)
        for side, account in accounts.items():
            if account in self.blocked:
                sides[self.roster.trader(account)].append(side)
        return [
            ShortAgent(
                code=agent.code,
                sides=own,
                assigned_to=self.roster.settler(accounts[own[0]]).code,
                clears=agent.clears,
                clearing_agents=[sponsor.code for sponsor in self.roster.active_sponsors(agent)],
                suspensions=self.suspensions[agent.pk],
            )
            for agent, own in sides.items()
        ]

    def covers(self, leftover: _Leftover) -> list[Cover]:
        short, added_risk = (
            self._short_agents(*leftover.accounts.values()),
            partial(self._added_risk, leftover),
        )
        return covers_for(short, leftover.made_at, leftover.amount, self.headroom, added_risk)

    def take(self, leftover: _Leftover, cover: Cover) -> list[EventLine]:
        """Move the covered sides to their clearing agent, unsaved. Returns the lines for their history."""
        agent, sides = cover.agent.code, cover.agent.sides
        self.headroom.use(cover)
        account = self.roster.account(self.roster.by_code[agent], self.roster.by_code[cover.clearing_agent])
        if cover.fallback == Fallback.OTHER_AGENT:
            self.exposures[agent, cover.clearing_agent] += leftover.exposure(sides, 0)
            if self.valuation.policy.charges:
                self.moved += -leftover.exposure(sides) + leftover.exposure(sides, account.pk)
        for side in sides:
            leftover.accounts[side], leftover.answered[side] = account.pk, True
        return [
            (leftover.trade, TradeEvent.Kind(cover.fallback), side, leftover.shares[side]) for side in sides
        ]


def _leftovers(stamp: Stamp) -> tuple[Detours, dict[int, date]]:
    """The trades of earlier days that are still pending, in the order made, and their batches' dates."""
    rows = waiting_detours(Q(trade__trade_date__lt=stamp.day), (PENDING,))
    batches, places = np.unique(rows.batch, return_inverse=True)
    days = dict(Batch.objects.filter(pk__in=batches.tolist()).values_list("pk", "trade_date"))
    ordinals = np.array([days[batch].toordinal() for batch in batches.tolist()], np.int64)
    return rows[np.lexsort((rows.folio, rows.exchange, rows.millisecond, ordinals[places]))], days


def _one_by_one(rows: Detours, days: dict[int, date]) -> Iterator[_Leftover]:
    midnights = {batch: instant(day) for batch, day in days.items()}
    terms = (
        rows.trade,
        rows.batch,
        rows.millisecond,
        rows.security,
        rows.amount,
        rows.in_early_state(DELIVERED),
    )
    sides = (rows.seller, rows.buyer, rows.sold, rows.bought, rows.seller_answered, rows.buyer_answered)
    for row in np.stack([*terms, *sides], axis=1):
        trade, batch, millisecond, security, amount, early, seller, buyer, sold, bought, *answered = (
            row.tolist()
        )
        yield _Leftover(
            trade,
            midnights[batch] + timedelta(milliseconds=millisecond),
            security,
            amount,
            accounts={Side.SELL: seller, Side.BUY: buyer},
            shares={Side.SELL: sold, Side.BUY: bought},
            answered={Side.SELL: bool(answered[0]), Side.BUY: bool(answered[1])},
            delivered_early=bool(early),
        )


@article("331")
@locked
def register_leftovers(stamp: Stamp) -> dict[str, int]:
    """Register the pending trades of earlier days that a fallback covers. The short agent's call stands.

    They are tried in time order, and one that does not fit is skipped for those after it.
    """
    leftovers, days = _leftovers(stamp)
    if not leftovers:
        return {}
    fallbacks, rows, events = _Fallbacks(stamp), [], []
    decision = (Status.REGISTERED.value, False, False, bulk.instant(stamp.at))
    for leftover in _one_by_one(leftovers, days):
        if covers := fallbacks.covers(leftover):
            events += [line for cover in covers for line in fallbacks.take(leftover, cover)]
            rows.append((*decision, *leftover.accounts.values(), *leftover.answered.values(), leftover.trade))
    names = ("seller", "buyer", "seller_answered", "buyer_answered")
    bulk.update_rows(Detour, ("status", "seller_short", "buyer_short", "decided_at", *names), rows)
    record_events(stamp, events)
    audit.record(stamp, "trades.register_leftovers", stamp.day, registered=len(rows))
    return {"registered": len(rows), "pending": len(leftovers) - len(rows)}


def rejections() -> QuerySet[Detour]:
    """The rejected trades, which the depository settles outside the CCV."""
    return Detour.objects.filter(status=Status.REJECTED).select_related("trade__security")


def _keys(rows: Detours, days: dict[int, date]) -> list[str]:
    ids = rows.trade.tolist()
    labels = dict(
        Trade.objects.filter(pk__range=(min(ids), max(ids)), label__gt="").values_list("pk", "label")
    )
    names = zip(ids, rows.exchange.tolist(), rows.batch.tolist(), rows.folio.tolist(), strict=True)
    return [key_of(exchange, days[batch], labels.get(pk, folio)) for pk, exchange, batch, folio in names]


@article("301.V", "333", "3017.I")
@locked
def reject_leftovers(stamp: Stamp) -> dict[str, int]:
    """Reject the trades of earlier days that are still pending, and tell both parties who was at fault."""
    leftovers, days = _leftovers(stamp)
    if not leftovers:
        return {}
    ids, roster = leftovers.trade.tolist(), Roster(stamp.day)
    early_deliveries.give_back(stamp, ids)
    # The list marks every blocked side as short. That includes a suspended agent that has its guarantees.
    blocked, counts = list(blocked_accounts(roster)), Counter[tuple[str, str]]()
    short = {
        f"{side}_short": Case(When(**{f"{side}__in": blocked}, then=True), default=f"{side}_short")
        for side in ("seller", "buyer")
    }
    Detour.objects.filter(pk__in=bulk.among(ids)).update(status=Status.REJECTED, decided_at=stamp.at, **short)
    for pair, count in Counter(zip(leftovers.seller.tolist(), leftovers.buyer.tolist(), strict=True)).items():
        responsible = ", ".join(
            sorted({roster.trader(account).code for account in pair if account in blocked})
        )
        counts.update({(roster.trader(account).code, responsible): count for account in pair})
    notices = []
    for (code, responsible), count in counts.items():
        message = by_count(
            count,
            gettext_noop(
                "1 of your trades was rejected and goes to Indeval to settle, because %(responsible)s lacked "
                "guarantees and was past its limit (article 333)."
            ),
            gettext_noop(
                "%(count)s of your trades were rejected and go to Indeval to settle, because %(responsible)s "
                "lacked guarantees and was past its limit (article 333)."
            ),
        )
        notices += draft(
            stamp, Topic.TRADES, "trades.rejected", code, message, count=count, responsible=responsible
        )
    publish(notices + rejection_notices(stamp, ids))
    audit.record(stamp, "trades.reject", stamp.day, trades=_keys(leftovers, days))
    return {"rejected": len(ids)}
