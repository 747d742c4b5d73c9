"""One agent's figures for the day of the next cycle. Each is worked out when it is first asked for."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime

from django.utils.functional import cached_property

from ccvportal.agents.models import Agent, PositionAccount, Suspension
from ccvportal.agents.suspensions import suspended_agents
from ccvportal.billing import arrears
from ccvportal.ledger.accounts import Kind
from ccvportal.ledger.balances import balances_of
from ccvportal.operations.today.costs import Costs
from ccvportal.operations.today.deliveries import Delivery, FailingSale, deliveries, failing_sales
from ccvportal.operations.today.hours import Hours, latest_cycle
from guarantees.live_exposure.queries import LiveExposure, near_a_call
from guarantees.models import Call
from settlement.cycles.pay_outs import tied_shares
from settlement.positions import funding
from settlement.positions.forecast import OpenItems, open_items
from settlement.positions.rules import Reason, Supply, Waiting
from settlement.positions.waiting import why_they_wait


def left_by_the_sweep() -> funding.Holdings:
    """What the settlement accounts would hold after the close, if it came now."""
    frozen, tied = suspended_agents(Suspension.Kind.DEFINITIVE), tied_shares()
    swept = set(Agent.objects.filter(sweep=True).exclude(pk__in=frozen).values_list("code", flat=True))
    return Counter(
        {
            place: min(amount, tied[place]) if place[0] in swept else amount
            for place, amount in balances_of(Kind.SETTLEMENT).items()
        }
    )


class AgentPlan:
    """It covers the position accounts that the agent trades in or clears."""

    def __init__(self, agent: Agent, now: datetime, clients: Sequence[Agent] = ()) -> None:
        self.agent, self.hours, self.clients = agent, Hours(now), clients
        self.day = self.hours.day
        traders = dict(PositionAccount.objects.involving(agent).values_list("pk", "agent"))
        self.accounts = list(traders)
        # Penalties and cash settlements are charged to the agent that traded, and not to its clearing agent.
        self.traded_in = [account for account, trader in traders.items() if trader == agent.pk]

    def supposing(self, supply: Supply) -> "AgentPlan":
        """The plan of the same open items, had other cash and shares been there."""
        other = AgentPlan(self.agent, self.hours.now)
        other.items, other.costs, other.supply = self.items, self.costs, supply
        return other

    @cached_property
    def items(self) -> OpenItems:
        return open_items(self.accounts, day=self.day)

    @cached_property
    def supply(self) -> Supply:
        if self.hours.close_comes_first:
            return funding.supply_after_close(self.agent, self.day, left_by_the_sweep())
        return funding.supply_of(self.agent, self.day)

    @cached_property
    def waiting(self) -> list[Waiting]:
        return why_they_wait(self.items, self.supply, latest_cycle(), self.agent)

    @cached_property
    def due(self) -> list[Waiting]:
        return [each for each in self.waiting if each.obligation.due <= self.day]

    @cached_property
    def costs(self) -> Costs:
        return Costs(self.hours, self.accounts)

    @cached_property
    def failing(self) -> list[FailingSale]:
        return failing_sales(self.waiting, self.costs)

    @cached_property
    def deliveries(self) -> list[Delivery]:
        own_account = self.agent.code if self.agent.clears else None
        return deliveries(self.due, self.failing, self.supply, self.costs, own_account)

    @cached_property
    def settlement_cash(self) -> int:
        """The cash still to send for settlement, if every sale that is not held settles."""
        return funding.cash_to_send((each.obligation for each in self.due), self.supply)

    @cached_property
    def settlement_cash_if_sales_fail(self) -> int:
        return funding.cash_to_send((each.as_if_failed for each in self.due), self.supply)

    @cached_property
    def cash_without_more_shares(self) -> int:
        """The cash that its purchases need if no share arrives.

        Where the net is there, it is what a cycle still could not pay because the agent's buyers did not.
        """
        stuck = (each.obligation for each in self.due if each.reason is Reason.MY_CASH)
        return self.settlement_cash_if_sales_fail or funding.cash_to_send(stuck, self.supply)

    @cached_property
    def calls(self) -> list[Call]:
        return list(Call.objects.open().filter(agent=self.agent).select_related("agent").order_by("due_at"))

    @property
    def called(self) -> int:
        return sum(call.amount for call in self.calls)

    @cached_property
    def warnings(self) -> list[LiveExposure]:
        """The agent and those of its ``clients`` that are short or near it, and have no call yet."""
        return near_a_call(self.hours.now, [self.agent, *self.clients], self.agent)

    @property
    def about_to_be_called(self) -> int:
        return sum(each.standing.shortfall for each in self.warnings if each.agent == self.agent)

    @cached_property
    def fees(self) -> arrears.Account:
        return arrears.account_of(self.agent, self.hours.today)
