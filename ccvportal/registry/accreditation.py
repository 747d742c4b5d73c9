"""The CCV's finding that a user of the portal is one of the officers on an agent's file."""

from datetime import datetime

from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents.models import Accreditation, Agent
from ccvportal.agents.signatories import signatories_of
from ccvportal.common import audit, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.models import User
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.refusals import Refusal, require_reason
from ccvportal.registry.models import Officer


def standing() -> QuerySet[Accreditation]:
    return Accreditation.objects.filter(ended_at=None)


def unclaimed_officers(agent: Agent) -> QuerySet[Officer]:
    """The officers with a power in force for whom no user is accredited."""
    claimed = standing().filter(user__is_active=True).values("officer")
    return agent.officers.filter(ends_on=None).exclude(number__in=claimed).order_by("id")


@article("206.VII", "214.VI")
@locked
def accredit(stamp: Stamp, user: User, officer: Officer) -> None:
    """It takes the place of any accreditation that the user or the officer had."""
    agent = officer.agent
    if user not in signatories_of(agent):
        message = _("%(user)s is not an active signatory of %(agent)s.")
        raise Refusal("not_a_signatory", message % {"user": user.username, "agent": agent})
    if not unclaimed_officers(agent).filter(pk=officer.pk).exists():
        message = _("The power of %(name)s has ended, or a user is already accredited for it.")
        raise Refusal("officer_unavailable", message % {"name": officer.name})
    (standing().filter(user=user) | standing().filter(officer=officer.number)).update(ended_at=stamp.at)
    user.accreditations.create(
        officer=officer.number,
        represents=officer.capacity == Officer.Capacity.LEGAL_REPRESENTATIVE,
        accredited_at=stamp.at,
    )
    audit.record(stamp, "signatory.accredit", user.username, agent=agent.code, officer=officer.number)
    message = gettext_noop("The CCV has accredited the user %(user)s as %(name)s, %(capacity)s.")
    values = {"user": user.username, "name": officer.name, "capacity": officer.capacity.label}
    link = links.AGENT.format(agent)
    notify(stamp, Topic.REGISTRY, "signatory.accredited", agent.code, message, link=link, **values)


def _end(stamp: Stamp, row: Accreditation, ended_at: datetime, reason: str) -> None:
    row.ended_at = max(ended_at, row.accredited_at or ended_at)
    row.save()
    agent, user = row.user.membership.agent, row.user.username
    audit.record(stamp, "signatory.end", user, agent=agent.code, officer=row.officer, reason=reason)
    message, link = (
        gettext_noop("The user %(user)s can no longer sign. %(reason)s"),
        links.AGENT.format(agent),
    )
    notify(stamp, Topic.REGISTRY, "signatory.ended", agent.code, message, link=link, user=user, reason=reason)


@locked
def end_accreditation(stamp: Stamp, user: User, reason: str) -> None:
    require_reason(reason)
    if (row := standing().filter(user=user).first()) is None:
        raise Refusal("not_accredited", _("%(user)s is not accredited.") % {"user": user.username})
    _end(stamp, row, stamp.at, reason)


def end_with_power(stamp: Stamp, officer: Officer, ended_at: datetime) -> None:
    """An accreditation ends with the power behind it, so what was signed since then is flagged."""
    for row in standing().filter(officer=officer.number):
        _end(stamp, row, ended_at, "")
