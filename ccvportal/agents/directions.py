"""A clearing agent's standing instruction to send its trades to one that it hired (article 320)."""

from datetime import date

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents.models import Agent, Direction, Sponsorship
from ccvportal.common import audit, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import Role
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.date_checks import require_near
from ccvportal.rulebook.parameters import require_notice


def directed_to(agent: Agent, day: date) -> Agent:
    """Where the agent has said that its trades of that day go. Until it says, they are its own."""
    latest = agent.directions.filter(starts_on__lte=day).order_by("starts_on", "id").last()
    return latest.clearing_agent if latest else agent


@article("320", "3010")
@locked
def direct_trades(stamp: Stamp, agent: Agent, clearing_agent: Agent, starts_on: date) -> Direction:
    """Send the agent's trades to that clearing agent from a day on. Naming itself takes them back."""
    if not agent.clears:
        message = _("The trades of a non-clearing agent follow its order of priority (article 318).")
        raise Refusal("not_a_clearing_agent", message)
    require_near(stamp, starts_on)
    require_notice(starts_on, business_calendar().add(stamp.day, 1))
    values = {"agent": agent, "clearer": clearing_agent, "day": starts_on}
    hired = Sponsorship.objects.in_force(starts_on).filter(agent=agent, clearing_agent=clearing_agent)
    if clearing_agent != agent and not hired.exists():
        raise Refusal("not_its_sponsor", _("%(agent)s has no contract with %(clearer)s on %(day)s.") % values)
    if (before := directed_to(agent, starts_on)) == clearing_agent:
        raise Refusal(
            "no_change", _("On %(day)s the trades of %(agent)s already go to %(clearer)s.") % values
        )
    row = agent.directions.create(
        clearing_agent=clearing_agent, starts_on=starts_on, author=stamp.actor, set_at=stamp.at
    )
    audit.record(stamp, "trades.direct", clearing_agent, agent=agent.code, starts_on=starts_on)
    notify(
        stamp,
        Topic.REGISTRY,
        "trades.directed",
        (agent.code, clearing_agent.code, before.code, Role.OPERATIONS, Role.RISK),
        gettext_noop("From %(day)s the trades of %(agent)s are assigned to %(clearer)s (article 320)."),
        link=links.DIRECTIONS,
        agent=agent,
        clearer=clearing_agent,
        day=starts_on,
    )
    return row
