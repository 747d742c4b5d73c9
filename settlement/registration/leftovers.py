"""Yesterday's unregistered trades: the two last ways in at 10:00, and rejection at 11:00 (330 to 333)."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from django.db.models import QuerySet
from django.utils.translation import gettext_noop

from ccvportal.agents.limits import limits_at
from ccvportal.agents.models import Agent, Suspension
from ccvportal.agents.roster import Roster
from ccvportal.common import audit, bulk
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.outbox import Topic, draft, publish
from ccvportal.common.roles import Role
from guarantees.margin.rules.exposure import Exposure, Positions
from guarantees.margin.standing import assess
from guarantees.margin.valuation import Valuation
from settlement.cycles import early_deliveries
from settlement.models import Detour, Trade, TradeEvent
from settlement.positions.for_margin import DELIVERED, detoured_entry, open_positions
from settlement.registration.registering import blocked_accounts, pending
from settlement.trades.detours import event
from settlement.words import BUY, SELL, Status

Way = TradeEvent.Kind


@dataclass(frozen=True)
class _Cover:
    """Who takes on a short agent's sides of one trade, and what that uses up of its excess or of a limit."""

    way: Way
    agent: Agent
    clearing_agent: Agent
    sides: list[str]
    uses: int


class _Fallback:
    def __init__(self, stamp: Stamp) -> None:
        self.stamp = stamp
        self.roster = Roster(stamp.day)
        self.blocked = blocked_accounts(self.roster)
        self.limits = Counter(limits_at(stamp.at))
        self.suspensions = list(Suspension.objects.filter(annulled=False))
        self.valuation = Valuation(stamp.at)
        self.exposures: dict[tuple[int, int], Exposure] = {}

    @cached_property
    def positions(self) -> Positions:
        return open_positions(only_determined=True)

    @cached_property
    def excess(self) -> dict[int, int]:
        return {agent: standing.excess for agent, standing in assess(self.stamp.at, self.positions).items()}

    def _was_suspended(self, agent: Agent, trade: Trade) -> bool:
        """Article 503.IV."""
        return any(
            row.agent_id == agent.pk and row.started_at < trade.made_at <= (row.ended_at or trade.made_at)
            for row in self.suspensions
        )

    def _exposure(self, agent: Agent, clearer: Agent) -> Exposure:
        if (pair := (agent.pk, clearer.pk)) not in self.exposures:
            accounts = [
                pk
                for pk, row in self.roster.accounts.items()
                if (row.agent_id, row.clearing_agent_id) == pair
            ]
            self.exposures[pair] = self.positions.ordinary.of_accounts(accounts)
        return self.exposures[pair]

    @staticmethod
    def _added(detour: Detour, sides: list[str]) -> Exposure:
        at_risk = [side for side in sides if side == BUY or detour.early not in DELIVERED]
        return Exposure.of(detoured_entry(detour, side, 0) for side in at_risk)

    def _other_agent(self, detour: Detour, agent: Agent, sides: list[str]) -> _Cover | None:
        """Article 330."""
        for clearer in self.roster.active_sponsors(agent):
            if clearer != self.roster.settler(detour.account_id(sides[0])):
                before = self._exposure(agent, clearer)
                added = self.valuation.risk(before + self._added(detour, sides)) - self.valuation.risk(before)
                if added <= self.excess[clearer.pk]:
                    return _Cover(Way.OTHER_AGENT, agent, clearer, sides, added)
        return None

    def _within_limit(self, detour: Detour, agent: Agent, sides: list[str]) -> _Cover | None:
        """Article 331."""
        for clearer in [agent] if agent.clears else self.roster.active_sponsors(agent):
            if 0 < self.limits[_limit_key(agent, clearer)] >= detour.trade.amount:
                return _Cover(Way.WITHIN_LIMIT, agent, clearer, sides, detour.trade.amount)
        return None

    def covers(self, detour: Detour) -> list[_Cover]:
        """One for each short agent of the trade; or none, unless every one of them is covered."""
        short: dict[Agent, list[str]] = {}
        for side in (SELL, BUY):
            if (account := detour.account_id(side)) in self.blocked:
                short.setdefault(self.roster.trader(account), []).append(side)
        covers = []
        for agent, sides in short.items():
            if self._was_suspended(agent, detour.trade):
                return []
            if not (
                cover := self._other_agent(detour, agent, sides) or self._within_limit(detour, agent, sides)
            ):
                return []
            covers.append(cover)
        by_excess = [cover for cover in covers if cover.way == Way.OTHER_AGENT]
        if len(by_excess) == 2 and by_excess[0].clearing_agent == by_excess[1].clearing_agent:
            fits = sum(cover.uses for cover in by_excess) <= self.excess[by_excess[0].clearing_agent.pk]
            return covers if fits else []
        return covers

    def take(self, detour: Detour, cover: _Cover) -> list[TradeEvent]:
        agent, clearer = cover.agent, cover.clearing_agent
        if cover.way == Way.OTHER_AGENT:
            self.excess[clearer.pk] -= cover.uses
            self.exposures[agent.pk, clearer.pk] += self._added(detour, cover.sides)
        else:
            self.limits[_limit_key(agent, clearer)] -= cover.uses
        for side in cover.sides:
            detour.assign(side, self.roster.account(agent, clearer).pk)
        detour.seller_answered |= SELL in cover.sides
        detour.buyer_answered |= BUY in cover.sides
        return [event(self.stamp, detour.pk, cover.way, side, detour.shares) for side in cover.sides]


