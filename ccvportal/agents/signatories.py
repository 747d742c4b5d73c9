"""Who may sign for an agent: a user whom the CCV has accredited as one of the officers on its file."""

from datetime import datetime

from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from ccvportal.agents.models import Accreditation, Agent
from ccvportal.common.articles import article
from ccvportal.common.clock import local
from ccvportal.common.models import User
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import Role
from ccvportal.rulebook.parameters import parameters_on


def accreditations_at(at: datetime) -> QuerySet[Accreditation]:
    begun = Q(accredited_at=None) | Q(accredited_at__lte=at)
    return Accreditation.objects.filter(begun, Q(ended_at=None) | Q(ended_at__gt=at))


def is_accredited(username: str, at: datetime, *, for_service: bool = False) -> bool:
    """Whether this user was an officer on file then. A notice is served only on a legal representative."""
    rows = accreditations_at(at).filter(user__username=username).exclude(officer="")
    return (rows.filter(represents=True) if for_service else rows).exists()


@article("376.03", "611", "618", "628")
def may_sign(user: User, at: datetime, *, for_service: bool = False) -> bool:
    """The one test of a signature. What somebody signs without being accredited is flagged."""
    if is_accredited(user.username, at, for_service=for_service):
        return True
    if accreditations_at(at).filter(user=user, officer="").exists():
        return True
    # Whoever has lost a power signs no more, even where the CCV has yet to require accreditation.
    if user.accreditations.exists() and not accreditations_at(at).filter(user=user).exists():
        return False
    return parameters_on(local(at).date()).text("signatory_accreditation") == "flagged"


def require_may_sign(user: User, at: datetime, *, for_service: bool = False) -> None:
    if may_sign(user, at, for_service=for_service):
        return
    if for_service:
        message = _(
            "Only a legal representative whom the CCV has accredited can acknowledge a notice (article 628). "
            "Ask CCV operations to accredit you."
        )
    else:
        message = _(
            "Only an officer whom the CCV has accredited can sign this (article 376.03). "
            "Ask CCV operations to accredit you."
        )
    raise Refusal("not_accredited", message)


def signatories_of(agent: Agent | None = None) -> list[User]:
    """The active users who hold the signatory's role, at one agent or at any."""
    whose = Q(membership__agent=agent) if agent else Q(membership__isnull=False)
    users = User.objects.filter(whose, is_active=True).select_related("membership__agent")
    return [user for user in users.order_by("username") if user.has_role(Role.SIGNATORY)]


def not_on_file(at: datetime, agent: Agent | None = None) -> list[User]:
    """The signatories whom the CCV has not accredited, but for those of agents that have left."""
    accredited = set(accreditations_at(at).exclude(officer="").values_list("user_id", flat=True))
    gone = set(Agent.objects.filter(ends_on__lte=local(at).date()).values_list("pk", flat=True))
    return [
        user
        for user in signatories_of(agent)
        if user.pk not in accredited and user.membership.agent_id not in gone
    ]
