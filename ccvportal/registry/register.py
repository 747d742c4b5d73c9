"""The register of agents. Limits are confidential (article 309), so an entry has none."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date

from django.db import models
from django.utils.translation import pgettext_lazy

from ccvportal.agents.models import Agent, Sponsorship, Suspension
from ccvportal.common.articles import article
from ccvportal.registry.models import Departure, Profile


class State(models.TextChoices):
    APPLICANT = "applicant", pgettext_lazy("agent", "Not yet admitted")
    STARTING = "starting", pgettext_lazy("agent", "About to start")
    ACTIVE = "active", pgettext_lazy("agent", "Active")
    SUSPENDED = "suspended", pgettext_lazy("agent", "Suspended temporarily")
    DEFAULTED = "suspended_definitively", pgettext_lazy("agent", "Suspended definitively")
    REMOVED = "removed", pgettext_lazy("agent", "Removed")


@dataclass(frozen=True)
class Entry:
    """An agent's entry in the register, with only what anyone may know."""

    code: str
    name: str
    kind: Agent.Kind
    state: State
    authorised_on: date | None
    share: str
    starts_on: date | None
    ends_on: date | None
    end_reason: str
    clearing_agents: list[str]


def _state(agent: Agent, suspension: Suspension.Kind | None, day: date) -> State:
    if agent.starts_on and agent.ends_on and agent.ends_on <= day:
        return State.REMOVED
    if agent.starts_on is None or agent.starts_on > day:
        return State.STARTING if agent.starts_on else State.APPLICANT
    if suspension:
        return State.DEFAULTED if suspension == Suspension.Kind.DEFINITIVE else State.SUSPENDED
    return State.ACTIVE


@article("202", "203")
def entries(day: date) -> dict[str, Entry]:
    """Every agent by its code, admitted or not."""
    profiles = {row.agent_id: row for row in Profile.objects.all()}
    suspensions = dict(Suspension.objects.filter(ended_at=None).values_list("agent_id", "kind"))
    reasons = dict(
        Departure.objects.exclude(status=Departure.Status.CANCELLED)
        .order_by("id")
        .values_list("agent_id", "kind")
    )
    sponsors = defaultdict(list)
    for agent_id, code in Sponsorship.objects.in_force(day).values_list("agent_id", "clearing_agent__code"):
        sponsors[agent_id].append(code)
    found = {}
    for agent in Agent.objects.all():
        profile = profiles.get(agent.pk) or Profile()
        found[agent.code] = Entry(
            code=agent.code,
            name=agent.name,
            kind=agent.kind,
            state=_state(agent, suspensions.get(agent.pk), day),
            authorised_on=profile.authorised_on,
            share=profile.share,
            starts_on=agent.starts_on,
            ends_on=agent.ends_on,
            end_reason=reasons.get(agent.pk, "") if agent.ends_on else "",
            clearing_agents=sponsors[agent.pk],
        )
    return found


@article("201", "204")
def public_register(day: date, *, clearing: bool) -> list[Entry]:
    """One of the two registers of article 201. An applicant is in neither."""
    admitted = (entry for entry in entries(day).values() if entry.starts_on)
    return [entry for entry in admitted if (entry.kind != Agent.Kind.NON_CLEARING) == clearing]
