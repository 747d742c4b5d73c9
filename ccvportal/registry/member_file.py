"""Keeping a member's file up to date: particulars, officers and accounts."""

from dataclasses import dataclass, fields, replace
from datetime import date

from django.core.files import File
from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents import members
from ccvportal.agents.models import Agent
from ccvportal.common import audit, documents, facts, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp, instant
from ccvportal.common.lock import locked
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import Role
from ccvportal.custody.accounts.members import AccountsRegistered, MemberAccounts
from ccvportal.custody.accounts.numbers import clean_cash_account, clean_depository_number
from ccvportal.custody.accounts.own import OwnAccounts
from ccvportal.custody.accounts.rules import number_key
from ccvportal.custody.models import DepositoryAccounts
from ccvportal.discipline.cases.breaches import propose
from ccvportal.discipline.surveillance.duties import FilingKind
from ccvportal.discipline.surveillance.filings import open_filing
from ccvportal.registry.accreditation import end_with_power
from ccvportal.registry.identifiers import clean_lei, clean_rfc
from ccvportal.registry.models import Application, Officer, Profile
from ccvportal.registry.models.member_file import Particulars
from ccvportal.registry.petitions import next_number
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.date_checks import require_near, require_past


@dataclass(frozen=True)
class Details:
    rfc: str
    lei: str
    address: str
    phone: str
    email: str

    @classmethod
    def of(cls, row: Particulars) -> "Details":
        return cls(*(getattr(row, field.name) for field in fields(cls)))

    def cleaned(self) -> "Details":
        return replace(self, rfc=clean_rfc(self.rfc), lei=clean_lei(self.lei))


@dataclass(frozen=True)
class Numbers:
    """An agent's numbers at Indeval. Only one that makes early deliveries has a guarantee account (303)."""

    identifier: str
    folio: str
    cash_account: str
    securities_account: str
    guarantee_account: str = ""

    def cleaned(self) -> "Numbers":
        return Numbers(
            clean_depository_number(self.identifier),
            clean_depository_number(self.folio),
            clean_cash_account(self.cash_account),
            clean_depository_number(self.securities_account),
            self.guarantee_account and clean_depository_number(self.guarantee_account),
        )


def profile_of(agent: Agent) -> Profile:
    return Profile.objects.filter(agent=agent).first() or Profile(agent=agent)


def officers_on(agent: Agent, day: date) -> QuerySet[Officer]:
    return agent.officers.filter(Q(ends_on=None) | Q(ends_on__gt=day), starts_on__lte=day)


def accounts_on(agent: Agent, day: date) -> DepositoryAccounts | None:
    """The numbers that settlement uses on that day: those of the latest notice that holds by then."""
    return agent.depository_accounts.filter(starts_on__lte=day).order_by("id").last()


def require_own_identifiers(rfc: str, lei: str, code: str) -> None:
    """Refuse an RFC or an LEI that a member or an applicant has under another code. Empty ones pass."""
    under_way = Application.objects.filter(
        status__in=[Application.Status.IN_REVIEW, Application.Status.APPROVED]
    )
    current = Q(agent__starts_on__isnull=False) | Q(agent__in=under_way.values("agent"))
    profiles = Profile.objects.filter(current, agent__ends_on=None).exclude(agent__code=code)
    # From its approval on, an applicant's particulars are those of its file.
    applicants = under_way.filter(agent=None).exclude(code=code)
    if rfc and (profiles.filter(rfc=rfc).exists() or applicants.filter(rfc=rfc).exists()):
        raise Refusal(
            "rfc_exists", _("A member or another applicant already has the RFC %(rfc)s.") % {"rfc": rfc}
        )
    if lei and (profiles.filter(lei=lei).exists() or applicants.filter(lei=lei).exists()):
        raise Refusal(
            "lei_exists", _("A member or another applicant already has the LEI %(lei)s.") % {"lei": lei}
        )


def require_since_application(application: Application, day: date) -> None:
    if day < application.received_on:
        message = _("The application was received on %(day)s, so this cannot be earlier.")
        raise Refusal("before_application", message % {"day": application.received_on})