def _limit_key(agent: Agent, clearer: Agent) -> tuple[int, int | None]:
    return agent.pk, None if clearer == agent else clearer.pk


def _leftovers(stamp: Stamp) -> list[Detour]:
    older = pending().filter(trade__trade_date__lt=stamp.day).select_related("trade")
    return list(older.order_by("trade__trade_date", "trade__millisecond", "trade__exchange", "trade__folio"))


@locked
def register_leftovers(stamp: Stamp) -> dict[str, int]:
    """In time order, skipping any that does not fit. The short agent's call stands."""
    if not (leftovers := _leftovers(stamp)):
        return {}
    fallback, rows, events = _Fallback(stamp), [], []
    for detour in leftovers:
        if covers := fallback.covers(detour):
            events += [line for cover in covers for line in fallback.take(detour, cover)]
            sides = (detour.seller_id, detour.buyer_id, detour.seller_answered, detour.buyer_answered)
            rows.append((Status.REGISTERED.value, False, False, bulk.instant(stamp.at), *sides, detour.pk))
    names = ("seller", "buyer", "seller_answered", "buyer_answered")
    bulk.update_rows(Detour, ("status", "seller_short", "buyer_short", "decided_at", *names), rows)
    TradeEvent.objects.bulk_create(events, batch_size=1000)
    audit.record(stamp, "trades.register_leftovers", stamp.day, registered=len(rows))
    return {"registered": len(rows), "pending": len(leftovers) - len(rows)}


def rejections() -> QuerySet[Detour]:
    """The list for the depository, which settles these outside the CCV (article 333)."""
    return Detour.objects.filter(status=Status.REJECTED).select_related("trade__security")


@locked
def reject_leftovers(stamp: Stamp) -> dict[str, int]:
    if not (leftovers := _leftovers(stamp)):
        return {}
    ids = [detour.pk for detour in leftovers]
    early_deliveries.give_back(stamp, ids)
    Detour.objects.filter(pk__in=bulk.among(ids)).update(status=Status.REJECTED, decided_at=stamp.at)
    roster, counts = Roster(stamp.day), Counter[tuple[str, str]]()
    # The list names whoever stood in the way, which a suspended agent does even if it is covered.
    if blocked := list(blocked_accounts(roster)):
        for field in ("seller", "buyer"):
            theirs = Detour.objects.filter(pk__in=bulk.among(ids), **{f"{field}__in": blocked})
            theirs.update(**{f"{field}_short": True})
    for detour in leftovers:
        agents = {side: roster.trader(detour.account_id(side)).code for side in (SELL, BUY)}
        at_fault = {code for side, code in agents.items() if detour.account_id(side) in blocked}
        responsible = ", ".join(sorted(at_fault))
        counts.update({(code, responsible) for code in agents.values()})
    message = gettext_noop(
        "%(count)s of your trades were rejected and go to Indeval to settle, because %(responsible)s "
        "lacked guarantees and was past its limit (article 333)."
    )
    notices = []
    for (code, responsible), count in counts.items():
        notices += draft(
            stamp, Topic.TRADES, "trades.rejected", code, message, count=count, responsible=responsible
        )
    message = gettext_noop("%(count)s trades were rejected. The list for Indeval is ready (article 333).")
    to = (Role.DEPOSITORY, Role.EXCHANGE, Role.OPERATIONS)
    publish(notices + draft(stamp, Topic.TRADES, "trades.rejected", to, message, count=len(ids)))
    audit.record(stamp, "trades.reject", stamp.day, trades=[detour.trade.key for detour in leftovers])
    return {"rejected": len(ids)}
