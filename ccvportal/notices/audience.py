"""Which notices are a user's. The inbox, the feed, e-mail and webhooks all ask here."""

from dataclasses import dataclass

from django.db.models import Exists, OuterRef, Q, QuerySet

from ccvportal.access.admission import agent_code_of
from ccvportal.common.models import Notice, User
from ccvportal.common.outbox import STRIDE
from ccvportal.common.roles import AGENT_ROLES, EXCHANGE_ROLES, ExchangeUsers, Role

# The rows of one event are written together, one for each audience, so their ids are at most this far apart.
SAME_EVENT_WITHIN = 200 * STRIDE


@dataclass(frozen=True)
class Reader:
    """What decides whose a notice is. Users that are equal in this get the same notices."""

    agent: str = ""
    signatory: bool = False
    roles: frozenset[str] = frozenset()

    @classmethod
    def of(cls, user: User) -> "Reader":
        if code := agent_code_of(user):
            return cls(agent=code, signatory=user.has_role(Role.SIGNATORY))
        if user.has_role(*EXCHANGE_ROLES):
            return cls(roles=frozenset({*user.roles, Role.EXCHANGE, ExchangeUsers.of(user.exchange)}))
        return cls(roles=frozenset(user.roles) - AGENT_ROLES)

    def _addressed(self) -> QuerySet[Notice]:
        if not self.agent:
            return Notice.objects.filter(audience=Notice.Audience.ROLE, recipient__in=self.roles)
        own = Q(audience=Notice.Audience.AGENT, recipient=self.agent)
        if not self.signatory:
            # Article 625: a case is confidential, even within the agent.
            own &= ~Q(topic=Notice.Topic.SANCTIONS)
        return Notice.objects.filter(own | Q(audience=Notice.Audience.AGENTS, recipient=""))

    def notices(self) -> QuerySet[Notice]:
        """This reader's notices. Somebody in two of an event's audiences gets its first row only."""
        if len(self.roles) == 1:
            return self._addressed()
        same = {name: OuterRef(name) for name in ("at", "kind", "subject", "message", "values")}
        earlier_copies = self._addressed().filter(
            id__lt=OuterRef("id"), id__gte=OuterRef("id") - SAME_EVENT_WITHIN, **same
        )
        return self._addressed().filter(~Exists(earlier_copies.exclude(recipient=OuterRef("recipient"))))


def notices_of(user: User) -> QuerySet[Notice]:
    return Reader.of(user).notices()