def _was_member(agent: Agent, day: date) -> bool:
    return Agent.objects.members_on(day).filter(pk=agent.pk).exists()


def _file_notice(stamp: Stamp, agent: Agent, kind: FilingKind, changed_on: date) -> None:
    """Count a change to the file as the notice of article 507, which is late after five business days."""
    if _was_member(agent, changed_on):
        open_filing(stamp, agent, kind, changed_on, delivered=True)


@article("507.I", "507.IV")
@locked
def change_details(stamp: Stamp, agent: Agent, details: Details, changed_on: date) -> None:
    require_past(stamp, changed_on)
    require_near(stamp, changed_on)
    profile, details = profile_of(agent), details.cleaned()
    changes = {name: value for name, value in vars(details).items() if getattr(profile, name) != value}
    if not changes:
        raise Refusal("no_change", _("These are the particulars already on file."))
    require_own_identifiers(changes.get("rfc", ""), changes.get("lei", ""), agent.code)
    # Filling in a blank completes the file; it is not a change to be notified.
    replaced = {name for name in changes if getattr(profile, name)}
    for name, value in changes.items():
        setattr(profile, name, value)
    profile.save()
    audit.record(stamp, "agent.details", agent, agent=agent.code, changed_on=changed_on, **changes)
    if replaced:
        kind = FilingKind.OFFICES if replaced & {"address", "phone"} else FilingKind.APPLICATION_DATA
        _file_notice(stamp, agent, kind, changed_on)


def _check_authorisation(agent: Agent, authorised_on: date) -> None:
    """An agent that was loaded from a file has no application, and its start may be only the portal's."""
    if (application := agent.applications.order_by("id").last()) is None:
        return
    require_since_application(application, authorised_on)
    if agent.starts_on and authorised_on > agent.starts_on:
        message = _("It started on %(day)s, so it cannot have been authorised later.")
        raise Refusal("after_start", message % {"day": agent.starts_on})


@locked
def amend_entry(
    stamp: Stamp, agent: Agent, *, name: str, authorised_on: date | None, share: str, in_group: bool
) -> None:
    """Change the parts of an agent's entry that only the keeper of the register writes."""
    members.check_identity(agent.code, name)
    if authorised_on:
        require_past(stamp, authorised_on)
        if authorised_on != profile_of(agent).authorised_on:
            _check_authorisation(agent, authorised_on)
    if share and not agent.clears:
        raise Refusal("not_a_clearing_agent", _("Only a clearing agent holds a share of the CCV."))
    holders = Profile.objects.filter(share=share, agent__ends_on=None).exclude(agent=agent)
    if share and holders.exists():
        raise Refusal("share_taken", _("Another agent holds the share %(share)s.") % {"share": share})
    agent.name, agent.in_group = name, in_group
    agent.save(update_fields=["name", "in_group"])
    entry = {"authorised_on": authorised_on, "share": share}
    Profile.objects.update_or_create(agent=agent, defaults=entry)
    audit.record(stamp, "agent.entry", agent, agent=agent.code, name=name, in_group=in_group, **entry)


@locked
def add_officer(
    stamp: Stamp,
    agent: Agent,
    name: str,
    post: str,
    capacity: Officer.Capacity,
    starts_on: date,
    powers: File | None = None,
) -> Officer:
    require_past(stamp, starts_on)
    if agent.officers.filter(name__iexact=name, capacity=capacity, ends_on=None).exists():
        raise Refusal("officer_exists", _("%(name)s is already on file in that capacity.") % {"name": name})
    is_change = agent.officers.exists()
    officer = agent.officers.create(
        number=next_number(Officer, "F"),
        name=name,
        post=post,
        capacity=Officer.Capacity(capacity),
        starts_on=starts_on,
        document=documents.store_upload(stamp, powers) if powers else None,
    )
    audit.record(stamp, "officer.add", officer.number, agent=agent.code, name=name, capacity=capacity)
    if is_change:
        _file_notice(stamp, agent, FilingKind.APPLICATION_DATA, starts_on)
    return officer


