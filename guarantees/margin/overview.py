"""Where each agent stands: its latest requirement against what it has in the funds now."""

from dataclasses import dataclass, replace
from datetime import datetime

from django.db.models import QuerySet

from ccvportal.agents.models import Agent, Suspension
from ccvportal.common.compiled import compiled
from guarantees.collateral.holdings import Holdings
from guarantees.margin.determinations import latest_determination, valuation_of
from guarantees.margin.rules.sufficiency import Standing
from guarantees.margin.valuation import Valuation
from guarantees.models import Call, Determination, Fund


@dataclass(frozen=True)
class Overview:
    """One agent's standing and calls. Before its first ``determination`` it owes just the minimum."""

    agent: Agent
    determination: Determination | None
    standing: Standing
    calls: list[Call]
    suspension: Suspension | None

    @property
    def coverage(self) -> float | None:
        return (
            self.standing.contributions.total / self.standing.requirement
            if self.standing.requirement
            else None
        )

    @property
    def risk(self) -> int:
        """The requirement before it is raised to the minimum contribution."""
        return self.standing.ordinary + self.standing.extraordinary

    @property
    def state(self) -> str:
        if self.suspension:
            return self.suspension.kind
        return "called" if self.calls else "short" if self.standing.shortfall else "covered"


@compiled
def _open_calls(agents: tuple[int, ...]) -> QuerySet[Call]:
    return Call.objects.open().filter(agent__in=agents).select_related("agent").order_by("due_at")


@compiled
def _running_suspensions() -> QuerySet[Suspension]:
    return Suspension.objects.filter(ended_at=None)


def overviews(now: datetime, agents: list[Agent]) -> list[Overview]:
    """Each agent's overview. Collateral is valued at the latest determination's marks, as its calls are."""
    latest = latest_determination()
    valuation = valuation_of(latest) if latest else Valuation(now)
    holdings = Holdings(valuation, agents[0].code if len(agents) == 1 else None)
    stored = {row.agent_id: row.standing for row in latest.requirements.all()} if latest else {}
    calls = _open_calls(tuple(agent.pk for agent in agents)) if agents else []
    suspensions = {row.agent_id: row for row in _running_suspensions()}
    found = []
    for agent in agents:
        own = [call for call in calls if call.agent_id == agent.pk]
        member = agent.starts_on is not None and agent.ends_on is None
        unseen = Standing(minimum=valuation.parameters.integer("minimum_contribution") if member else 0)
        standing = replace(
            stored.get(agent.pk, unseen),
            contributions=holdings.collateral(Fund.CONTRIBUTIONS.account(agent.code)),
            clearing_fund=holdings.collateral(Fund.CLEARING_FUND.account(agent.code)),
        )
        seen = latest if agent.pk in stored else None
        found.append(Overview(agent, seen, standing, own, suspensions.get(agent.pk)))
    return found
