"""What staff do about an instruction that came back, and what a split does to one."""

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.common import facts
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.refusals import Refusal, require_reason
from ccvportal.custody.instructions.history import InstructionAnswered, keep, tell
from ccvportal.custody.instructions.sending import clean_account
from ccvportal.custody.instructions.words import OWN_KINDS, TO_AGENT_KINDS, TO_ISSUER_KINDS, Happening
from ccvportal.custody.instructions.writing import Outflow, store
from ccvportal.custody.link import link_confirmed
from ccvportal.custody.models import Instruction
from ccvportal.ledger.accounts import OUTSIDE
from ccvportal.ledger.posting import Move, post


@article("304")
@locked
def instruct_anew(stamp: Stamp, row: Instruction, account: str = "") -> Instruction:
    """Send what came back and is still owed, under a new reference. A third party's account is given anew."""
    row.refresh_from_db()
    if not row.undelivered:
        raise Refusal("nothing_undelivered", _("Nothing of this instruction is waiting to be sent anew."))
    if row.contested:
        message = _("The depository says that it carried this out. Settle that first, or it is paid twice.")
        raise Refusal("contested", message)
    if account or row.kind not in (*TO_AGENT_KINDS, *TO_ISSUER_KINDS):
        account = clean_account(row, account or row.account)
    amount, done = row.undelivered, not link_confirmed(stamp.day)
    move = Move(row.undelivered_account, OUTSIDE if done else row.transit_account, amount, row.asset)
    posting = post(stamp, "instruction_renewed", [move], reference=row.reference)
    agent = row.agent.code if row.agent else ""
    outflow = Outflow(row.kind, row.source, amount, row.asset, agent, row.cause, account)
    new = Instruction.objects.get(pk=store(stamp, posting, [outflow], done=done))
    new.replaces, new.from_account, row.undelivered = row, row.from_account, 0
    new.save()
    keep(stamp, row, Happening.REPLACED, moved=amount, note=new.reference)
    return new


def _contested(row: Instruction, reason: str) -> int:
    require_reason(reason)
    row.refresh_from_db()
    if not (amount := row.contested):
        raise Refusal("not_contested", _("The depository has said nothing new about this instruction."))
    row.contested = 0
    return amount


def charge_moves(row: Instruction, amount: int) -> list[Move]:
    """What was paid after all comes out of where it had gone back to."""
    if row.kind in OWN_KINDS:
        return []
    kept = min(amount, row.undelivered)
    return [
        Move(row.undelivered_account, OUTSIDE, kept, row.asset),
        Move(row.source, OUTSIDE, amount - kept, row.asset),
    ]


@article("353")
@locked
def charge_contested(stamp: Stamp, row: Instruction, reason: str) -> None:
    """The depository did pay, so the books follow. It is refused while the account lacks that much."""
    amount = _contested(row, reason)
    posting = post(stamp, "instruction_confirmed", charge_moves(row, amount), reference=row.reference)
    row.undelivered -= min(amount, row.undelivered)
    keep(stamp, row, Happening.CHARGED, moved=amount, note=reason, posting=posting, by_hand=True)
    facts.record(InstructionAnswered(stamp, row))
    message = gettext_noop("%(what)s %(reference)s was carried out after all, and %(holding)s is debited.")
    tell(stamp, row, Happening.CHARGED, message, amount, owner=True)


@locked
def dismiss_contested(stamp: Stamp, row: Instruction, reason: str) -> None:
    """The depository did not pay, or has undone it."""
    keep(stamp, row, Happening.DISMISSED, moved=_contested(row, reason), note=reason, by_hand=True)


@article("376")
def restate(stamp: Stamp, row: Instruction, in_transit: int) -> None:
    """A split, or its reversal, changes what is in transit. The caller holds the lock, and posts it."""
    before = row.in_transit
    if not (change := in_transit - before):
        return
    row.amount += change
    keep(stamp, row, Happening.RESTATED, stated=before, moved=change)
    if row.times_sent:
        message = gettext_noop(
            "A split has restated instruction %(reference)s to %(holding)s after it was sent. Check that the "
            "depository has done the same."
        )
        tell(stamp, row, Happening.RESTATED, message, row.amount)
