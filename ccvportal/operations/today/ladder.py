"""The cash ladder: what an agent pays and collects on each coming day, and how much of it is to send."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from django.utils.functional import cached_property

from ccvportal.common.clock import local
from ccvportal.common.money import CASH
from ccvportal.operations.today.plan import AgentPlan
from guarantees.margin.overview import overviews
from guarantees.words import Concept
from settlement.fails.cash_settlement.figures import unfinished
from settlement.fails.penalties.accrual import parts_of, price_of
from settlement.fails.penalties.rules import OpenCash, accruing_parts
from settlement.models import CashBalance, CashSettlementParty, Penalty
from settlement.positions.funding import cash_to_send
from settlement.positions.obligations import Obligation
from settlement.words import Blame

# The business days for which the cost of failing is estimated, from that of the next cycle.
DAYS_AHEAD = 4
SIGN = {Blame.LATE: -1, Blame.AFFECTED: 1}
LINE_OF_CALL = {Concept.PENALTY: "penalties", Concept.CASH_SETTLEMENT: "cash_settlements"}


@dataclass
class Rung:
    """One day's cash, in centavos. What the agent collects is positive; ``to_send`` is never negative."""

    day: date
    settlement: int = 0
    margin: int = 0
    penalties: int = 0
    cash_settlements: int = 0
    fees: int = 0
    to_send: int = 0

    @property
    def net(self) -> int:
        return self.settlement + self.margin + self.penalties + self.cash_settlements + self.fees


class Flow(NamedTuple):
    """An amount on one line of one day. One that is ``from_excess`` is sent only if the excess lacks it."""

    day: date
    line: str
    amount: int
    from_excess: bool = False


