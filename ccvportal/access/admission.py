"""Whose user somebody is, and whether they may come in at all."""

from django.conf import settings

from ccvportal.access.models import WindDown
from ccvportal.agents.models import Agent
from ccvportal.common import clock
from ccvportal.common.models import Installation, User
from ccvportal.common.roles import FEED_ROLES


def agent_of(user: User) -> Agent | None:
    membership = getattr(user, "membership", None)
    return membership.agent if membership else None


def agent_code_of(user: User) -> str:
    agent = agent_of(user)
    return agent.code if agent else ""


def is_feed(user: User) -> bool:
    return user.has_role(*FEED_ROLES)


def is_admitted(user: User) -> bool:
    """Whether this user may sign in now.

    An agent's users lose their access on the day that it leaves, unless the CCV gives them longer.
    """
    agent = agent_of(user)
    if not user.is_active or agent is None or agent.ends_on is None:
        return user.is_active
    today = clock.today()
    return today < agent.ends_on or WindDown.objects.filter(agent=agent, last_day__gte=today).exists()


def second_factor_required() -> bool:
    return settings.SECOND_FACTOR_REQUIRED and not Installation.current().is_demo
