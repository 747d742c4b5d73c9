"""Who is asking, and whose rows they may see."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from typing import Any, TypeVar

from django.core.exceptions import PermissionDenied
from django.db.models import Manager, Model, Q, QuerySet
from django.http import Http404

from ccvportal.access.approvers import without_approver
from ccvportal.agents.models import Agent, Membership, Sponsorship
from ccvportal.common import clock
from ccvportal.common.compiled import compiled
from ccvportal.common.models import User
from ccvportal.common.roles import AGENT_ROLES, EXCHANGE_ROLES, FEED_ROLES, Role
from ccvportal.web.paths import follow

Roles = frozenset[str] | set[Role] | frozenset[Role]
Found = TypeVar("Found", bound=Model)

AGENTS: frozenset[Role] = AGENT_ROLES
OPERATORS = frozenset({Role.OPERATOR})
OPERATIONS = frozenset({Role.OPERATIONS})
DESK = frozenset({Role.OPERATIONS, Role.RISK})
OVERSEERS = DESK | {Role.AUDITOR, Role.DIRECTOR_GENERAL, Role.AUTHORITY}
READERS = AGENTS | OVERSEERS
EVERYONE = frozenset(Role) - FEED_ROLES - EXCHANGE_ROLES
# An exchange's people have an account and notices, but see nothing else that is open to `EVERYONE`.
PEOPLE = EVERYONE | {Role.EXCHANGE_STAFF}
PUBLIC = frozenset({"public"})


@compiled
def _memberships(user: int) -> QuerySet[Membership]:
    return Membership.objects.select_related("agent", "user__nomination").filter(user=user)


@compiled
def _clients(agent: int, day: date) -> QuerySet[Sponsorship, tuple[int, str]]:
    return (
        Sponsorship.objects.in_force(day).filter(clearing_agent=agent).values_list("agent_id", "agent__code")
    )


@dataclass(frozen=True)
class Viewer:
    """Who is asking. An agent's user sees it and its non-clearing agents; any other role sees all agents."""

    user: User | None = None
    roles: frozenset[str] = frozenset()
    agent: Agent | None = None
    codes: dict[int, str] = field(default_factory=dict, hash=False)

    @classmethod
    def of(cls, user: Any) -> "Viewer":
        if not user.is_authenticated or not user.is_active:
            return cls()
        # A token's user comes with its membership, which tells at once that a feed or staff have none.
        has_none = user._state.fields_cache.get("membership", ...) is None
        membership = None if has_none else next(iter(_memberships(user.pk)), None)
        if membership:
            roles = without_approver(user.roles) if hasattr(membership.user, "nomination") else user.roles
            return cls.at_agent(user, frozenset(roles) & AGENT_ROLES, membership.agent)
        return cls(user, frozenset(user.roles) - AGENT_ROLES)

    @classmethod
    def at_agent(cls, user: User | None, roles: Iterable[str], agent: Agent) -> "Viewer":
        sponsored = _clients(agent.pk, clock.today())
        return cls(user, frozenset(roles), agent, {agent.pk: agent.code, **dict(sponsored)})

    @property
    def username(self) -> str:
        return self.user.username if self.user else ""

    @property
    def exchange(self) -> str:
        """The exchange whose person or feed is asking, if the account names one."""
        return self.user.exchange if self.user else ""

    @property
    def sees_all(self) -> bool:
        return self.agent is None and bool(self.roles)

    @property
    def sees_many(self) -> bool:
        return self.sees_all or len(self.codes) > 1

    @property
    def agent_ids(self) -> frozenset[int]:
        """Its own agent and that agent's non-clearing agents. Empty for staff: ask `sees_all` first."""
        return frozenset(self.codes)

    @property
    def own_agent(self) -> Agent:
        """The user's agent, for a route that only agents may open."""
        if self.agent is None:
            raise PermissionDenied
        return self.agent

    def has(self, roles: Iterable[str]) -> bool:
        return roles == PUBLIC or not self.roles.isdisjoint(roles)

    def agents(self) -> QuerySet[Agent]:
        return self.scope(Agent.objects.order_by("code"), "pk")

    def sees(self, agent: Agent | int | str | None, *, own_only: bool = False) -> bool:
        """Whether an agent, given as a row, an id or a code, is in view."""
        key = agent.pk if isinstance(agent, Agent) else agent
        return self.sees_all or any(key in (pk, self.codes[pk]) for pk in self._ids(own_only))

    def scope(self, rows: Any, *owners: str, own_only: bool = False) -> Any:
        """The rows of a queryset or a list in which any of the `owners` paths leads to an agent in view."""
        if not owners:
            raise TypeError("name the path from a row to its agent")
        if self.sees_all:
            return rows
        if isinstance(rows, QuerySet):
            ids = self._ids(own_only)
            return rows.filter(Q(*[(f"{owner}__in", ids) for owner in owners], _connector=Q.OR))
        return [
            row for row in rows if any(self.sees(follow(row, path), own_only=own_only) for path in owners)
        ]

    def find(
        self, rows: Manager[Found] | QuerySet[Found], *owners: str, own_only: bool = False, **lookup: Any
    ) -> Found:
        """One row in view. Another agent's row is as absent as one that does not exist."""
        found = self.scope(rows.all(), *owners, own_only=own_only).filter(**lookup).first()
        if found is None:
            raise Http404
        return found

    def _ids(self, own_only: bool) -> list[int]:
        return [self.agent.pk] if own_only and self.agent else list(self.codes)


def viewer_of(request: Any) -> Viewer:
    if not hasattr(request, "viewer"):
        request.viewer = Viewer.of(request.user) if hasattr(request, "user") else Viewer()
    return request.viewer
