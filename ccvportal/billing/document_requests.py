"""Certificates and historical reports, and what they cost (article 804)."""

from datetime import date

from django.core.files import File
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents.models import Agent
from ccvportal.billing import rules
from ccvportal.billing.models import DocumentRequest
from ccvportal.common import audit, documents, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import money_text
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.refusals import Refusal, require_reason
from ccvportal.common.roles import Role
from ccvportal.rulebook.parameters import parameters_on

Status = DocumentRequest.Status
MAX_REPROCESSING_DAYS = 3660


@article("804")
def fee_for(request: DocumentRequest, reprocessing_days: int = 0) -> int:
    """The fee of a document, at the tariffs of the day on which it was asked for."""
    tariff = parameters_on(request.requested_on)
    if request.is_certificate:
        return tariff.integer("fee_certificate")
    recent = rules.is_recent(request.first_day, request.requested_on)
    least = tariff.integer("fee_recent_report" if recent else "fee_old_report")
    return rules.report_fee(least, tariff.integer("fee_reprocessing_day"), reprocessing_days)


@locked
def request_document(
    stamp: Stamp, agent: Agent, kind: DocumentRequest.Kind, first_day: date, last_day: date, details: str = ""
) -> DocumentRequest:
    if not first_day <= last_day <= stamp.day:
        raise Refusal(
            "bad_period", _("Give a period whose first day comes first and that has already passed.")
        )
    request = DocumentRequest(
        number=f"D-{DocumentRequest.objects.count() + 1:05}",
        agent=agent,
        kind=DocumentRequest.Kind(kind),
        first_day=first_day,
        last_day=last_day,
        details=details,
        requested_on=stamp.day,
    )
    request.fee = fee_for(request)
    request.save()
    audit.record(stamp, "document.request", request, agent=agent.code, kind=kind, days=[first_day, last_day])
    message = gettext_noop("%(agent)s asks for a document (%(number)s).")
    notify(
        stamp,
        Topic.FEES,
        "document.requested",
        Role.OPERATIONS,
        message,
        link=links.DOCUMENT_REQUESTS,
        agent=agent,
        number=request,
    )
    return request


def _answer(stamp: Stamp, request: DocumentRequest, status: Status) -> None:
    request.refresh_from_db()
    if request.status != Status.REQUESTED:
        raise Refusal("already_decided", _("%(number)s has already been answered.") % {"number": request})
    request.status, request.answered_on = status, stamp.day


@locked
def deliver_document(stamp: Stamp, request: DocumentRequest, file: File, reprocessing_days: int = 0) -> None:
    _answer(stamp, request, Status.DELIVERED)
    if not 0 <= reprocessing_days <= MAX_REPROCESSING_DAYS:
        raise Refusal("bad_days", _("Days of reprocessing are a number from 0 to 3,660."))
    request.reprocessing_days = 0 if request.is_certificate else reprocessing_days
    request.fee = fee_for(request, reprocessing_days)
    request.document = documents.store_upload(stamp, file)
    request.save()
    code = request.agent.code
    audit.record(
        stamp, "document.deliver", request, agent=code, fee=request.fee, sha256=request.document.sha256
    )
    message = gettext_noop("The document %(number)s is ready. Its fee is %(fee)s plus VAT.")
    fee = money_text(request.fee)
    notify(
        stamp,
        Topic.FEES,
        "document.delivered",
        code,
        message,
        link=links.DOCUMENT_REQUESTS,
        number=request,
        fee=fee,
    )


@locked
def decline_document(stamp: Stamp, request: DocumentRequest, reason: str) -> None:
    _answer(stamp, request, Status.DECLINED)
    require_reason(reason)
    request.reason, request.fee = reason, 0
    request.save()
    code = request.agent.code
    audit.record(stamp, "document.decline", request, agent=code, reason=reason)
    message = gettext_noop("The request %(number)s was declined: %(reason)s")
    notify(
        stamp,
        Topic.FEES,
        "document.declined",
        code,
        message,
        link=links.DOCUMENT_REQUESTS,
        number=request,
        reason=reason,
    )
