"""A clearing agent's request for a higher limit (article 308)."""

from datetime import date, datetime, time

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents import limits
from ccvportal.agents.models import Agent
from ccvportal.common import audit, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp, instant
from ccvportal.common.lock import locked
from ccvportal.common.money import MAX_BALANCE, money_text
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.refusals import Refusal, require_reason
from ccvportal.common.roles import Role
from ccvportal.registry.models import Decision, LimitRequest
from ccvportal.registry.petitions import decide, next_number, require_pending
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.date_checks import require_near


def current_limit(agent: Agent, at: datetime) -> int:
    return limits.limits_at(at).get((agent.pk, None), 0)


def _require_rise(stamp: Stamp, agent: Agent, amount: int, most: int) -> None:
    if not (limit := current_limit(agent, stamp.at)) < amount <= most:
        message = _("Give an amount above the present limit, %(limit)s, and no more than %(most)s.")
        raise Refusal("bad_amount", message % {"limit": money_text(limit), "most": money_text(most)})


@article("308")
@locked
def request_increase(
    stamp: Stamp, agent: Agent, amount: int, ground: LimitRequest.Ground, reasons: str
) -> LimitRequest:
    if not agent.clears:
        raise Refusal("not_a_clearing_agent", _("Only a clearing agent can ask for this."))
    if agent.limit_requests.filter(status=Decision.PENDING).exists():
        raise Refusal("request_pending", _("Your earlier request has not been answered yet."))
    _require_rise(stamp, agent, amount, MAX_BALANCE)
    require_reason(reasons)
    request = agent.limit_requests.create(
        number=next_number(LimitRequest, "L"),
        amount=amount,
        ground=LimitRequest.Ground(ground),
        reasons=reasons,
        submitted_on=stamp.day,
    )
    audit.record(stamp, "limit_request.submit", request, agent=agent.code, amount=amount, ground=ground)
    message = gettext_noop("%(agent)s asks for a higher limit. Put it to the Risk Committee's next session.")
    notify(
        stamp,
        Topic.REGISTRY,
        "limit_request.submitted",
        Role.DIRECTOR_GENERAL,
        message,
        link=links.LIMIT_REQUESTS,
        agent=agent,
    )
    return request


@locked
def put_to_committee(stamp: Stamp, request: LimitRequest, session_on: date) -> None:
    require_pending(request)
    require_near(stamp, session_on)
    if session_on < request.submitted_on:
        raise Refusal("bad_session", _("The session cannot be earlier than the request."))
    request.session_on = session_on
    request.save()
    audit.record(stamp, "limit_request.table", request, agent=request.agent.code, session_on=session_on)
    notify(
        stamp,
        Topic.REGISTRY,
        "limit_request.tabled",
        Role.RISK,
        gettext_noop("The request %(number)s is heard on %(day)s. Its answer is due the next business day."),
        subject=f"limit_request/{request}",
        link=links.LIMIT_REQUESTS,
        deadline=instant(business_calendar().add(session_on, 1), time(23, 59)),
        number=request,
        day=session_on,
    )


@article("308")
@locked
def resolve_request(stamp: Stamp, request: LimitRequest, granted: int | None, answer: str = "") -> None:
    """Record what the committee resolved. What it grants holds 24 hours after the agent is told."""
    require_pending(request)
    if request.session_on is None or request.session_on > stamp.day:
        message = _(
            "The Risk Committee answers in the session that the director general names (article 308)."
        )
        raise Refusal("out_of_order", message)
    if granted is not None:
        _require_rise(stamp, request.agent, granted, request.amount)
        limits.set_limit(stamp, request.agent, None, granted, stamp.at + limits.NOTICE)
    request.granted = granted
    decide(
        stamp,
        request,
        "limit_request",
        [request.agent],
        links.LIMIT_REQUESTS,
        approved=granted is not None,
        answer=answer,
    )
    message = gettext_noop("The request %(number)s has been answered.")
    to, subject = (Role.RISK, Role.DIRECTOR_GENERAL), f"limit_request/{request}"
    notify(
        stamp,
        Topic.REGISTRY,
        "limit_request.answered",
        to,
        message,
        subject=subject,
        link=links.LIMIT_REQUESTS,
        number=request,
    )
