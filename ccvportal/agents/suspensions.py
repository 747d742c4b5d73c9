"""Suspending an agent, and telling the market at once."""

from dataclasses import dataclass

from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents.models import Agent, Suspension
from ccvportal.common import audit, facts
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.compiled import compiled
from ccvportal.common.facts import Fact
from ccvportal.common.lock import locked
from ccvportal.common.outbox import THE_MARKET, Topic, notify
from ccvportal.common.refusals import Refusal, require_reason

Kind = Suspension.Kind
Cause = Suspension.Cause


@dataclass(frozen=True)
class SuspensionEnded(Fact):
    """A suspension was lifted or annulled."""

    agent: Agent


@compiled
def _suspended(kind: Kind | None) -> QuerySet[Suspension, int]:
    rows = Suspension.objects.filter(ended_at=None)
    return (rows.filter(kind=kind) if kind else rows).values_list("agent_id", flat=True)


def suspended_agents(kind: Kind | None = None) -> set[int]:
    """The ids of the agents that are suspended now, in this way or in any."""
    return set(_suspended(kind))


def current_suspension(agent: Agent) -> Suspension | None:
    return agent.suspensions.filter(ended_at=None).first()


def _end(stamp: Stamp, suspension: Suspension) -> None:
    suspension.ended_at = max(stamp.at, suspension.started_at)
    suspension.save()


@article("442", "2013.XII", "4017")
@locked
def suspend(stamp: Stamp, agent: Agent, kind: Kind, cause: Cause, reason: str = "") -> Suspension:
    """Suspend an agent and tell the market.

    A definitive suspension ends a temporary one. If the agent is already suspended as much, nothing changes.
    """
    if current := current_suspension(agent):
        if current.kind == Kind.DEFINITIVE or kind == Kind.TEMPORARY:
            return current
        _end(stamp, current)
    suspension = agent.suspensions.create(kind=kind, cause=cause, reason=reason, started_at=stamp.at)
    audit.record(stamp, "suspension.begin", kind, agent=agent.code, cause=cause, reason=reason)
    if kind == Kind.TEMPORARY:
        message = gettext_noop("%(agent)s is suspended temporarily. %(cause)s.")
    else:
        message = gettext_noop("%(agent)s is suspended definitively. %(cause)s.")
    notify(
        stamp,
        Topic.SUSPENSIONS,
        f"suspension.{kind}",
        THE_MARKET,
        message,
        agent=agent,
        cause=Cause(cause).label,
    )
    return suspension


@article("443")
@locked
def lift(stamp: Stamp, agent: Agent) -> None:
    """End an agent's temporary suspension, if it has one."""
    if (current := current_suspension(agent)) and current.kind == Kind.TEMPORARY:
        _end(stamp, current)
        audit.record(stamp, "suspension.lift", current.kind, agent=agent.code)
        message = gettext_noop("The temporary suspension of %(agent)s is lifted.")
        notify(stamp, Topic.SUSPENSIONS, "suspension.lifted", THE_MARKET, message, agent=agent)
        facts.record(SuspensionEnded(stamp, agent))


@locked
def annul(stamp: Stamp, agent: Agent, reason: str) -> None:
    """Undo a suspension that should not have happened."""
    if (current := current_suspension(agent)) is None:
        raise Refusal("not_suspended", _("%(agent)s is not suspended.") % {"agent": agent})
    require_reason(reason)
    current.annulled, current.annulment_reason = True, reason
    _end(stamp, current)
    audit.record(stamp, "suspension.annul", current.kind, agent=agent.code, reason=reason)
    message = gettext_noop("The suspension of %(agent)s is annulled: %(reason)s")
    notify(stamp, Topic.SUSPENSIONS, "suspension.annulled", THE_MARKET, message, agent=agent, reason=reason)
    facts.record(SuspensionEnded(stamp, agent))
