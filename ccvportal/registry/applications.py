"""From an application to its approval."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

from django.core.files import File
from django.db.models import Q
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.access.administration import shut_out
from ccvportal.agents import members
from ccvportal.agents.models import Agent, Sponsorship
from ccvportal.common import audit, documents, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.models import User
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.refusals import Refusal, require_reason
from ccvportal.common.roles import Role
from ccvportal.registry.accreditation import end_with_power
from ccvportal.registry.checklists import Requirement, checklist
from ccvportal.registry.contracts import decline_contract, stop_sponsorships
from ccvportal.registry.member_file import Details, require_own_identifiers, require_since_application
from ccvportal.registry.models import Application, Contract, Decision, Profile, Submission
from ccvportal.registry.petitions import next_number
from ccvportal.rulebook.date_checks import require_past
from guarantees.collateral.withdrawals import return_funds

Status = Application.Status
Review = Submission.Status


@dataclass(frozen=True)
class Item:
    """A line of an application's checklist, and the last thing that happened to it."""

    requirement: Requirement
    latest: Submission | None

    @property
    def status(self) -> str:
        return self.latest.status if self.latest else Review.MISSING

    @property
    def is_met(self) -> bool:
        return self.status in (Review.ACCEPTED, Review.NOT_APPLICABLE)


def items_of(application: Application) -> dict[str, Item]:
    latest = {row.article: row for row in application.submissions.select_related("document").order_by("id")}
    wanted = checklist(clears=application.clears)
    return {article: Item(requirement, latest.get(article)) for article, requirement in wanted.items()}


def approver_of(application: Application) -> Role:
    """The board authorises a clearing agent (208); the director general accredits any other (216)."""
    return Role.BOARD if application.clears else Role.DIRECTOR_GENERAL


def require_status(application: Application, *statuses: Status) -> None:
    application.refresh_from_db()
    if application.status not in statuses:
        message = _("This step does not fit the application %(number)s, whose state is “%(status)s”.")
        values = {"number": application, "status": application.get_status_display()}
        raise Refusal("out_of_order", message % values)


def _code_taken(code: str) -> Refusal:
    return Refusal("agent_exists", _("The code %(code)s is already taken.") % {"code": code})


def _returning_applicant(code: str, rfc: str) -> Agent | None:
    """The agent that has this code and never started. Only the same institution may take it up again."""
    if (agent := Agent.objects.filter(code__iexact=code).first()) is None:
        return None
    if agent.code != code or agent.starts_on:
        raise _code_taken(code)
    if agent.applications.exclude(rfc=rfc).exists():
        message = _("The code %(code)s belongs to an earlier applicant with another RFC. Use another code.")
        raise Refusal("agent_exists", message % {"code": code})
    return agent


def _dismiss_people(stamp: Stamp, agent: Agent) -> None:
    """Who acted for an earlier application may have left since, so keys and powers are given afresh (211)."""
    for user in User.objects.filter(membership__agent=agent, is_active=True):
        shut_out(stamp.actor, user)
    for officer in agent.officers.filter(ends_on=None):
        officer.ends_on = stamp.day
        officer.save()
        end_with_power(stamp, officer, stamp.at)


@locked
def receive_application(
    stamp: Stamp, code: str, name: str, kind: Agent.Kind, details: Details, *, in_group: bool = False
) -> Application:
    members.check_identity(code, name)
    details = details.cleaned()
    if Application.objects.filter(status__in=[Status.IN_REVIEW, Status.APPROVED], code__iexact=code).exists():
        raise _code_taken(code)
    _returning_applicant(code, details.rfc)
    require_own_identifiers(details.rfc, details.lei, code)
    application = Application.objects.create(
        number=next_number(Application, "S"),
        code=code,
        name=name,
        kind=Agent.Kind(kind),
        in_group=in_group,
        received_on=stamp.day,
        **vars(details),
    )
    audit.record(stamp, "application.receive", application, code=code, name=name, kind=kind, **vars(details))
    return application


def _item(application: Application, article: str) -> Item:
    if (item := items_of(application).get(article)) is None:
        message = _("%(article)s is not on this application's checklist.")
        raise Refusal("unknown_requirement", message % {"article": article})
    return item


@locked
def hand_in(stamp: Stamp, application: Application, article: str, file: File) -> None:
    """File a document for one requirement.

    A new copy replaces the one before, which stays on file, and has to be reviewed afresh.
    """
    require_status(application, Status.IN_REVIEW)
    _item(application, article)
    document = documents.store_upload(stamp, file)
    application.submissions.create(
        article=article, status=Review.RECEIVED, document=document, at=stamp.at, author=stamp.actor
    )
    audit.record(stamp, "application.hand_in", application, article=article, sha256=document.sha256)


