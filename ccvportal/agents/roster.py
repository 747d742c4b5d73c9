"""Who clears for whom at one moment."""

from collections import defaultdict
from datetime import date

from django.db.models import QuerySet
from django.utils.functional import cached_property

from ccvportal.agents.models import Agent, Direction, PositionAccount, Sponsorship
from ccvportal.agents.suspensions import suspended_agents
from ccvportal.common.articles import article
from ccvportal.common.compiled import all_rows, compiled, forget


@compiled
def _sponsorships(day: date) -> QuerySet[Sponsorship]:
    return Sponsorship.objects.in_force(day)


class Roster:
    """Every agent, contract and account, each loaded on first use. Make a new one after a suspension."""

    def __init__(self, day: date) -> None:
        self.day = day

    @cached_property
    def agents(self) -> dict[int, Agent]:
        return {agent.pk: agent for agent in all_rows(Agent)}

    @cached_property
    def by_code(self) -> dict[str, Agent]:
        return {agent.code: agent for agent in self.agents.values()}

    @cached_property
    def suspended(self) -> set[int]:
        return suspended_agents()

    @cached_property
    def accounts(self) -> dict[int, PositionAccount]:
        return {account.pk: account for account in all_rows(PositionAccount)}

    @cached_property
    def _accounts_by_pair(self) -> dict[tuple[int, int | None], PositionAccount]:
        return {(account.agent_id, account.clearing_agent_id): account for account in self.accounts.values()}

    @cached_property
    def _sponsors(self) -> dict[int, list[int]]:
        sponsors = defaultdict(list)
        for row in _sponsorships(self.day):
            sponsors[row.agent_id].append(row.clearing_agent_id)
        return sponsors

    @cached_property
    def _directed(self) -> dict[int, int]:
        rows = Direction.objects.filter(starts_on__lte=self.day).order_by("starts_on", "id")
        return dict(rows.values_list("agent", "clearing_agent"))

    def is_member(self, agent: Agent) -> bool:
        return (agent.starts_on or date.max) <= self.day < (agent.ends_on or date.max)

    def is_active(self, agent: Agent) -> bool:
        return self.is_member(agent) and agent.pk not in self.suspended

    def sponsors(self, agent: Agent) -> list[Agent]:
        """An agent's clearing agents in order of priority, active or not."""
        return [self.agents[sponsor] for sponsor in self._sponsors[agent.pk]]

    def active_sponsors(self, agent: Agent) -> list[Agent]:
        return [sponsor for sponsor in self.sponsors(agent) if self.is_active(sponsor)]

    @article("318", "320", "446")
    def clearer(self, agent: Agent) -> Agent | None:
        """Who answers for an agent's new trades: its first active clearing agent, or else the emergent one.

        One that clears answers for its own, unless it has directed them to an active one that it hired.
        """
        if agent.clears:
            hired = self.active_sponsors(agent)
            return next((each for each in hired if each.pk == self._directed.get(agent.pk)), agent)
        emergent = (other for other in self.agents.values() if other.kind == Agent.Kind.EMERGENT)
        return next(filter(self.is_active, [*self.sponsors(agent), *emergent]), None)

    def account(self, agent: Agent, clearing_agent: Agent | None) -> PositionAccount:
        """The account of this pair, opened if need be. The caller holds the lock."""
        pair = (agent.pk, clearing_agent.pk if clearing_agent else None)
        if pair not in self._accounts_by_pair:
            account = PositionAccount.objects.create(agent=agent, clearing_agent=clearing_agent)
            forget(PositionAccount)
            self.accounts[account.pk] = self._accounts_by_pair[pair] = account
        return self._accounts_by_pair[pair]

    @article("342")
    def answered_account(self, account: int) -> int:
        """The account that bears this one's cash. The caller holds the lock.

        Nobody answers for an unassigned one, so its cash goes to the first clearing agent, active or not.
        """
        if self.accounts[account].clearing_agent_id:
            return account
        agent = self.trader(account)
        return self.account(agent, self.clearer(agent) or next(iter(self.sponsors(agent)), None)).pk

    def trader(self, account: int) -> Agent:
        """The agent that trades in the account with this id."""
        return self.agents[self.accounts[account].agent_id]

    @article("321", "445")
    def settler(self, account: int) -> Agent:
        """The agent whose settlement account serves this account; if it is unassigned, the trader.

        A suspension does not change it: a suspended clearing agent still settles what it has registered.
        """
        row = self.accounts[account]
        return self.agents[row.clearing_agent_id or row.agent_id]

    def codes(self, account: int) -> tuple[str, str]:
        """The codes of an account's trader and settler, who are both told what happens in it."""
        return self.trader(account).code, self.settler(account).code
