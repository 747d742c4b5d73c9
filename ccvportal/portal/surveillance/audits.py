"""Special audits (513). The Audit Committee acts through the auditor's role."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.http import Http404, HttpResponseBase
from django.utils.translation import gettext_lazy as _

from ccvportal.common import documents
from ccvportal.common.clock import Stamp
from ccvportal.common.roles import Role
from ccvportal.discipline.models import SpecialAudit
from ccvportal.discipline.surveillance import audits
from ccvportal.portal.cases.steps import document_field, long_text
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import AgentCode, Choice, Code, Instant, LongText, Text
from ccvportal.web.fields import AgentField
from ccvportal.web.listings import Listing
from ccvportal.web.pages import Download, Page
from ccvportal.web.routes import Nav, Route, Section, Words, url
from ccvportal.web.screens import show_all
from ccvportal.web.viewer import AGENTS

AUDITORS = frozenset({Role.AUDITOR})
INSIDERS = AUDITORS | {Role.DIRECTOR_GENERAL, Role.AUTHORITY}
COLUMNS = (
    Choice("ground", _("Ground"), choices=SpecialAudit.Ground),
    Instant("ordered_at", _("Ordered at")),
    Instant("concluded_at", _("Concluded at")),
)


def _address(special: SpecialAudit) -> str:
    return url("special-audit", reference=special.reference)


class OnAudit(Route[SpecialAudit]):
    roles = INSIDERS | AGENTS

    def load(self) -> SpecialAudit:
        return self.viewer.find(
            SpecialAudit.objects, "agent", own_only=True, reference=self.kwargs["reference"]
        )


class SpecialAudits(Listing[SpecialAudit]):
    name, path, title = "special-audits", "surveillance/audits/", _("Special audits")
    roles, owner, own_only, buttons = INSIDERS | AGENTS, "agent", True, ("order-special-audit",)
    nav = Nav(Section.COMPLIANCE, 30, roles=INSIDERS)
    empty = _("There is no special audit to show.")
    api_fields = [Code("reference", _("Reference")), *COLUMNS]
    columns = show_all(links={"reference": _address})

    def waiting(self) -> list[QuerySet[Any, Any]]:
        return [self.viewer.scope(SpecialAudit.objects.filter(concluded_at=None), "agent", own_only=True)]

    def rows(self) -> Iterable[SpecialAudit]:
        return SpecialAudit.objects.all()


class SpecialAuditPage(OnAudit, Page[SpecialAudit]):
    name, path, title = "special-audit", "surveillance/audits/<str:reference>/", _("Special audit")
    parent, buttons = "special-audits", ("conclude-special-audit",)
    api_fields = [
        Code("reference", _("Reference")),
        AgentCode(),
        *COLUMNS,
        Text("report", _("Document"), "report__name"),
        LongText("programme", _("Audit programme")),
        LongText("findings", _("Findings")),
    ]
    fields = show_all(links={"report": lambda row: f"{_address(row)}report/"})


class SpecialAuditReport(OnAudit, Download[SpecialAudit]):
    name, path, title = "special-audit-report", "surveillance/audits/<str:reference>/report/", _("Document")

    def file(self) -> HttpResponseBase:
        if not self.object.report:
            raise Http404
        return documents.serve(self.object.report, allowed=self.viewer.sees(self.object.agent, own_only=True))


class OrderForm(forms.Form):
    agent = AgentField()
    ground = forms.ChoiceField(label=_("Ground"), choices=SpecialAudit.Ground.choices)
    programme = long_text(_("Audit programme"))


class OrderAudit(Action):
    name, path, title = "order-special-audit", "surveillance/order-audit/", _("Order a special audit")
    roles, parent, form_class = AUDITORS, "special-audits", OrderForm
    api_fields = [
        Code("reference", _("Reference")),
    ]

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        special = audits.order_audit(stamp, data["agent"], data["ground"], data["programme"])
        return Done(_("The audit was ordered, and the agent was told."), _address(special), special)


class FindingsForm(forms.Form):
    findings = long_text(_("Findings"))
    upload = document_field()


class ConcludeAudit(OnAudit, Action[SpecialAudit]):
    name, path = "conclude-special-audit", "surveillance/audits/<str:reference>/conclude/"
    title, roles, parent, form_class = _("Conclude the audit"), AUDITORS, "special-audit", FindingsForm

    def available(self) -> bool:
        return self.object.concluded_at is None

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Words:
        audits.conclude_audit(stamp, self.object.reference, data["findings"], data["upload"])
        return _("The audit was concluded. If it found a breach, propose it to the director general.")
