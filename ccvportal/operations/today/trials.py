"""Trying out the next cycle: what sending something would settle, and what to fund first with limited cash.

Only the agent's own position accounts are read out of the copy, and no account's balance.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date, datetime
from threading import Lock

from django.utils.functional import cached_property
from django.utils.translation import gettext as _

from ccvportal.agents.models import Agent, PositionAccount
from ccvportal.agents.roster import Roster
from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import snapshot
from ccvportal.common.money import CASH
from ccvportal.common.refusals import Refusal
from ccvportal.ledger.accounts import Kind
from ccvportal.operations.today.plan import AgentPlan, left_by_the_sweep
from ccvportal.operations.today.rules import Job, Task, share_out_cash
from ccvportal.operations.today.tasks import cash_task, tasks
from settlement.cycles.advices import credited_to
from settlement.cycles.to_contributions import free_cash
from settlement.positions.funding import cash_to_send
from settlement.positions.next_cycle import CycleOutcome, NextCycle
from settlement.positions.rules import ELSEWHERE, Reason, Supply, foremost, reasons
from settlement.words import Side

# A copy holds the whole market, so a process makes one at a time.
_copying = Lock()
PATIENCE_SECONDS = 20


@dataclass(slots=True)
class TriedNet:
    """One net or cash balance of the agent: what is open, and how much of it the cycle would settle."""

    agent: str
    clearing_agent: str
    security: str | None
    side: Side
    due: date
    shares: int = 0
    amount: int = 0
    shares_settled: int = 0
    amount_settled: int = 0
    amount_settled_anyway: int = 0
    waits_for: Reason | None = None

    @property
    def gain(self) -> int:
        return abs(self.amount_settled) - abs(self.amount_settled_anyway)


@dataclass(frozen=True)
class Trial:
    """The next cycle with something sent, beside the same cycle with nothing sent."""

    cycle_at: datetime
    outcome: CycleOutcome
    anyway: CycleOutcome
    nets: list[TriedNet]
    still_to_send: int

    @property
    def left_open(self) -> int:
        return sum(abs(each.cash) for each in self.outcome.left)


class Trials:
    """One agent's tries on one copy of the market."""

    def __init__(self, plan: AgentPlan) -> None:
        self.plan, self.agent = plan, plan.agent

    @cached_property
    def _cycle(self) -> NextCycle:
        hours = self.plan.hours
        in_accounts = left_by_the_sweep() if hours.close_comes_first else None
        return NextCycle(hours.next_cycle, in_accounts, determination=hours.determination_comes_first)

    def _destined(self, sent: Mapping[str, int]) -> dict[tuple[str, str], int]:
        pairs = {(self.agent, asset) for asset, amount in sent.items() if amount}
        owners = credited_to(Roster(self.plan.day), pairs)
        return {(owner, asset): sent[asset] for (_sender, asset), owner in owners.items()}

    def outcome(self, sent: Mapping[str, int]) -> CycleOutcome:
        if not self.plan.items.due and not self.plan.items.unregistered:
            return CycleOutcome([], [], set())
        return self._cycle.run(self.plan.accounts, self._destined(sent))

    @cached_property
    def anyway(self) -> CycleOutcome:
        return self.outcome({})

    def supply_with(self, sent: Mapping[str, int], outcome: CycleOutcome | None = None) -> Supply:
        """What the agent would know to be there once it had sent this, and after that outcome."""
        supply = self.plan.supply
        there = supply.there.copy()
        for (owner, asset), amount in self._destined(sent).items():
            there[owner if owner == self.agent.code else ELSEWHERE, asset] += amount
        for each in outcome.settled if outcome else ():
            there[supply.places[each.account], CASH] += each.cash
            there[supply.places[each.account], supply.asset_of(each)] += each.shares
        return replace(supply, there=+there)

    def _nets(self, outcome: CycleOutcome, after: Supply) -> list[TriedNet]:
        owners, rows = PositionAccount.objects.involving(self.agent).owners(), {}
        waiting = reasons(outcome.left, after, lambda _each: True, lambda _securities: outcome.on_offer)
        for each in outcome.settled + outcome.left:
            key = each.account, each.security, each.side, each.due
            if key not in rows:
                security = after.asset_of(each) if each.security else None
                rows[key] = TriedNet(*owners[each.account], security, each.side, each.due)
            rows[key].shares += abs(each.shares)
            rows[key].amount += each.cash
        for each in outcome.settled:
            row = rows[each.account, each.security, each.side, each.due]
            row.shares_settled += abs(each.shares)
            row.amount_settled += each.cash
        for each in self.anyway.settled:
            rows[each.account, each.security, each.side, each.due].amount_settled_anyway += each.cash
        for each, reason, _missing in waiting:
            row = rows[each.account, each.security, each.side, each.due]
            row.waits_for = foremost(row.waits_for, reason)
        return sorted(
            rows.values(),
            key=lambda row: (
                -abs(row.gain),
                not row.waits_for,
                -abs(row.amount),
                row.security or "",
                row.agent,
            ),
        )

    def trial(self, sent: Mapping[str, int], outcome: CycleOutcome | None = None) -> Trial:
        outcome = outcome or (self.outcome(sent) if any(sent.values()) else self.anyway)
        after = self.supply_with(sent, outcome)
        nets = self._nets(outcome, after)
        return Trial(
            self.plan.hours.next_cycle, outcome, self.anyway, nets, cash_to_send(outcome.left, after)
        )

    def check(self, shares: Mapping[str, int]) -> None:
        """Refuse shares that settle nothing of the agent's own, which could only probe what others await."""
        if others := sorted(shares.keys() - {row.security for row in self.plan.deliveries}):
            message = _("You have nothing to deliver by the next cycle in: %(securities)s.")
            raise Refusal("nothing_to_deliver", message % {"securities": ", ".join(others)})

    def with_missing(self, shares: Mapping[str, int], every_missing: bool) -> dict[str, int]:
        """The shares to try. One that is named counts as named, even among all that are missing."""
        self.check(shares)
        return {row.security: row.missing for row in self.plan.deliveries if every_missing} | dict(shares)


