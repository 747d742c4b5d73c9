"""Telling a clearing agent that a limit is above what its approved method gives (article 314)."""

from datetime import datetime

from django.db.models import OuterRef, Q, QuerySet, Subquery
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents.models import Agent, Limit, LimitFinding
from ccvportal.common import audit, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import money_text
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.refusals import Refusal, require_reason
from ccvportal.common.roles import Role


def findings() -> QuerySet[LimitFinding]:
    """Every finding, with ``corrected_from``: when the first limit since then that is low enough holds."""
    since = OuterRef("limit__effective_at")
    corrections = Limit.objects.filter(
        Q(effective_at__gt=since) | Q(effective_at=since, id__gt=OuterRef("limit")),
        agent=OuterRef("limit__agent"),
        clearing_agent=OuterRef("limit__clearing_agent"),
        amount__lte=OuterRef("by_method"),
        effective_at__gte=OuterRef("at"),
    )
    first = corrections.order_by("effective_at").values("effective_at")[:1]
    rows = LimitFinding.objects.select_related("limit__agent", "limit__clearing_agent")
    return rows.annotate(corrected_from=Subquery(first))


def uncorrected() -> QuerySet[LimitFinding]:
    return findings().filter(corrected_from=None)  # type: ignore[misc]


def highest_reported(agent: Agent, clearing_agent: Agent, at: datetime) -> Limit | None:
    """The highest limit of that pair that is in force or announced."""
    rows = agent.limits.filter(clearing_agent=clearing_agent).order_by("effective_at", "id")
    standing = {max(row.effective_at, at): row for row in rows}
    return max(standing.values(), key=lambda row: row.amount, default=None)


@article("314")
@locked
def find_too_high(
    stamp: Stamp, agent: Agent, clearing_agent: Agent, by_method: int, reason: str
) -> LimitFinding:
    """Record what the method gives, and tell the clearing agent at once. Only it can correct the limit."""
    require_reason(reason)
    limit = highest_reported(agent, clearing_agent, stamp.at)
    if limit is None:
        message = _("%(grantor)s has reported no limit for %(agent)s.")
        raise Refusal("no_limit", message % {"grantor": clearing_agent, "agent": agent})
    if not 0 <= by_method < limit.amount:
        message = _("Give an amount below the limit that %(grantor)s reported for %(agent)s, %(limit)s.")
        reported = money_text(limit.amount)
        raise Refusal("bad_amount", message % {"grantor": clearing_agent, "agent": agent, "limit": reported})
    if uncorrected().filter(limit=limit, by_method=by_method).exists():
        raise Refusal("no_change", _("The clearing agent has already been told that figure."))
    finding = limit.findings.create(by_method=by_method, reason=reason, author=stamp.actor, at=stamp.at)
    audit.record(
        stamp, "limit.too_high", agent, agent=clearing_agent.code, by_method=by_method, reason=reason
    )
    notify(
        stamp,
        Topic.RULES,
        "limit.too_high",
        (clearing_agent.code, Role.RISK),
        gettext_noop(
            "The limit of %(grantor)s for %(agent)s is %(amount)s, but its approved method gives "
            "%(by_method)s. It must correct it (article 314): %(reason)s"
        ),
        link=links.LIMIT_FINDINGS,
        grantor=clearing_agent,
        agent=agent,
        amount=money_text(limit.amount),
        by_method=money_text(by_method),
        reason=reason,
    )
    return finding