@locked
def remove_officer(stamp: Stamp, officer: Officer, ends_on: date) -> None:
    officer.refresh_from_db()
    require_past(stamp, ends_on)
    require_near(stamp, ends_on)
    if officer.ends_on or ends_on < officer.starts_on:
        raise Refusal("bad_period", _("A power ends once, and not before it began."))
    others = officer.agent.officers.filter(capacity=officer.capacity, ends_on=None).exclude(pk=officer.pk)
    if officer.capacity == Officer.Capacity.LEGAL_REPRESENTATIVE and not others.exists():
        message = _("Notices are served on a legal representative. Add the new one before removing the last.")
        raise Refusal("last_representative", message)
    officer.ends_on = ends_on
    officer.save()
    end_with_power(stamp, officer, instant(ends_on))
    audit.record(stamp, "officer.remove", officer.number, agent=officer.agent.code, ends_on=ends_on)
    _file_notice(stamp, officer.agent, FilingKind.APPLICATION_DATA, ends_on)


def _replaces_accounts(agent: Agent, day: date) -> bool:
    return agent.depository_accounts.exists() and _was_member(agent, day)


def accounts_start(agent: Agent, changes_on: date, today: date) -> date:
    """The day from which numbers notified today would be used."""
    return (
        max(changes_on, business_calendar().add(today, 1)) if _replaces_accounts(agent, today) else changes_on
    )


def _require_own_numbers(agent: Agent, numbers: Numbers, day: date) -> None:
    """An account has one owner, since a payment is credited to the agent whose account it came from."""
    given = list(filter(None, (numbers.cash_account, numbers.securities_account, numbers.guarantee_account)))
    own, members = OwnAccounts(day), MemberAccounts(day, given)
    for number in given:
        if own.purposes(number) or members.holders([number_key(number)]) - {agent.code}:
            message = _("The account %(number)s is registered to another agent, or to the CCV.")
            raise Refusal("account_taken", message % {"number": number})


@article("304", "306")
@locked
def notify_accounts(stamp: Stamp, agent: Agent, numbers: Numbers, changes_on: date) -> DepositoryAccounts:
    """Record an agent's new numbers at Indeval. The old ones serve until a business day after the notice."""
    numbers, calendar = numbers.cleaned(), business_calendar()
    for other in Agent.objects.filter(ends_on=None, depository_accounts__folio=numbers.folio).exclude(
        pk=agent.pk
    ):
        held = (accounts_on(other, day) for day in (stamp.day, date.max))
        if any(row and (row.identifier, row.folio) == (numbers.identifier, numbers.folio) for row in held):
            raise Refusal("account_taken", _("That identifier and folio belong to another agent."))
    _require_own_numbers(agent, numbers, stamp.day)
    if changes_on > stamp.day or _replaces_accounts(agent, stamp.day):
        require_near(stamp, changes_on)
    starts_on = accounts_start(agent, changes_on, stamp.day)
    row = agent.depository_accounts.create(
        starts_on=starts_on, notified_at=stamp.at, author=stamp.actor, **vars(numbers)
    )
    audit.record(stamp, "agent.accounts", agent, agent=agent.code, starts_on=starts_on, **vars(numbers))
    message = gettext_noop("The accounts of %(agent)s at Indeval change on %(day)s.")
    to, link = (agent.code, Role.OPERATIONS), links.AGENT.format(agent)
    notify(stamp, Topic.REGISTRY, "agent.accounts", to, message, link=link, agent=agent, day=starts_on)
    if starts_on > changes_on:
        evidence = [(gettext_noop("Notice given on"), stamp.day), (gettext_noop("Holds from"), changes_on)]
        key = f"accounts/{agent}/{changes_on}"
        propose(stamp, agent, "603.IV", calendar.add(changes_on, -1), evidence=evidence, key=key)
    facts.record(AccountsRegistered(stamp, agent.code))
    return row
