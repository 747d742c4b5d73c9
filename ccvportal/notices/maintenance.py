"""Notice of the verification and maintenance of the systems (article 720)."""

from datetime import datetime, timedelta

from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents.models import Agent
from ccvportal.common import audit, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp, local
from ccvportal.common.lock import locked
from ccvportal.common.outbox import THE_MARKET, Topic, notify
from ccvportal.common.refusals import Refusal, require_reason
from ccvportal.common.roles import Role
from ccvportal.notices.models import Maintenance
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.date_checks import require_near
from ccvportal.rulebook.parameters import parameters_on

LONGEST_TEXT = 2000
LONGEST = timedelta(days=31)


def not_over(at: datetime) -> QuerySet[Maintenance]:
    return Maintenance.objects.filter(cancelled_at=None, ends_at__gt=at).order_by("starts_at")


def _in_business_hours(starts_at: datetime, ends_at: datetime) -> bool:
    first, last = local(starts_at).date(), local(ends_at).date()
    days = map(parameters_on(first).on, business_calendar().days(first, last))
    return any(
        starts_at < day.instant("closing_time") and day.instant("opening_time") < ends_at for day in days
    )


def _tell(stamp: Stamp, row: Maintenance, kind: str, message: str) -> None:
    to = (row.agent.code, Role.OPERATIONS) if row.agent else (*THE_MARKET, Role.DEPOSITORY)
    values = {"start": row.starts_at, "end": row.ends_at, "activities": row.activities, "reason": row.reason}
    notify(
        stamp,
        Topic.RULES,
        kind,
        (*to, Role.AUDITOR),
        message,
        subject=f"maintenance/{row}",
        link=links.MAINTENANCE,
        number=row,
        **values,
    )


@article("720")
@locked
def announce_maintenance(
    stamp: Stamp,
    ground: Maintenance.Ground,
    starts_at: datetime,
    ends_at: datetime,
    activities: str,
    *,
    agent: Agent | None = None,
    interrupts: bool = False,
    in_business_hours: bool = False,
) -> Maintenance:
    """Tell one agent, or with none the whole market, when the work is and what it consists of."""
    for moment in (starts_at, ends_at):
        require_near(stamp, moment.date())
    if not stamp.at <= starts_at < ends_at <= starts_at + LONGEST:
        raise Refusal(
            "bad_period", _("Maintenance starts after its notice, and ends within 31 days of its start.")
        )
    if not 0 < len(activities := activities.strip()) <= LONGEST_TEXT:
        raise Refusal("activities_required", _("Say what will be done, in up to 2,000 characters."))
    if ground == Maintenance.Ground.REQUEST and agent is None:
        raise Refusal("agent_required", _("Name the agent that asked for it."))
    if interrupts and not in_business_hours and _in_business_hours(starts_at, ends_at):
        message = _(
            "This interrupts the service in business hours, and no deadline moves. Tick the box if it must."
        )
        raise Refusal("in_business_hours", message)
    if same := not_over(stamp.at).filter(agent=agent, starts_at=starts_at, ends_at=ends_at).first():
        message = _("%(number)s is already announced for those hours. To change it, cancel it first.")
        raise Refusal("already_announced", message % {"number": same})
    row = Maintenance.objects.create(
        number=f"MT-{Maintenance.objects.count() + 1:05}",
        ground=Maintenance.Ground(ground),
        agent=agent,
        starts_at=starts_at,
        ends_at=ends_at,
        activities=activities,
        interrupts=interrupts,
        announced_at=stamp.at,
    )
    details = {"ground": ground, "starts_at": starts_at, "ends_at": ends_at, "activities": activities}
    audit.record(stamp, "maintenance.announce", row, agent=agent.code if agent else "", **details)
    if interrupts:
        message = gettext_noop(
            "Maintenance will interrupt the service from %(start)s to %(end)s: %(activities)s"
        )
    else:
        message = gettext_noop("Maintenance from %(start)s to %(end)s, with no interruption: %(activities)s")
    _tell(stamp, row, "maintenance.announced", message)
    return row


@locked
def cancel_maintenance(stamp: Stamp, row: Maintenance, reason: str) -> None:
    require_reason(reason)
    if not not_over(stamp.at).filter(pk=row.pk).exists():
        raise Refusal("maintenance_over", _("%(number)s is over, or was cancelled.") % {"number": row})
    row.cancelled_at, row.reason = stamp.at, reason
    row.save()
    audit.record(stamp, "maintenance.cancel", row, agent=row.agent.code if row.agent else "", reason=reason)
    _tell(
        stamp,
        row,
        "maintenance.cancelled",
        gettext_noop("The maintenance of %(start)s is cancelled: %(reason)s"),
    )
