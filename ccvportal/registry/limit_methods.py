"""A clearing agent's method for setting the limits of the agents that it clears for."""

from datetime import date

from django.core.files import File
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents.models import Agent
from ccvportal.common import audit, documents, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import Role
from ccvportal.registry.models import Decision, LimitMethod
from ccvportal.registry.petitions import decide, next_number, require_pending
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.date_checks import require_near
from ccvportal.rulebook.parameters import require_notice

NOTICE_DAYS = 10


def method_on(agent: Agent, day: date) -> LimitMethod | None:
    approved = agent.limit_methods.filter(status=Decision.APPROVED, applies_from__lte=day)
    return approved.order_by("applies_from", "id").last()


def earliest_use(today: date) -> date:
    return business_calendar().add(today, NOTICE_DAYS)


@article("311")
@locked
def submit_method(stamp: Stamp, agent: Agent, file: File, applies_from: date) -> LimitMethod:
    if not agent.clears:
        raise Refusal("not_a_clearing_agent", _("Only a clearing agent can ask for this."))
    require_near(stamp, applies_from)
    require_notice(applies_from, earliest_use(stamp.day))
    method = agent.limit_methods.create(
        number=next_number(LimitMethod, "M"),
        document=documents.store_upload(stamp, file),
        applies_from=applies_from,
        submitted_on=stamp.day,
    )
    audit.record(stamp, "limit_method.submit", method, agent=agent.code, applies_from=applies_from)
    message = gettext_noop("%(agent)s submits a limit method to apply from %(day)s.")
    to = (Role.DIRECTOR_GENERAL, Role.RISK)
    notify(
        stamp,
        Topic.REGISTRY,
        "limit_method.submitted",
        to,
        message,
        link=links.LIMIT_METHODS,
        agent=agent,
        day=applies_from,
    )
    return method


@article("312")
@locked
def decide_method(stamp: Stamp, method: LimitMethod, *, approved: bool, answer: str = "") -> None:
    """Record whether the director general finds that a method meets the Risk Committee's criteria."""
    require_pending(method)
    if approved:
        method.applies_from = max(method.applies_from, stamp.day)
    decide(
        stamp, method, "limit_method", [method.agent], links.LIMIT_METHODS, approved=approved, answer=answer
    )
