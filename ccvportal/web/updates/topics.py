"""The topics into which changes fall. A page follows some of them, and learns nothing of any other."""

from collections.abc import Container
from typing import NamedTuple

from ccvportal.common.models import Notice
from ccvportal.common.roles import EXCHANGE_ROLES, ExchangeUsers, Role
from ccvportal.web.updates.streams import Stream
from ccvportal.web.viewer import OVERSEERS, Viewer

CLOCK, MARKET, MARKS, EXCHANGES = "clock", "market", "marks", "exchanges"
# Only those who see all agents follow these: any agent's business, and whatever else is no stream.
ANY_AGENT, ANYTHING = "any-agent", "anything"
ANY_TRADE, ANY_EXPOSURE, ANY_DELIVERY = "any-trade", "any-exposure", "any-delivery"


class Followed(NamedTuple):
    """A page is drawn again at once for its ``urgent`` topics, and in its turn for the ``paced`` ones."""

    urgent: list[str]
    paced: list[str]


def user(username: str) -> str:
    return f"user:{username}"


def deliveries(username: str) -> str:
    return f"deliveries:{username}"


def people(agent: str) -> str:
    """What an agent's users do with their own accounts, which its administrators can look up."""
    return f"people:{agent}"


def affairs(agent: str) -> str:
    """What an agent does or has done to it, of which its clearing agent is not told."""
    return f"affairs:{agent}"


def books(agent: str) -> str:
    """What an agent's clearing agent sees too."""
    return f"books:{agent}"


def trading(agent: str) -> str:
    return f"trading:{agent}"


def exposure(agent_id: int | str) -> str:
    return f"exposure:{agent_id}"


def notices(audience: str, recipient: str = "", topic: str = "") -> str:
    # Article 625: a case is confidential, even within the agent.
    of_a_case = audience == Notice.Audience.AGENT and topic == Notice.Topic.SANCTIONS
    return f"{'case' if of_a_case else 'notices'}:{audience}:{recipient}"


def _of_an_agents_user(viewer: Viewer) -> Followed:
    own = viewer.own_agent.code
    urgent = [affairs(own), *map(books, viewer.codes.values()), notices(Notice.Audience.AGENT, own)]
    if Role.SIGNATORY in viewer.roles:
        urgent.append(notices(Notice.Audience.AGENT, own, Notice.Topic.SANCTIONS))
    if Role.ADMINISTRATOR in viewer.roles:
        urgent.append(people(own))
    return Followed(urgent, [notices(Notice.Audience.AGENTS)])


def _of_anybody_else(viewer: Viewer) -> Followed:
    roles, paced = set(viewer.roles), [ANYTHING] if viewer.roles else []
    if viewer.has(EXCHANGE_ROLES):
        roles, paced = roles | {Role.EXCHANGE, ExchangeUsers.of(viewer.exchange)}, [EXCHANGES]
    urgent = [notices(Notice.Audience.ROLE, role) for role in sorted(roles)]
    return Followed([ANY_AGENT, *urgent] if viewer.has(OVERSEERS) else urgent, paced)


def _part_of(stream: Stream, viewer: Viewer) -> list[str]:
    """The topics of a stream that this viewer may follow."""
    is_staff = viewer.sees_all and not viewer.has(EXCHANGE_ROLES)
    match stream:
        case Stream.TRADES:
            return [ANY_TRADE] if viewer.sees_all else [*map(trading, viewer.codes.values())]
        case Stream.AUDIT_LOG:
            return [ANY_TRADE] if is_staff else []
        case Stream.MARKS:
            return [MARKS]
        case Stream.EXPOSURE:
            return [ANY_EXPOSURE] if is_staff else [*map(exposure, viewer.codes)]
        case Stream.DELIVERIES:
            return [deliveries(viewer.username), *([ANY_DELIVERY] if is_staff else [])]


def followed_by(viewer: Viewer, shown: Container[Stream] = ()) -> Followed:
    """What a page follows. Every page has the menu, bell and banners, so only its streams are its own."""
    own = _of_an_agents_user(viewer) if viewer.agent else _of_anybody_else(viewer)
    streams = {topic for stream in Stream if stream in shown for topic in _part_of(stream, viewer)}
    personal = [user(viewer.username)] if viewer.user else []
    return Followed([CLOCK, *personal, *own.urgent], [MARKET, *own.paced, *sorted(streams)])
