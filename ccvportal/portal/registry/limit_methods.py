"""Submitting a limit method, and the director general's answer (articles 311 and 312)."""

from collections.abc import Iterable, Sequence
from typing import Any, ClassVar

from django import forms
from django.utils.translation import gettext_lazy as _

from ccvportal.common import clock, documents
from ccvportal.common.clock import Stamp
from ccvportal.portal.registry import commands, petitions
from ccvportal.portal.registry.contracts import TABS
from ccvportal.portal.registry.forms import ReasonForm
from ccvportal.portal.registry.roles import DIRECTOR, SIGNATORIES
from ccvportal.registry import limit_methods
from ccvportal.registry.models import LimitMethod
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import Column, Day
from ccvportal.web.fields import UploadField
from ccvportal.web.listings import Listing
from ccvportal.web.routes import Link
from ccvportal.web.viewer import READERS


class LimitMethods(Listing[LimitMethod]):
    name = "limit-methods"
    path = "limit-methods/"
    title = _("Limit methods")
    lede = _("How each clearing agent works out the limits of those that it clears for (article 311).")
    roles = READERS
    tabs = TABS
    buttons = ("submit-limit-method",)
    owner = "agent"
    own_only = True
    empty = _("No method has been submitted.")
    api_fields = [
        petitions.NUMBER,
        petitions.SUBMITTED,
        Day("applies_from", _("Holds from")),
        petitions.DECISION,
        petitions.ANSWER,
    ]

    def rows(self) -> Iterable[LimitMethod]:
        return LimitMethod.objects.all()

    def row_buttons(self, row: LimitMethod) -> Iterable[Link]:
        values = {"number": row.number}
        yield Link("limit-method-file", values)
        if row.is_pending:
            yield Link("approve-limit-method", values, _("Approve"))
            yield Link("decline-limit-method", values, _("Decline"))


class MethodForm(forms.Form):
    file = UploadField(accept=documents.ACCEPT)
    applies_from = forms.DateField(
        label=_("Holds from"), help_text=_("At least ten business days from today.")
    )


class ClearingAgentAction(Action):
    roles = SIGNATORIES
    on_behalf = True
    button_style = "primary"
    api_fields: ClassVar[Sequence[Column]] = [petitions.NUMBER]

    def available(self) -> bool:
        return self.viewer.agent is None or self.viewer.agent.clears


class SubmitMethod(ClearingAgentAction):
    name = "submit-limit-method"
    path = "limit-methods/submit/"
    title = _("Submit a method")
    parent = "limit-methods"
    form_class = MethodForm

    def initial(self) -> dict[str, Any]:
        return {"applies_from": limit_methods.earliest_use(clock.today())}

    def command(self, data: dict[str, Any]) -> commands.SubmitLimitMethod:
        return commands.SubmitLimitMethod(self.agent, data["file"], data["applies_from"])


class MethodAnswer(petitions.Answer[LimitMethod]):
    roles = DIRECTOR
    parent = "limit-methods"
    model = LimitMethod


class ApproveMethod(MethodAnswer):
    name = "approve-limit-method"
    path = "limit-methods/<str:number>/approve/"
    title = _("Approve the method")
    lede = _("You find that it meets the Risk Committee's criteria (article 312).")

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        limit_methods.decide_method(stamp, self.object, approved=True)
        return self.done()


class DeclineMethod(MethodAnswer):
    name = "decline-limit-method"
    path = "limit-methods/<str:number>/decline/"
    title = _("Decline the request")
    form_class = ReasonForm
    button_style = "danger"

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        limit_methods.decide_method(stamp, self.object, approved=False, answer=data["reason"])
        return self.done()


class MethodFile(petitions.PetitionFile[LimitMethod]):
    name = "limit-method-file"
    path = "limit-methods/<str:number>/file/"
    parent = "limit-methods"
    model = LimitMethod
