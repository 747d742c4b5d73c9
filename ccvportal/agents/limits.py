"""Limits of responsibility: how far the CCV answers for a clearing agent, and that one for its clients."""

from datetime import datetime, timedelta

from django.db.models import Q
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents.models import Agent, Limit
from ccvportal.common import audit, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp, instant_text
from ccvportal.common.lock import locked
from ccvportal.common.models import Installation
from ccvportal.common.money import MAX_BALANCE, money_text
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import Role
from ccvportal.common.words import CCV

NOTICE = timedelta(hours=24)


def limits_at(at: datetime) -> dict[tuple[int, int | None], int]:
    """The limits in force, by the ids of the agent and of its clearing agent, or None for the CCV.

    A pair that is not listed has no limit.
    """
    rows = Limit.objects.filter(effective_at__lte=at).order_by("effective_at", "id")
    return {(row.agent_id, row.clearing_agent_id): row.amount for row in rows}


@article("307", "308", "310", "313", "2013.VI", "3005")
@locked
def set_limit(
    stamp: Stamp, agent: Agent, clearing_agent: Agent | None, amount: int, effective_at: datetime
) -> Limit:
    if not 0 <= amount <= MAX_BALANCE:
        raise Refusal("bad_amount", _("A limit is an amount of zero or more."))
    contracts = agent.sponsorships.filter(Q(ends_on=None) | Q(ends_on__gt=stamp.day))
    if not (contracts.filter(clearing_agent=clearing_agent).exists() if clearing_agent else agent.clears):
        message = _("%(grantor)s does not answer for %(agent)s, so it cannot set its limit.")
        raise Refusal("not_its_sponsor", message % {"grantor": clearing_agent or CCV, "agent": agent})
    live = Installation.current().enforces_notice
    if live and effective_at < stamp.at + NOTICE:
        earliest = instant_text(stamp.at + NOTICE + timedelta(seconds=59.999999))
        message = _("A limit needs 24 hours' notice (articles 308 and 313). It can hold from %(at)s.")
        raise Refusal("notice_period", message % {"at": earliest})
    limit = agent.limits.create(
        clearing_agent=clearing_agent,
        amount=amount,
        effective_at=effective_at,
        author=stamp.actor,
        set_at=stamp.at,
    )
    audit.record(stamp, "limit.set", clearing_agent or CCV, agent=agent.code, amount=amount, at=effective_at)
    if live:
        notify(
            stamp,
            Topic.RULES,
            "limit.set",
            [party.code for party in (agent, clearing_agent) if party],
            gettext_noop("The limit of %(grantor)s for %(agent)s will be %(amount)s from %(at)s."),
            grantor=clearing_agent or CCV,
            agent=agent,
            amount=money_text(amount),
            at=effective_at,
        )
    if live and not clearing_agent:
        notify(
            stamp,
            Topic.RULES,
            "limit.set",
            Role.EXCHANGE,
            gettext_noop("The limit of %(grantor)s for %(agent)s will be %(amount)s from %(at)s."),
            link=links.EXCHANGE_LIMITS,
            grantor=CCV,
            agent=agent,
            amount=money_text(amount),
            at=effective_at,
        )
    return limit
