"""Which clearing agent a side of a trade may move to, or must move to, before it registers."""

from collections.abc import Container, Sequence

from ccvportal.common.articles import article


@article("319", "320")
def reassignment_choices(agent: str, clears: bool, active_clearing_agents: Sequence[str]) -> list[str]:
    """An agent may send a side to any active clearing agent that it hired, or take it back if it clears."""
    return [agent, *active_clearing_agents] if clears else list(active_clearing_agents)


@article("446")
def clearing_agent_now(
    assigned_to: str | None, active: Container[str], next_in_line: str | None
) -> str | None:
    """An unregistered side stays with its clearing agent while that one is active.

    Otherwise it goes to ``next_in_line``, where its agent's new trades go now. That is None when no clearing
    agent is left to take them, not even the emergent one.
    """
    return assigned_to if assigned_to is not None and assigned_to in active else next_in_line