@contextmanager
def _trials(agent: Agent) -> Iterator[Trials]:
    if not _copying.acquire(timeout=PATIENCE_SECONDS):
        raise Refusal("busy", _("Other trials are running. Try again in a moment."))
    try:
        with snapshot():
            yield Trials(AgentPlan(agent, clock.now()))
    finally:
        _copying.release()


def what_if(
    agent: Agent, cash: int = 0, shares: Mapping[str, int] | None = None, *, every_missing: bool = False
) -> Trial:
    """What the next cycle would settle of the agent's, if this were all that arrived before it."""
    with _trials(agent) as trials:
        return trials.trial({**trials.with_missing(shares or {}, every_missing), CASH: cash})


@dataclass(frozen=True)
class FundingStep:
    """Cash for one task. ``needed`` is the whole task, and ``now`` what to send before the next cycle."""

    task: Task
    amount: int
    now: int

    @property
    def needed(self) -> int:
        return self.task.amount

    @property
    def account(self) -> str | None:
        """The kind of account that the cash goes to. Fees go to none of the agent's."""
        if call := self.task.call:
            return call.fund_for(call.concept).value
        return {Job.SEND_CASH: Kind.SETTLEMENT, Job.AVOID_CALL: Kind.CONTRIBUTIONS}.get(self.task.job)

    @property
    def lacking(self) -> int:
        return self.needed - self.amount


@dataclass(frozen=True)
class Proposal:
    """Where limited cash goes, and the cycle that follows from the part that is sent for settlement now."""

    steps: list[FundingStep]
    spare: int
    trial: Trial
    # Cash in the settlement account that today does not need.
    free: int = 0

    @property
    def lacking(self) -> int:
        return sum(step.lacking for step in self.steps)

    @property
    def from_settlement(self) -> int:
        """How much of what the contributions would still lack can be moved from the settlement account."""
        return min(self.free, sum(step.lacking for step in self.steps if step.account == Kind.CONTRIBUTIONS))


def _least_cash(trials: Trials, shares: Mapping[str, int], most: int) -> tuple[int, CycleOutcome]:
    """The cash, up to ``most``, that the next cycle would use, and its outcome with just that much.

    Article 348's queues choose what it pays for, so only the cycle itself can tell.
    """
    with_most = trials.outcome({**shares, CASH: most})
    used = min(most, cash_to_send(with_most.settled, trials.plan.supply))
    if used < most:
        with_less = trials.outcome({**shares, CASH: used})
        if Counter(with_less.settled) == Counter(with_most.settled):
            return used, with_less
    return most, with_most


def what_to_fund(
    agent: Agent, cash: int, shares: Mapping[str, int] | None = None, *, every_missing: bool = False
) -> Proposal:
    """Share out limited cash among the agent's tasks, supposing that it also sends these shares."""
    with _trials(agent) as trials:
        plan, sent = trials.plan, trials.with_missing(shares or {}, every_missing)
        # Only the sales whose shares will be there bring cash.
        supposed = plan.supposing(trials.supply_with(sent))
        to_do = [task for task in tasks(plan) if task.job is not Job.SEND_CASH]
        to_do += cash_task(supposed, supposed.cash_without_more_shares)
        steps, now, outcome = [], 0, None
        for task, amount in share_out_cash(cash, to_do):
            if task.job is Job.SEND_CASH:
                now, outcome = _least_cash(trials, sent, amount)
            steps.append(FundingStep(task, amount, now if task.job is Job.SEND_CASH else amount))
        spare, free = cash - sum(step.amount for step in steps), free_cash(Stamp(plan.hours.now), agent)
        return Proposal(steps, spare, trials.trial({**sent, CASH: now}, outcome), free)
