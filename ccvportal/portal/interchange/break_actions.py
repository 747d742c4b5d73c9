"""What staff do with a break: explain it, compare again, clear it, or have the capital bear it."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.common.clock import Stamp
from ccvportal.interchange.depository.reconciliation.breaks import can_be_borne, explain_break
from ccvportal.interchange.depository.reconciliation.queries import under_review
from ccvportal.interchange.depository.reconciliation.receiving import reconcile_again
from ccvportal.interchange.models import Break
from ccvportal.portal.interchange import commands
from ccvportal.portal.interchange.breaks import OfABreak, State
from ccvportal.web.actions import Action
from ccvportal.web.commands import Facts
from ccvportal.web.fields import ReasonField
from ccvportal.web.routes import Words
from ccvportal.web.viewer import DESK, OPERATIONS


class BreakAction(OfABreak, Action[Break]):
    roles = OPERATIONS
    parent = "break"

    def facts(self) -> Facts:
        return commands.break_facts(self.object)


class ExplanationForm(forms.Form):
    explanation = ReasonField(label=_("Explanation"))


class ExplainBreak(BreakAction):
    name = "explain-break"
    path = "reconciliation/<int:folio>/explain/"
    title = _("Explain it")
    button_style = "primary"
    form_class = ExplanationForm

    def available(self) -> bool:
        return self.object.state != State.CLEARED

    def initial(self) -> dict[str, Any]:
        return {"explanation": self.object.explanation}

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Words:
        explain_break(stamp, self.object, data["explanation"])
        return _("The explanation is saved.")


class CompareAgain(BreakAction):
    name = "compare-again"
    path = "reconciliation/<int:folio>/compare/"
    title = _("Compare again")
    lede = _(
        "Sets that day's statements against the books afresh, as after adding a security. It moves nothing."
    )
    atomic = False

    def available(self) -> bool:
        return self.object.state != State.CLEARED

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Words:
        reconcile_again(stamp, self.object.last_seen)
        self.object.refresh_from_db()
        if self.object.ended_by_itself:
            return _("The break has ended.")
        if under_review(self.object.last_seen).exists():
            return _("That day is still being reconciled. Look at the break again in a few minutes.")
        return _("The break still stands.")


class ClearBreak(BreakAction):
    name = "clear-break"
    path = "reconciliation/<int:folio>/clear/"
    title = pgettext_lazy("break", "Clear it")
    lede = _(
        "This moves no cash or shares. "
        "While the statement still shows the difference, it takes a second person."
    )
    second_person = True
    approvers = DESK

    def available(self) -> bool:
        return self.object.state == State.EXPLAINED

    def needs_second_person(self, data: dict[str, Any]) -> bool:
        return self.object.gone_on is None

    def facts(self) -> Facts:
        return commands.explained_break_facts(self.object)

    def command(self, data: dict[str, Any]) -> commands.ClearBreak:
        return commands.ClearBreak(self.object)


class BearBreak(BreakAction):
    name = "bear-break"
    path = "reconciliation/<int:folio>/charge/"
    title = _("Charge it to the capital")
    lede = _(
        "For cash that is gone for good, such as a bank's fee. The CCV's capital bears it, "
        "and the break is cleared."
    )
    form_class = ExplanationForm
    second_person = True
    approvers = DESK

    def available(self) -> bool:
        return can_be_borne(self.object)

    def initial(self) -> dict[str, Any]:
        return {"explanation": self.object.explanation}

    def command(self, data: dict[str, Any]) -> commands.BearBreak:
        return commands.BearBreak(self.object, -self.object.difference, data["explanation"])
