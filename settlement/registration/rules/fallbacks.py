"""The two last ways in which a trade can register, the morning after, although one of its agents is short."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import NamedTuple

from ccvportal.common.articles import article
from settlement.words import Side


class Fallback(StrEnum):
    """How a short agent's sides are taken on. The values are those of the trade's history."""

    OTHER_AGENT = "other_agent"
    WITHIN_LIMIT = "within_limit"


class Suspended(NamedTuple):
    """A time during which an agent was suspended. It has no end while it lasts."""

    since: datetime
    until: datetime | None


@dataclass(frozen=True)
class ShortAgent:
    """An agent that keeps a trade from registering, with its side of the trade or, in a cross, both."""

    code: str
    sides: list[Side]
    assigned_to: str
    clears: bool
    # Those that it hired and that are active, in its order of priority.
    clearing_agents: Sequence[str]
    suspensions: Sequence[Suspended] = ()


@dataclass(frozen=True)
class Cover:
    """Who takes on a short agent's sides of one trade, and how much excess or limit that uses up."""

    fallback: Fallback
    agent: ShortAgent
    clearing_agent: str
    uses: int


@dataclass
class Headroom:
    """What remains of the clearing agents' excess guarantees and of the limits, as trades use them up.

    ``limits`` is by agent and clearing agent. A clearing agent's own, from the CCV, has its code twice.
    """

    excess: Callable[[str], int]
    limits: Mapping[tuple[str, str], int]
    _excess_used: Counter[str] = field(default_factory=Counter)
    _limits_used: Counter[tuple[str, str]] = field(default_factory=Counter)

    def excess_left(self, clearing_agent: str) -> int:
        return self.excess(clearing_agent) - self._excess_used[clearing_agent]

    def limit_left(self, agent: str, clearing_agent: str) -> int:
        return self.limits.get((agent, clearing_agent), 0) - self._limits_used[agent, clearing_agent]

    def use(self, cover: Cover) -> None:
        if cover.fallback == Fallback.OTHER_AGENT:
            self._excess_used[cover.clearing_agent] += cover.uses
        else:
            self._limits_used[cover.agent.code, cover.clearing_agent] += cover.uses


# The risk that a short agent's sides of the trade would add to its account with a clearing agent.
AddedRisk = Callable[[ShortAgent, str], int]


@article("503.IV")
def traded_while_suspended(agent: ShortAgent, made_at: datetime) -> bool:
    """Whether the trade was made after one of the agent's suspensions began, and not after it ended."""
    return any(since < made_at <= (until or made_at) for since, until in agent.suspensions)


@article("330")
def with_another_clearing_agent(agent: ShortAgent, headroom: Headroom, added_risk: AddedRisk) -> Cover | None:
    """The first of the agent's other clearing agents whose excess covers the risk that the trade adds."""
    for clearing_agent in agent.clearing_agents:
        if clearing_agent != agent.assigned_to:
            risk = added_risk(agent, clearing_agent)
            if risk <= headroom.excess_left(clearing_agent):
                return Cover(Fallback.OTHER_AGENT, agent, clearing_agent, risk)
    return None


@article("320", "331")
def within_a_limit(agent: ShortAgent, amount: int, headroom: Headroom) -> Cover | None:
    """The first of the agent's limits that still has room for the trade's whole amount.

    It has one from each clearing agent that it hired, by priority, and after those, if it clears, the CCV's.
    """
    for clearing_agent in [*agent.clearing_agents, *([agent.code] if agent.clears else [])]:
        left = headroom.limit_left(agent.code, clearing_agent)
        if left > 0 and amount <= left:
            return Cover(Fallback.WITHIN_LIMIT, agent, clearing_agent, amount)
    return None


def covers_for(
    short_agents: Sequence[ShortAgent],
    made_at: datetime,
    amount: int,
    headroom: Headroom,
    added_risk: AddedRisk,
) -> list[Cover]:
    """A cover for each short agent of one trade, by article 330 or else by 331; or none, if any has none."""
    covers = []
    for agent in short_agents:
        if traded_while_suspended(agent, made_at):
            return []
        cover = with_another_clearing_agent(agent, headroom, added_risk)
        if not (cover := cover or within_a_limit(agent, amount, headroom)):
            return []
        covers.append(cover)
    by_excess = [cover for cover in covers if cover.fallback == Fallback.OTHER_AGENT]
    if len(by_excess) == 2 and by_excess[0].clearing_agent == by_excess[1].clearing_agent:
        # One clearing agent would take both the seller and the buyer, so its excess must cover them together.
        fits = sum(cover.uses for cover in by_excess) <= headroom.excess_left(by_excess[0].clearing_agent)
        return covers if fits else []
    return covers
