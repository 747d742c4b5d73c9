"""From an application's approval to the agent's first day of business."""

from dataclasses import dataclass
from datetime import date

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents.models import Agent, Sponsorship
from ccvportal.common import audit, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import money_text
from ccvportal.common.outbox import THE_MARKET, Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.discipline.surveillance.duties import FilingKind
from ccvportal.discipline.surveillance.filings import open_filing
from ccvportal.ledger.accounts import Account, Kind
from ccvportal.ledger.balances import balance
from ccvportal.registry.applications import Status, require_status
from ccvportal.registry.member_file import accounts_on, officers_on, profile_of, require_since_application
from ccvportal.registry.models import Application, Officer
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.date_checks import require_near, require_past
from ccvportal.rulebook.parameters import parameters_on


@dataclass(frozen=True)
class Condition:
    code: str
    article: str
    text: str
    is_met: bool


def first_contribution(day: date) -> int:
    """Articles 205.VII and 430: an agent with no history owes the clearing fund's minimum."""
    return parameters_on(day).integer("clearing_fund_minimum")


def _clearing_conditions(agent: Agent, day: date) -> list[Condition]:
    owed = first_contribution(day)
    paid = balance(Account(agent.code, Kind.CLEARING_FUND))
    contribution = _("First contribution to the clearing fund: %(paid)s of %(owed)s") % {
        "paid": money_text(paid),
        "owed": money_text(owed),
    }
    has_limit = agent.limits.filter(clearing_agent=None, effective_at__date__lte=day).exists()
    return [
        Condition("share", "208", _("Its share of the CCV is subscribed"), bool(profile_of(agent).share)),
        Condition("contribution", "208", contribution, paid >= owed),
        Condition("limit", "307", _("The CCV's limit for it is in force by then"), has_limit),
    ]


@article("208", "211", "212", "216")
def conditions(application: Application, day: date) -> list[Condition]:
    """What must hold for an approved applicant to start on that day."""
    if (agent := application.agent) is None:
        return []
    represented = officers_on(agent, day).filter(capacity=Officer.Capacity.LEGAL_REPRESENTATIVE).exists()
    has_user = agent.memberships.filter(user__is_active=True).exists()
    common = [
        Condition("officer", "206, 214", _("It has a legal representative on file"), represented),
        Condition("accounts", "304", _("Its accounts at Indeval are on file"), bool(accounts_on(agent, day))),
        Condition("keys", "211", _("Its people have been given access"), has_user),
        Condition("tests", "212", _("Its systems have passed the tests"), bool(application.tested_on)),
    ]
    if application.clears:
        return common + _clearing_conditions(agent, day)
    sponsors = Agent.objects.members_on(day)
    sponsored = Sponsorship.objects.in_force(day).filter(agent=agent, clearing_agent__in=sponsors).exists()
    return [*common, Condition("contract", "216", _("A clearing contract is in force by then"), sponsored)]


def earliest_start(application: Application, today: date) -> date:
    """The first day on which an applicant can start: the next on which its limit or its contract holds."""
    calendar = business_calendar()
    days = [calendar.add(today, 1)]
    if application.agent and application.clears:
        limits = application.agent.limits.filter(clearing_agent=None)
        days += [moment.date() for moment in limits.datetimes("effective_at", "day")[:1]]
    elif application.agent:
        days += application.agent.sponsorships.filter(ends_on=None).dates("starts_on", "day")[:1]
    return calendar.on_or_after(max(days))


@locked
def record_tests(stamp: Stamp, application: Application, tested_on: date) -> None:
    require_status(application, Status.APPROVED)
    require_past(stamp, tested_on)
    require_since_application(application, tested_on)
    application.tested_on = tested_on
    application.save()
    audit.record(stamp, "application.tests", application, agent=application.code, tested_on=tested_on)


@article("208", "209", "216", "2013.XI")
@locked
def fix_start(stamp: Stamp, application: Application, starts_on: date) -> None:
    """Enter an applicant in the register, tell the market, and start the term of its first report."""
    require_status(application, Status.APPROVED)
    require_near(stamp, starts_on)
    if starts_on <= stamp.day or not business_calendar().is_business_day(starts_on):
        raise Refusal("bad_start", _("An agent starts on a business day after today."))
    if unmet := [each for each in conditions(application, starts_on) if not each.is_met]:
        wanting = "; ".join(f"{each.text} ({each.article})" for each in unmet)
        raise Refusal(
            "not_ready_to_start", _("It cannot start until these hold: %(list)s.") % {"list": wanting}
        )
    agent = Agent.objects.get(applications=application)
    agent.starts_on = starts_on
    agent.save(update_fields=["starts_on"])
    application.agent, application.status = agent, Status.ADMITTED
    application.save()
    if agent.clears:
        open_filing(stamp, agent, FilingKind.FIRST_RISK_REPORT, starts_on)
    audit.record(stamp, "agent.admit", application, agent=agent.code, starts_on=starts_on)
    notify(
        stamp,
        Topic.REGISTRY,
        "agent.admitted",
        THE_MARKET,
        gettext_noop("%(name)s (%(agent)s) starts on %(day)s as: %(role)s."),
        link=links.REGISTER,
        name=agent.name,
        agent=agent,
        role=agent.kind.label,
        day=starts_on,
    )
