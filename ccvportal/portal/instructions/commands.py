"""Commands on an instruction. An `amount` is centavos, or shares of the instruction's asset."""

from django.utils.translation import gettext as _

from ccvportal.common.clock import Stamp
from ccvportal.common.money import asset_text
from ccvportal.custody.instructions import remedies, replies, sending
from ccvportal.custody.instructions.words import State
from ccvportal.custody.models import Instruction
from ccvportal.portal.collateral.changes import balance_changes
from ccvportal.portal.instructions.vocabulary import address_of, instruction_facts
from ccvportal.web.commands import WARNING, Command, Done, Facts, Holding
from ccvportal.web.viewer import Viewer


class _OnInstruction(Command):
    instruction: Instruction

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        return [*instruction_facts(self.instruction), *self.changes()]

    def changes(self) -> Facts:
        return ()

    def text(self, amount: int) -> str:
        return asset_text(self.instruction.asset, amount)

    def done(self, message: str) -> Done:
        return Done(message % {"reference": self.instruction}, address_of(self.instruction))


class CancelInstruction(_OnInstruction):
    name = "instructions.cancel"

    reason: str

    def changes(self) -> Facts:
        warning = _("It has been sent, so Indeval may still carry it out. Ask Indeval before you approve.")
        sent = [(WARNING, warning)] if self.instruction.state == State.SENT else []
        return [*sent, (_("Comes back"), self.instruction.holding)]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        replies.cancel(stamp, self.instruction, self.reason)
        return self.done(_("Instruction %(reference)s is cancelled."))


class RecordAnswer(_OnInstruction):
    name = "instructions.record_answer"

    confirmed: bool
    amount: int
    reason: str
    # What was in transit when it was asked for. An answer that arrives meanwhile may be this very one.
    in_transit: int

    def available(self) -> bool:
        return self.instruction.in_transit == self.in_transit

    def at_stake(self, viewer: Viewer) -> Holding:
        return self.instruction.asset, self.amount

    def changes(self) -> Facts:
        return [
            (_("Leaves the CCV") if self.confirmed else _("Comes back"), self.text(self.amount)),
            (_("Stays in transit"), self.text(max(0, self.instruction.in_transit - self.amount))),
        ]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        if self.confirmed:
            replies.confirm(stamp, self.instruction, self.amount, note=self.reason, by_hand=True)
        else:
            replies.reject(stamp, self.instruction, self.reason, self.amount, by_hand=True)
        return self.done(_("The answer to instruction %(reference)s is recorded."))


class GiveAccount(_OnInstruction):
    name = "instructions.give_account"

    account: str

    def changes(self) -> Facts:
        return [(_("Will go to account"), self.account)]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        sending.give_account(stamp, self.instruction, self.account)
        return self.done(_("Instruction %(reference)s has its account, and will be sent."))


class InstructAnew(_OnInstruction):
    name = "instructions.instruct_anew"

    account: str

    def at_stake(self, viewer: Viewer) -> Holding:
        return self.instruction.asset, self.instruction.undelivered

    def changes(self) -> Facts:
        account = [(_("Will go to account"), self.account)] if self.account else []
        return [(_("Will be sent anew"), self.text(self.instruction.undelivered)), *account]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        new = remedies.instruct_anew(stamp, self.instruction, self.account)
        return Done(_("Instruction %(reference)s takes its place.") % {"reference": new}, address_of(new))


class _OnContested(_OnInstruction):
    amount: int
    reason: str

    def available(self) -> bool:
        return self.instruction.contested == self.amount

    def at_stake(self, viewer: Viewer) -> Holding:
        return self.instruction.asset, self.amount


class ChargeContested(_OnContested):
    name = "instructions.charge_contested"

    def changes(self) -> Facts:
        moves = remedies.charge_moves(self.instruction, self.amount)
        return [(_("Leaves the CCV"), self.text(self.amount)), *balance_changes(moves)]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        remedies.charge_contested(stamp, self.instruction, self.reason)
        return self.done(_("Instruction %(reference)s is booked as paid."))


class DismissContested(_OnContested):
    name = "instructions.dismiss_contested"

    def changes(self) -> Facts:
        return [(_("Stays in the CCV's books"), self.text(self.amount))]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        remedies.dismiss_contested(stamp, self.instruction, self.reason)
        return self.done(_("Indeval's confirmation of instruction %(reference)s is dismissed."))
