"""Whether a trade can register now, and which of its sides is without guarantee if it cannot."""

from collections.abc import Container, Mapping
from typing import NamedTuple

from ccvportal.common.articles import article
from settlement.words import Status


class AccountStanding(NamedTuple):
    """What registration needs to know of the position account that one side of a trade is assigned to."""

    agent_is_short: bool  # Its agent has a call for guarantees that it has not covered.
    agent_is_active: bool  # Its agent is a member, and is not suspended.
    is_answered_for: bool  # Its agent clears for itself in it, or an active clearing agent does.


class Decision(NamedTuple):
    """A trade registers or stays pending. While it is pending, each side is with or without guarantee."""

    status: Status
    seller_without_guarantee: bool
    buyer_without_guarantee: bool


def standing_of(
    agent: str, clearing_agent: str | None, short: Container[str], active: Container[str]
) -> AccountStanding:
    """The standing of an agent's account with a clearing agent, or with none if it is unassigned."""
    answered_for = clearing_agent is not None and (clearing_agent == agent or clearing_agent in active)
    return AccountStanding(agent in short, agent in active, answered_for)


@article("301.III")
def is_without_guarantee(account: AccountStanding) -> bool:
    """A side lacks guarantee if its agent is short or nobody answers for it. Being suspended is neither."""
    return account.agent_is_short or not account.is_answered_for


@article("326")
def is_blocked(account: AccountStanding) -> bool:
    """Nothing registers in an account that is without guarantee, or whose agent is suspended."""
    return is_without_guarantee(account) or not account.agent_is_active


def blocked_among(accounts: Mapping[int, AccountStanding]) -> dict[int, bool]:
    """The ids of the accounts in which nothing can register, and whether each is without guarantee."""
    return {key: is_without_guarantee(account) for key, account in accounts.items() if is_blocked(account)}


@article("301", "325.I", "327")
def decide_registration(seller: AccountStanding, buyer: AccountStanding) -> Decision:
    """A trade registers as soon as neither of its sides is blocked, and is pending until then.

    This is asked at every determination, and again the moment that a call is covered, a suspension ends or a
    side is reassigned: ``ccvportal/operations/reactions.py`` says so.
    """
    if is_blocked(seller) or is_blocked(buyer):
        return Decision(
            Status.PENDING_WITHOUT_GUARANTEE, is_without_guarantee(seller), is_without_guarantee(buyer)
        )
    return Decision(Status.REGISTERED, False, False)
