"""Applying a status or a confirmation to its instruction. Each says whether it was anything new."""

import re
from collections.abc import Sequence

from django.utils.translation import gettext as _

from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.refusals import Refusal
from ccvportal.custody.instructions import old_shares, replies
from ccvportal.custody.instructions.queries import instructions
from ccvportal.custody.models import Instruction
from ccvportal.files.words import shown
from ccvportal.interchange.depository.messages.figures import other_amount, require_same
from ccvportal.interchange.formats.values import Confirmation, Outcome, Status, cancellation_reference

REFERENCE_LENGTH = 16
QUOTED = re.compile(r"\bI[0-9]{15}\b", re.IGNORECASE)
# A reply that names the request to cancel is about that request, whatever words it uses.
ABOUT_A_CANCELLATION = {Outcome.REJECTED: Outcome.CANCELLATION_DENIED, Outcome.ACCEPTED: Outcome.NOTED}


def instruction_named(references: Sequence[str]) -> Instruction | None:
    """The one instruction that these references name, by its own or by that of the request to cancel it."""
    given = {one.upper() for one in references if len(one) == REFERENCE_LENGTH and one.isalnum()}
    given |= {f"I{one[1:]}" for one in given if one == cancellation_reference(one)}
    rows = list(instructions().filter(reference__in=given)[:2]) if given else []
    if len(rows) > 1:
        message = _("The reply names two instructions, %(one)s and %(other)s.")
        raise Refusal("two_instructions", message % {"one": rows[0], "other": rows[1]})
    return rows[0] if rows else None


def unknown(references: Sequence[str]) -> Refusal:
    if not references:
        return Refusal("unknown_instruction", _("The reply names no instruction."))
    message = _("There is no instruction %(reference)s.")
    return Refusal("unknown_instruction", message % {"reference": shown(", ".join(references))})


@article("353")
def apply_status(stamp: Stamp, row: Instruction, status: Status, identity: str) -> bool:
    require_same(row, status.figures, stamp.day)
    outcome, amount, reason = status.outcome, status.figures.amount, shown(status.reason)
    # A status repeats the figure that was sent, which a split may have restated since.
    old = old_shares.split_after(row, row.date) if amount else None
    wholes = {row.amount, old.whole if old else row.amount}
    if amount is not None and not 0 < amount <= max(wholes):
        raise other_amount(row, amount)
    if cancellation_reference(row.reference) in map(str.upper, status.references):
        outcome = ABOUT_A_CANCELLATION.get(outcome, outcome)
    if outcome == Outcome.NOTED or (
        outcome == Outcome.CANCELLED and row.state == Instruction.State.CANCELLED
    ):
        return False
    if outcome == Outcome.CANCELLATION_DENIED:
        message = _(
            "The depository will not cancel instruction %(reference)s, and may carry it out: %(reason)s"
        )
        raise Refusal("cancellation_denied", message % {"reference": row, "reason": reason})
    # One about a remainder may overtake the part's confirmation. It is tried again when that comes.
    if amount not in (None, *wholes, *(whole - row.confirmed for whole in wholes)):
        raise other_amount(row, amount or 0)
    if outcome == Outcome.ACCEPTED:
        return replies.accept(stamp, row, identity=identity)
    return replies.reject(stamp, row, reason, identity=identity)


def instruction_paid(confirmation: Confirmation) -> Instruction | None:
    """The one that a debit only mentions, if it is for the whole: a fee may mention its payment too."""
    quoted = [found for text in confirmation.remarks for found in QUOTED.findall(text)]
    row = instruction_named(quoted)
    return row if row and row.amount == confirmation.figures.amount else None


def _identity(row: Instruction, whole: int, confirmation: Confirmation) -> str:
    """A part that says where it lies in the whole is known by that, under whatever reference it comes.

    One with no reference that would last through a resend is known only by its figure.
    """
    amount, before, after = confirmation.figures.amount or 0, confirmation.previously, confirmation.remaining
    total = (before or 0) + amount + (after or 0)
    complete = before is not None and after is not None
    if total > whole or (complete and total != whole) or min(before or 0, amount - 1, after or 0) < 0:
        raise other_amount(row, total)
    if before is None and after is None:
        return "" if confirmation.renumbered else confirmation.identity
    return f"after {whole - total if before is None else before}"


@article("353")
def apply_confirmation(stamp: Stamp, row: Instruction, confirmation: Confirmation) -> bool:
    require_same(row, confirmation.figures, stamp.day)
    amount, day, note = confirmation.figures.amount, confirmation.day, shown(confirmation.identity)
    old = old_shares.split_after(row, day)
    identity = _identity(row, old.whole if old else row.amount, confirmation)
    try:
        return replies.confirm(stamp, row, amount, identity=identity, note=note, day=day)
    except Refusal as refusal:
        if refusal.code == "already_rejected":
            # It may be paid twice. That becomes a task, although the message is set aside.
            replies.contest(stamp, row, amount, identity=identity)
        raise