@locked
def review(
    stamp: Stamp, application: Application, articles: Collection[str], verdict: Review, note: str = ""
) -> None:
    """Accept or return documents, or find that they do not apply."""
    require_status(application, Status.IN_REVIEW)
    if verdict not in (Review.ACCEPTED, Review.RETURNED, Review.NOT_APPLICABLE):
        raise Refusal("bad_verdict", _("A document is accepted, returned or found not to apply."))
    if verdict == Review.RETURNED:
        require_reason(note)
    for code in articles:
        item = _item(application, code)
        document = item.latest.document if item.latest else None
        if verdict == Review.NOT_APPLICABLE and not item.requirement.optional:
            message = _("Article %(article)s always applies. Ask the applicant for the document.")
            raise Refusal("requirement_applies", message % {"article": code})
        if verdict != Review.NOT_APPLICABLE and document is None:
            message = _("Nothing has been handed in for %(article)s yet.")
            raise Refusal("document_missing", message % {"article": code})
        application.submissions.create(
            article=code, status=verdict, document=document, note=note, at=stamp.at, author=stamp.actor
        )
    audit.record(
        stamp, "application.review", application, articles=list(articles), verdict=verdict, note=note
    )
    if all(item.is_met for item in items_of(application).values()):
        message = gettext_noop("The file of the applicant %(name)s is complete and awaits your decision.")
        to, link = approver_of(application), links.APPLICATION.format(application)
        notify(stamp, Topic.REGISTRY, "application.complete", to, message, link=link, name=application.name)


@article("206", "214")
@locked
def approve(stamp: Stamp, application: Application, role: Role, decided_on: date, minute: str) -> Agent:
    """The applicant becomes an agent that can be given users and funds, but cannot trade yet."""
    require_status(application, Status.IN_REVIEW)
    if role != approver_of(application):
        message = _("The board authorises clearing agents (208), and the director general the others (216).")
        raise Refusal("wrong_role", message)
    if unmet := [article for article, item in items_of(application).items() if not item.is_met]:
        message = _("The file is not complete. Still to be accepted: %(articles)s.")
        raise Refusal("file_incomplete", message % {"articles": ", ".join(unmet)})
    require_past(stamp, decided_on)
    require_since_application(application, decided_on)
    require_own_identifiers(application.rfc, application.lei, application.code)
    code, name, kind = application.code, application.name, application.kind
    if agent := _returning_applicant(code, application.rfc):
        _dismiss_people(stamp, agent)
    agent = agent or members.add_agent(stamp, code, name, kind, starts_on=None)
    agent.name, agent.kind, agent.in_group, agent.ends_on = name, kind, application.in_group, None
    agent.save()
    entry = {**vars(Details.of(application)), "authorised_on": decided_on, "share": ""}
    Profile.objects.update_or_create(agent=agent, defaults=entry)
    application.agent, application.status, application.resolution = agent, Status.APPROVED, minute
    application.save()
    audit.record(stamp, "application.approve", application, agent=code, decided_on=decided_on, minute=minute)
    message = gettext_noop("%(name)s was approved. Its start can now be prepared.")
    to = (Role.OPERATIONS, Role.RISK, Role.CCV_ADMINISTRATOR)
    notify(
        stamp,
        Topic.REGISTRY,
        "application.approved",
        to,
        message,
        link=links.APPLICATION.format(application),
        name=name,
    )
    return agent


@locked
def close_application(stamp: Stamp, application: Application, reason: str) -> None:
    """Close an application that was declined, or that the applicant gave up."""
    require_status(application, Status.IN_REVIEW, Status.APPROVED)
    require_reason(reason)
    application.status, application.resolution = Status.CLOSED, reason
    application.save()
    if application.agent:
        _wind_up(stamp, application.agent, reason)
    audit.record(stamp, "application.close", application, reason=reason)


def _wind_up(stamp: Stamp, agent: Agent, reason: str) -> None:
    """Undo what an approval began: its contracts and its users' access end, and its deposits go back."""
    either_party = Q(agent=agent) | Q(clearing_agent=agent)
    for contract in Contract.objects.filter(either_party, status=Decision.PENDING):
        decline_contract(stamp, contract, reason)
    stop_sponsorships(stamp, Sponsorship.objects.filter(either_party), stamp.day)
    return_funds(stamp, agent)
    agent.ends_on = stamp.day
    agent.save(update_fields=["ends_on"])
