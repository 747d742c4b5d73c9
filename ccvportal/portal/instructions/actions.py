"""What staff do about an instruction. Whatever could pay it twice, or elsewhere, needs a second person."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.common.clock import Stamp
from ccvportal.custody.instructions import sending
from ccvportal.custody.instructions.words import OWN_KINDS, TO_AGENT_KINDS, TO_ISSUER_KINDS, State
from ccvportal.custody.models import Instruction
from ccvportal.portal.instructions import commands
from ccvportal.portal.instructions.vocabulary import PartForm, address_of, instruction_facts, instruction_for
from ccvportal.web.actions import Action
from ccvportal.web.commands import Done, Facts
from ccvportal.web.fields import ReasonField
from ccvportal.web.viewer import DESK, OPERATIONS


class OnInstruction(Action[Instruction]):
    roles = OPERATIONS
    approvers = DESK
    parent = "instruction"

    def load(self) -> Instruction:
        return instruction_for(self.viewer, self.kwargs["reference"])

    def facts(self) -> Facts:
        return instruction_facts(self.object)


class ReasonForm(forms.Form):
    reason = ReasonField(help_text=_("The agent is shown this reason."))


class Cancel(OnInstruction):
    name = "instruction-cancel"
    path = "instructions/<str:reference>/cancel/"
    title = _("Cancel the instruction")
    lede = _("What it carries comes back. One that has been sent needs a second person.")
    form_class = ReasonForm
    button_style = "danger"

    def available(self) -> bool:
        return self.object.state in (State.QUEUED, State.SENT)

    def needs_second_person(self, data: dict[str, Any]) -> bool:
        self.object.refresh_from_db()
        return self.object.state != State.QUEUED

    def command(self, data: dict[str, Any]) -> commands.CancelInstruction:
        return commands.CancelInstruction(self.object, data["reason"])


class Resend(OnInstruction):
    name = "instruction-resend"
    path = "instructions/<str:reference>/resend/"
    title = _("Send it again")
    lede = _("It goes under the same reference, marked as a possible duplicate, so it cannot be paid twice.")

    def available(self) -> bool:
        return self.object.state in (State.SENT, State.ACCEPTED) and bool(self.object.account)

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        sending.resend(stamp, self.object)
        message = _("Instruction %(reference)s will be sent again.") % {"reference": self.object}
        return Done(message, address_of(self.object))


class AnswerForm(PartForm):
    answer = forms.ChoiceField(
        label=_("Indeval's answer"),
        choices=[(each, each.label) for each in (State.CONFIRMED, State.REJECTED)],
    )
    reason = ReasonField(
        label=_("Its reference, or its reason"), help_text=_("The agent is shown this reason.")
    )
    field_order = ["answer", "amount", "reason"]


class RecordAnswer(OnInstruction):
    name = "instruction-answer"
    path = "instructions/<str:reference>/answer/"
    title = _("Record the answer by hand")
    lede = _("For an answer that did not come through the link. If it comes later, it counts once.")
    form_class = AnswerForm
    second_person = True

    def available(self) -> bool:
        return self.object.is_open

    def adjust(self, form: Any) -> None:
        form.read_as(self.object)

    def command(self, data: dict[str, Any]) -> commands.RecordAnswer:
        left, confirmed = self.object.in_transit, data["answer"] == State.CONFIRMED
        return commands.RecordAnswer(self.object, confirmed, data["amount"] or left, data["reason"], left)


class AccountForm(forms.Form):
    account = forms.CharField(label=pgettext_lazy("instruction", "To account"), max_length=60)


class GiveAccount(OnInstruction):
    name = "instruction-account"
    path = "instructions/<str:reference>/account/"
    title = _("Give it an account")
    lede = _(
        "For a broker or another third party. An agent is paid only at its registered account (article 304)."
    )
    form_class = AccountForm
    second_person = True
    button_style = "primary"

    def available(self) -> bool:
        row = self.object
        return row.state == State.QUEUED and not row.account and row.kind not in (*TO_AGENT_KINDS, *OWN_KINDS)

    def command(self, data: dict[str, Any]) -> commands.GiveAccount:
        return commands.GiveAccount(self.object, data["account"])


class AnewForm(forms.Form):
    account = forms.CharField(
        label=pgettext_lazy("instruction", "To account"),
        max_length=60,
        required=False,
        help_text=_("Leave it empty to use the same one."),
    )


class InstructAnew(OnInstruction):
    name = "instruction-anew"
    path = "instructions/<str:reference>/anew/"
    title = _("Instruct it anew")
    lede = _("What came back is still owed. It goes again, under a new reference.")
    form_class = AnewForm
    second_person = True
    button_style = "primary"

    def available(self) -> bool:
        return bool(self.object.undelivered) and not self.object.contested

    def adjust(self, form: Any) -> None:
        if self.object.kind in (*TO_AGENT_KINDS, *TO_ISSUER_KINDS):
            form.fields["account"].widget = forms.HiddenInput()

    def command(self, data: dict[str, Any]) -> commands.InstructAnew:
        return commands.InstructAnew(self.object, data["account"])


class OnContested(OnInstruction):
    form_class = ReasonForm
    second_person = True

    def available(self) -> bool:
        return bool(self.object.contested)


class Charge(OnContested):
    name = "instruction-charge"
    path = "instructions/<str:reference>/charge/"
    title = _("Book it as paid")
    lede = _("Indeval did carry it out, so it is debited from the account that it had gone back to.")

    def command(self, data: dict[str, Any]) -> commands.ChargeContested:
        return commands.ChargeContested(self.object, self.object.contested, data["reason"])


class Dismiss(OnContested):
    name = "instruction-dismiss"
    path = "instructions/<str:reference>/dismiss/"
    title = _("It was not paid")
    lede = _("Indeval did not carry it out, or has undone it. The books stay as they are.")

    def command(self, data: dict[str, Any]) -> commands.DismissContested:
        return commands.DismissContested(self.object, self.object.contested, data["reason"])
