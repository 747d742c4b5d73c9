"""The depository's own view of instructions, and its answers."""

from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from ccvportal.common.clock import Stamp
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import Role
from ccvportal.custody.instructions import replies
from ccvportal.custody.instructions.progress import Progress
from ccvportal.custody.instructions.queries import open_instructions
from ccvportal.custody.instructions.words import State
from ccvportal.custody.models import Instruction
from ccvportal.portal.instructions import vocabulary as words
from ccvportal.portal.instructions.pages import AGENT
from ccvportal.web.actions import Action
from ccvportal.web.columns import Code, Flag
from ccvportal.web.commands import Done
from ccvportal.web.fields import ReasonField
from ccvportal.web.listings import Listing

FIELDS = [
    *(words.REFERENCE, words.STATE, words.KIND, AGENT, Code("asset", _("Asset"))),
    *(words.units("amount", _("Amount")), words.ACCOUNT, words.FROM_ACCOUNT),
    words.units("in_transit", _("In transit")),
]


class InstructionFeed(Listing[Instruction]):
    name = "instruction-feed"
    path = "feeds/instructions/"
    title = _("Instructions to the depository")
    lede = _("Those that have not ended, oldest first. Carry out those that are ready, and answer each.")
    roles = frozenset({Role.DEPOSITORY, Role.OPERATIONS})
    page = False
    large = True
    order = ["pk"]
    empty = _("Nothing is in transit.")
    api_fields = [
        *FIELDS,
        Flag(
            "ready",
            _("May be carried out"),
            lambda row: row.state != State.QUEUED or row.progress == Progress.READY,
        ),
        words.PROGRESS,
    ]

    def rows(self) -> QuerySet[Instruction]:
        return open_instructions()

    def enrich(self, rows: list[Any]) -> None:
        words.add_progress(rows)


class ReplyForm(words.PartForm):
    reply = forms.CharField(
        label=_("The depository's reference of this answer"),
        max_length=100,
        required=False,
        help_text=_("Two parts of the same size count as two only if their references differ."),
    )


class Reply(Action[Instruction]):
    roles = frozenset({Role.DEPOSITORY})
    page = False
    api_fields = FIELDS

    def load(self) -> Instruction:
        return words.instruction_for(self.viewer, self.kwargs["reference"])

    def adjust(self, form: Any) -> None:
        form.read_as(self.object)

    def done(self, is_new: bool) -> Done:
        message = _("The answer is recorded.") if is_new else _("That was already known, so nothing changed.")
        return Done(message, result=self.object)


class Confirm(Reply):
    name = "instruction-feed-confirm"
    path = "feeds/instructions/<str:reference>/confirm/"
    title = _("Confirm an instruction")
    lede = _(
        "With no amount, all that is still in transit is confirmed. The same answer again changes nothing."
    )
    form_class = ReplyForm
    # A confirmation that is refused may still have to leave a task behind.
    atomic = False

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        try:
            return self.done(replies.confirm(stamp, self.object, data["amount"], identity=data["reply"]))
        except Refusal as refusal:
            if refusal.code == "already_rejected":
                replies.contest(stamp, self.object, data["amount"], identity=data["reply"])
            raise


class RejectionForm(ReplyForm):
    reason = ReasonField(help_text=_("The agent is shown this reason."))


class Reject(Reply):
    name = "instruction-feed-reject"
    path = "feeds/instructions/<str:reference>/reject/"
    title = _("Reject an instruction")
    lede = _("What is rejected goes back where it came from, and its owner is told why.")
    form_class = RejectionForm

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Done:
        return self.done(
            replies.reject(stamp, self.object, data["reason"], data["amount"], identity=data["reply"])
        )
