"""Bringing a breach to the director general: by staff, or by another agent's complaint (623)."""

from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.common.roles import Role
from ccvportal.discipline.cases.breaches import put_forward
from ccvportal.portal.cases import vocabulary
from ccvportal.portal.cases.lists import reader_of
from ccvportal.portal.cases.steps import document_field, long_text
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import Code
from ccvportal.web.fields import AgentField
from ccvportal.web.viewer import DESK


class BreachForm(forms.Form):
    agent = AgentField(anyone=True)
    infraction = forms.CharField(label=_("Infraction"), required=False, max_length=16)
    day = forms.DateField(label=_("Day of the breach"))
    facts = long_text(_("The facts"), help_text=_("What happened, and whose interests it harms."))
    upload = document_field()


class PutForward(Action):
    parent, form_class = "cases", BreachForm
    api_fields = [
        Code("number", _("Case")),
    ]

    def adjust(self, form: Any) -> None:
        today = clock.today()
        choices = [("", _("Leave it to the director general")), *vocabulary.infraction_choices(today)]
        form.fields["infraction"].widget = forms.Select(choices=choices)
        # Only members are offered, since who has applied is not public (article 204).
        form.fields["agent"].queryset = form.fields["agent"].queryset.filter(starts_on__lte=today)

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        what = (data["agent"], data["infraction"], data["day"], data["facts"], data["upload"])
        case = put_forward(stamp, *what, complainant=self.viewer.agent)
        address = vocabulary.case_url(case) if reader_of(self.viewer).find(case.number) else ""
        return Done(
            gettext("Case %(number)s is with the director general.") % {"number": case.number}, address, case
        )


class ProposeBreach(PutForward):
    name, path, title = "propose-breach", "discipline/propose/", _("Propose a breach")
    lede = _("For what the system cannot detect. From here on, only the people named in article 625 see it.")
    roles = DESK | {Role.DIRECTOR_GENERAL, Role.AUDITOR}


class BringComplaint(PutForward):
    name, path, title = "bring-complaint", "discipline/complain/", _("Bring a complaint")
    lede = _(
        "Against another agent (623). The CCV investigates in confidence, and tells you when it has finished."
    )
    roles = frozenset({Role.SIGNATORY})
