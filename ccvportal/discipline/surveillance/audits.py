"""Special audits of a clearing agent, ordered by the Audit Committee (513)."""

from django.core.files import File
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents.models import Agent
from ccvportal.common import audit, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.documents import store_upload
from ccvportal.common.lock import locked
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import Role
from ccvportal.discipline.models import Filing, SpecialAudit
from ccvportal.discipline.surveillance.duties import FilingKind
from ccvportal.discipline.texts import required_text


def _announce(stamp: Stamp, special: SpecialAudit, action: str, message: str) -> None:
    audit.record(stamp, f"special_audit.{action}", special.reference, agent=special.agent.code)
    to = [special.agent.code, Role.DIRECTOR_GENERAL]
    values = {"reference": special.reference, "link": links.SPECIAL_AUDIT.format(special.reference)}
    notify(stamp, Topic.FILINGS, f"special_audit.{action}", to, message, **values)


@article("513")
@locked
def order_audit(stamp: Stamp, agent: Agent, ground: SpecialAudit.Ground, programme: str) -> SpecialAudit:
    if not agent.clears:
        raise Refusal(
            "not_applicable", _("Article %(code)s applies only to clearing agents.") % {"code": "513"}
        )
    opinions = Filing.objects.filter(agent=agent, kind=FilingKind.AUDITORS_OPINION).exclude(delivered_at=None)
    if ground == SpecialAudit.Ground.OPINION and not opinions.exists():
        message = _(
            "%(agent)s has delivered no external auditor's opinion, so article 513.II does not apply."
        )
        raise Refusal("no_opinion", message % {"agent": agent})
    special = SpecialAudit.objects.create(
        reference=f"{agent.code}-513-{SpecialAudit.objects.filter(agent=agent).count() + 1}",
        agent=agent,
        ground=SpecialAudit.Ground(
            required_text(ground if ground in SpecialAudit.Ground.values else "", "513")
        ),
        programme=required_text(programme, "513"),
        ordered_at=stamp.at,
        ordered_by=stamp.actor,
    )
    _announce(
        stamp, special, "order", gettext_noop("The Audit Committee ordered special audit %(reference)s.")
    )
    return special


@locked
def conclude_audit(
    stamp: Stamp, reference: str, findings: str, upload: "File[bytes] | None" = None
) -> SpecialAudit:
    if not (special := SpecialAudit.objects.filter(reference=reference, concluded_at=None).first()):
        raise Refusal(
            "no_open_audit", _("There is no open special audit %(reference)s.") % {"reference": reference}
        )
    special.findings, special.concluded_at = required_text(findings, "513"), stamp.at
    special.report = store_upload(stamp, upload) if upload else None
    special.save()
    _announce(stamp, special, "conclude", gettext_noop("Special audit %(reference)s was concluded."))
    return special
