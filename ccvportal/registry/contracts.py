"""Clearing contracts: their registration, their limit and their end."""

from datetime import date

from django.core.files import File
from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents import limits, members
from ccvportal.agents.models import Agent, Sponsorship
from ccvportal.common import audit, documents, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp, instant
from ccvportal.common.lock import locked, rehearsal
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import Role
from ccvportal.discipline.cases.breaches import propose
from ccvportal.registry.limit_methods import method_on
from ccvportal.registry.models import Contract, Decision, Departure
from ccvportal.registry.petitions import decide, next_number, require_pending
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.date_checks import require_near


def running_after(day: date) -> QuerySet[Sponsorship]:
    """Sponsorships that have not ended by that day, those yet to begin included."""
    return Sponsorship.objects.filter(Q(ends_on=None) | Q(ends_on__gt=day))


def _require_parties(*parties: Agent) -> None:
    for party in parties:
        if party.ends_on or party.departures.filter(status=Departure.Status.UNDER_WAY).exists():
            raise Refusal("agent_leaving", _("%(agent)s is leaving, or has left.") % {"agent": party})


@locked
def submit_contract(
    stamp: Stamp,
    clearing_agent: Agent,
    agent: Agent,
    file: File,
    priority: int,
    starts_on: date,
    limit: int | None,
) -> Contract:
    _require_parties(agent, clearing_agent)
    require_near(stamp, starts_on)
    if starts_on <= stamp.day:
        raise Refusal("notice_period", _("A contract holds from a day after today (article 318)."))
    if agent.contracts.filter(clearing_agent=clearing_agent, status=Decision.PENDING).exists():
        raise Refusal("contract_pending", _("A contract between these two already awaits the CCV."))
    with rehearsal():
        members.sponsor(stamp, agent, clearing_agent, priority, starts_on)
    contract = agent.contracts.create(
        number=next_number(Contract, "C"),
        clearing_agent=clearing_agent,
        document=documents.store_upload(stamp, file),
        priority=priority,
        limit=limit,
        starts_on=starts_on,
        submitted_on=stamp.day,
    )
    audit.record(stamp, "contract.submit", contract, agent=clearing_agent.code, to=agent.code, limit=limit)
    message = gettext_noop("%(sponsor)s submits its contract to clear for %(agent)s from %(day)s.")
    values = {"sponsor": clearing_agent, "agent": agent, "day": starts_on}
    notify(
        stamp,
        Topic.REGISTRY,
        "contract.submitted",
        (agent.code, Role.OPERATIONS),
        message,
        link=links.CONTRACTS,
        **values,
    )
    return contract


@article("210", "311", "312")
@locked
def register_contract(stamp: Stamp, contract: Contract, *, without_method: bool = False) -> None:
    """Put a contract in force, once staff have found the clauses of article 210 in it.

    ``without_method`` allows the service while the limit method is pending, as article 312 does.
    """
    require_pending(contract)
    agent, sponsor = contract.agent, contract.clearing_agent
    _require_parties(agent, sponsor)
    contract.starts_on = max(contract.starts_on, business_calendar().add(stamp.day, 1))
    contract.method_pending = method_on(sponsor, contract.starts_on) is None
    if contract.method_pending and not without_method:
        message = _(
            "%(agent)s has no approved limit method in force on %(day)s (article 311). "
            "Wait for it, or allow the service meanwhile under article 312."
        )
        raise Refusal("no_limit_method", message % {"agent": sponsor, "day": contract.starts_on})
    members.sponsor(stamp, agent, sponsor, contract.priority, contract.starts_on)
    if contract.limit is not None:
        holds_from = max(instant(contract.starts_on), stamp.at + limits.NOTICE)
        limits.set_limit(stamp, agent, sponsor, contract.limit, holds_from)
    decide(stamp, contract, "contract", [sponsor, agent], links.CONTRACTS, approved=True, answer="")


@locked
def decline_contract(stamp: Stamp, contract: Contract, reason: str) -> None:
    require_pending(contract)
    parties = [contract.clearing_agent, contract.agent]
    decide(stamp, contract, "contract", parties, links.CONTRACTS, approved=False, answer=reason)


def stop_sponsorships(stamp: Stamp, sponsorships: QuerySet[Sponsorship], ends_on: date) -> None:
    """End the sponsorships that would run past that day, and tell both parties. Open trades stay."""
    rows = list(sponsorships & running_after(ends_on))
    for row in rows:
        members.end_sponsorship(stamp, row, ends_on)
    for agent, sponsor in dict.fromkeys((row.agent, row.clearing_agent) for row in rows):
        message = gettext_noop("%(sponsor)s stops clearing for %(agent)s from %(day)s.")
        to = (agent.code, sponsor.code, Role.OPERATIONS, Role.RISK)
        values = {"sponsor": sponsor, "agent": agent, "day": ends_on}
        notify(stamp, Topic.REGISTRY, "contract.ended", to, message, link=links.CONTRACTS, **values)


@article("2008.IV")
@locked
def end_contract(stamp: Stamp, clearing_agent: Agent, agent: Agent, stops_on: date, *, by: Agent) -> date:
    """End a contract on the next business day or later, at either party's word.

    A clearing agent that gives less notice commits infraction 603.II.
    """
    require_near(stamp, stops_on)
    calendar = business_calendar()
    ends_on = max(stops_on, calendar.add(stamp.day, 1))
    rows = running_after(ends_on).filter(agent=agent, clearing_agent=clearing_agent)
    if not rows.exists():
        message = _("%(sponsor)s has no contract with %(agent)s that runs past %(day)s.")
        raise Refusal("no_contract", message % {"sponsor": clearing_agent, "agent": agent, "day": ends_on})
    began_on = min(
        agent.sponsorships.filter(clearing_agent=clearing_agent).values_list("starts_on", flat=True)
    )
    if stops_on < min(began_on, stamp.day):
        message = _("The contract holds from %(day)s, so it cannot have ended earlier.")
        raise Refusal("bad_period", message % {"day": began_on})
    stop_sponsorships(stamp, rows, ends_on)
    if by == clearing_agent and stops_on < ends_on:
        evidence = [
            (gettext_noop("Non-clearing agent"), agent),
            (gettext_noop("Notice given on"), stamp.day),
            (gettext_noop("Holds from"), stops_on),
        ]
        key = f"contract/{clearing_agent}/{agent}/{stops_on}"
        propose(stamp, clearing_agent, "603.II", calendar.add(stops_on, -1), evidence=evidence, key=key)
    return ends_on


@article("315")
@locked
def find_missing_limits(stamp: Stamp) -> None:
    """Propose a breach by each clearing agent that serves with no limit, unless its method is pending."""
    for contract in Contract.objects.filter(status=Decision.APPROVED, limit=None, starts_on__lte=stamp.day):
        agent, sponsor = contract.agent, contract.clearing_agent
        serves = Sponsorship.objects.in_force(stamp.day).filter(agent=agent, clearing_agent=sponsor).exists()
        serves = serves and Agent.objects.members_on(stamp.day).filter(pk=agent.pk).exists()
        excused = contract.method_pending and method_on(sponsor, stamp.day) is None
        if serves and not excused and not agent.limits.filter(clearing_agent=sponsor).exists():
            evidence = [(gettext_noop("Non-clearing agent"), agent), (gettext_noop("Contract"), contract)]
            deadline = business_calendar().add(stamp.day, -1)
            key = f"limit/{contract}"
            propose(stamp, sponsor, "603.XIII", deadline, evidence=evidence, key=key)