class Ladder:
    """Both cases have the same days. Held sales bring no cash in either."""

    def __init__(self, plan: AgentPlan) -> None:
        self.plan, self.hours, self.costs = plan, plan.hours, plan.costs
        self.ahead = [self.hours.calendar.add(plan.day, days) for days in range(DAYS_AHEAD)]
        self._first = self.hours.next_day_of("close")

    def _calls_and_fees(self) -> Iterator[Flow]:
        for call in self.plan.calls:
            day = max(local(call.due_at).date(), self._first)
            yield Flow(day, LINE_OF_CALL.get(call.concept, "margin"), -call.amount)
        if short := self.plan.about_to_be_called:
            yield Flow(local(self.hours.next_determination).date(), "margin", -short)
        for statement, unpaid in self.plan.fees.unpaid.items():
            if unpaid:
                yield Flow(max(statement.due_on, self._first), "fees", -unpaid)

    def _penalties_so_far(self) -> Iterator[Flow]:
        """Those that have accrued and are not applied yet. Each is applied at the opening after its day."""
        opening, costs = self.hours.next_day_of("penalties_applied"), self.costs
        states = [Penalty.State.ACCRUED, Penalty.State.WAITING, Penalty.State.WORKED_OUT]
        for row in Penalty.objects.filter(account__in=self.plan.traded_in, state__in=states):
            amount = row.amount
            if amount is None:
                amount = costs.penalty(parts_of(row), price_of(row), Fraction(row.factor)) or 0
            yield Flow(max(costs.day_after(row.date), opening), "penalties", SIGN[row.role] * amount, True)

    def _penalties_of_the_opening(self) -> Iterator[Flow]:
        """What is late or affected overnight earns the coming day's, even if it then settles at once."""
        day, costs, accounts = self.plan.day, self.costs, self.plan.traded_in
        cash = [
            OpenCash(row.account_id, Blame(row.role), row.due, row.last_day, abs(row.amount))
            for row in CashBalance.objects.filter(account__in=accounts)
            if row.last_day
        ]
        runs = [run for run in costs.declared if run.account in accounts]
        for (_account, security, role), parts in accruing_parts(day, runs, cash, costs.day_after).items():
            price = costs.prices[security].price if security else Fraction(0)
            amount = costs.penalty(parts, price, costs.factor(role)) or 0
            yield Flow(costs.day_after(day), "penalties", SIGN[role] * amount, True)

    def _cash_settlements_so_far(self) -> Iterator[Flow]:
        rows = CashSettlementParty.objects.filter(
            account__in=self.plan.traded_in, settlement__in=unfinished()
        )
        parties = list(rows.select_related("settlement"))
        self.costs.load_quotes({each.settlement.security_id for each in parties if each.amount is None})
        for party in parties:
            struck, amount = party.settlement, party.amount
            if amount is None:
                amount = self.costs.cash_settlement(struck.security_id, party.quantity, party.trade_amount)
            day = max(self.costs.day_after(struck.date), self.plan.day)
            yield Flow(day, "cash_settlements", SIGN[party.role] * amount, True)

    def _costs_of_failing(self) -> Iterator[Flow]:
        """A penalty for each day up to the last, and then the cash settlement, each paid a day later."""
        own = [each for each in self.plan.failing if each.sale.account in self.plan.traded_in]
        daily: Counter[tuple[date, date]] = Counter()
        for each in own:
            daily[max(each.sale.due, self.plan.day), each.last_day] += each.daily_penalty or 0
        for (since, last_day), amount in daily.items():
            for day in self.ahead[:-1]:
                if since < day <= last_day:
                    yield Flow(self.costs.day_after(day), "penalties", -amount, True)
        ending = [each for each in own if each.last_day < self.ahead[-1]]
        self.costs.load_quotes({each.sale.security or 0 for each in ending})
        for sale, shares, amount, last_day, _penalty in ending:
            cost = self.costs.cash_settlement(sale.security or 0, shares, amount)
            yield Flow(self.costs.day_after(max(last_day, self.plan.day)), "cash_settlements", -cost, True)

    @cached_property
    def _certain(self) -> list[Flow]:
        overnight = self._penalties_of_the_opening() if self.hours.opening_comes_first else ()
        return [
            *self._calls_and_fees(),
            *self._penalties_so_far(),
            *overnight,
            *self._cash_settlements_so_far(),
        ]

    @cached_property
    def _cash_excess(self) -> int:
        return overviews(self.hours.now, [self.plan.agent])[0].standing.cash_excess

    def _settle(self, rungs: dict[date, Rung], obligations: list[Obligation]) -> None:
        """Each due date's cash. What is left in the account serves the next only if no order takes it out."""
        agent, supply, by_day = self.plan.agent, self.plan.supply, defaultdict(list)
        for each in obligations:
            by_day[max(each.due, self.plan.day)].append(each)
        stays = agent.clears and not agent.sweep and not agent.pay_out_surplus
        for day in sorted({self.plan.day, *by_day}):
            rung, own = rungs.setdefault(day, Rung(day)), by_day[day]
            rung.settlement = sum(each.cash_unless_held for each in own)
            rung.to_send += cash_to_send(own, supply)
            here = sum(each.cash_unless_held for each in own if supply.places[each.account] == agent.code)
            left = max(supply.there[agent.code, CASH] + here, 0) if stays else 0
            supply = replace(supply, there=Counter({(agent.code, CASH): left}))

    def _rungs(self, obligations: list[Obligation], flows: list[Flow]) -> list[Rung]:
        rungs = {day: Rung(day) for day in self.ahead}
        self._settle(rungs, obligations)
        taken = 0
        for day, line, amount, from_excess in sorted(flows):
            rung = rungs.setdefault(day, Rung(day))
            setattr(rung, line, getattr(rung, line) + amount)
            if amount < 0:
                covered = min(-amount, self._cash_excess - taken) if from_excess else 0
                taken += covered
                rung.to_send += -amount - covered
        return [rungs[day] for day in sorted(rungs)]

    @cached_property
    def if_all_settles(self) -> list[Rung]:
        return self._rungs([each.obligation for each in self.plan.waiting], self._certain)

    @cached_property
    def if_sales_fail(self) -> list[Rung]:
        """If no share arrives beyond those that are already there."""
        obligations = [each.as_if_failed for each in self.plan.waiting]
        return self._rungs(obligations, [*self._certain, *self._costs_of_failing()])
