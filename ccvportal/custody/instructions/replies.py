"""The depository's answers, and staff's cancellation. Each says whether it told the books anything new."""

from datetime import date

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.common import facts
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import asset_text
from ccvportal.common.refusals import Refusal, require_reason
from ccvportal.custody.instructions import old_shares, rules
from ccvportal.custody.instructions.history import (
    InstructionAnswered,
    InstructionsSent,
    keep,
    tell,
    wrong_state,
)
from ccvportal.custody.instructions.rules import Reply
from ccvportal.custody.instructions.words import (
    ANOTHER_WAY,
    OWN_KINDS,
    RETURNING_KINDS,
    RETURNS,
    Happening,
    Kind,
    State,
)
from ccvportal.custody.models import Instruction
from ccvportal.ledger.accounts import OUTSIDE, Account
from ccvportal.ledger.models import Posting
from ccvportal.ledger.posting import Move, post


def _earlier(row: Instruction, kinds: tuple[Happening, ...]) -> list[Reply]:
    rows = row.events.filter(kind__in=kinds).order_by("id")
    return [Reply(*each) for each in rows.values_list("identity", "stated", "moved")]


def _paid_another_way(row: Instruction) -> int:
    events = row.events.filter(identity=ANOTHER_WAY, by_hand=True)
    return sum(events.values_list("moved", flat=True)) if row.kind == Kind.WITHDRAWAL else 0


def _was_counted(row: Instruction, identity: str, amount: int | None) -> bool:
    return row.events.filter(kind=Happening.CONFIRMED, identity=identity, stated=amount).exists()


def _other_figures(row: Instruction, amount: int | None) -> Refusal:
    message = _("The reply is for %(stated)s, but instruction %(reference)s of %(whole)s has %(open)s open.")
    figures = {"stated": amount or 0, "whole": row.amount, "open": row.in_transit}
    texts = {name: asset_text(row.asset, figure) for name, figure in figures.items()}
    return Refusal("other_figures", message % {"reference": row, **texts})


def _already_rejected(row: Instruction) -> Refusal:
    message = _("Instruction %(reference)s was rejected, and what it carried has gone back.")
    return Refusal("already_rejected", message % {"reference": row})


def _moved(
    row: Instruction, reply: Reply, kinds: tuple[Happening, ...], room: int, by_hand: bool
) -> int | None:
    """What a reply moves, or None if it has been counted. A person who records one means it as new."""
    earlier = _earlier(row, kinds)
    try:
        if not by_hand and rules.is_repeat(reply, earlier):
            return None
        moved = rules.moved_by(reply, earlier, row.amount, room)
    except rules.OtherFiguresError:
        raise _other_figures(row, reply.stated) from None
    if by_hand and moved != (reply.stated or moved):
        raise _other_figures(row, reply.stated)
    return moved if moved or reply.identity else None


def _require(row: Instruction, asset: str | None, *, still_open: bool) -> None:
    row.refresh_from_db()
    if asset is not None and asset != row.asset:
        message = _("The reply is about %(asset)s, but instruction %(reference)s is for %(holding)s.")
        raise Refusal("other_figures", message % {"asset": asset, "reference": row, "holding": row.holding})
    if still_open and not row.is_open:
        raise wrong_state(row)


def _heard(stamp: Stamp, row: Instruction) -> None:
    """The depository has it, so it is not to be sent any more, and it ends when nothing is in transit."""
    if row.state == State.QUEUED and row.kind == Kind.WITHDRAWAL:
        facts.record(InstructionsSent(stamp, (row.cause,)))
    row.state, row.to_resend = State.ACCEPTED, False
    if not row.in_transit:
        row.state, row.ended_at = State.REJECTED if row.returned else State.CONFIRMED, stamp.at


def _post(stamp: Stamp, row: Instruction, target: Account, amount: int, note: str) -> Posting | None:
    if row.kind in OWN_KINDS:
        return None
    move = Move(row.transit_account, target, amount, row.asset)
    if row.kind == Kind.WITHDRAWAL:
        return post(
            stamp, "withdrawal_paid" if target == OUTSIDE else "withdrawal_returned", [move], reference=note
        )
    concept = "instruction_confirmed" if target == OUTSIDE else "instruction_returned"
    return post(stamp, concept, [move], reference=row.reference)


@locked
def accept(stamp: Stamp, row: Instruction, *, identity: str = "") -> bool:
    """The depository has taken it in. After any later answer, this is old news."""
    row.refresh_from_db()
    if row.state in (State.QUEUED, State.SENT):
        _heard(stamp, row)
    elif row.state == State.CANCELLED and not row.events.filter(kind=Happening.ACCEPTED).exists():
        message = gettext_noop(
            "The depository has accepted instruction %(reference)s, of %(holding)s, which was cancelled. "
            "Ask it not to carry it out."
        )
        tell(stamp, row, "accepted_late", message, row.amount)
    else:
        return False
    keep(stamp, row, Happening.ACCEPTED, identity=identity)
    return True


@article("353", "413")
@locked
def confirm(
    stamp: Stamp,
    row: Instruction,
    amount: int | None = None,
    *,
    identity: str = "",
    asset: str | None = None,
    note: str = "",
    by_hand: bool = False,
    day: date | None = None,
) -> bool:
    """The depository has carried out ``amount`` or, with none, all that is open.

    ``identity`` is what a copy of this reply would also have. One that was cancelled, or that was paid
    by other means, becomes contested. ``day`` is when it was carried out, which tells old shares from new.
    """
    _require(row, asset, still_open=by_hand)
    if row.state == State.CANCELLED or (_paid_another_way(row) and not _was_counted(row, identity, amount)):
        return contest(stamp, row, amount, identity=identity)
    if row.state == State.REJECTED and not row.confirmed:
        raise _already_rejected(row)
    old = old_shares.split_after(row, day) if amount and row.is_open else None
    room = old.in_transit - old.delivered if old else row.in_transit
    try:
        moved = _moved(row, Reply(identity, amount), (Happening.CONFIRMED,), room, by_hand)
    except Refusal:
        if row.state == State.REJECTED and 0 < (amount or 0) <= row.returned:
            raise _already_rejected(row) from None
        raise
    if moved is None:
        return False
    if old and moved:
        if old.as_new(moved) > row.in_transit:
            raise _other_figures(row, old.as_new(moved))
        old_shares.undo_split(stamp, row, old, moved)
    posting = _post(stamp, row, OUTSIDE, moved, note)
    if moved:
        row.confirmed += moved
        _heard(stamp, row)
        facts.record(InstructionAnswered(stamp, row, confirmed=moved, note=note))
    details = {"identity": identity, "stated": amount, "note": note, "by_hand": by_hand}
    keep(stamp, row, Happening.CONFIRMED, moved=moved, posting=posting, **details)
    return bool(moved)


@locked
def contest(stamp: Stamp, row: Instruction, amount: int | None = None, *, identity: str = "") -> bool:
    """The depository says that it carried out what has come back. Nothing moves until staff decide."""
    row.refresh_from_db()
    room = row.returned + _paid_another_way(row)
    room -= sum(each.moved for each in _earlier(row, (Happening.CONTESTED,)))
    if not (moved := _moved(row, Reply(identity, amount), (Happening.CONTESTED,), room, by_hand=False)):
        return False
    row.contested += moved
    keep(stamp, row, Happening.CONTESTED, identity=identity, stated=amount, moved=moved)
    message = gettext_noop(
        "The depository says that it carried out instruction %(reference)s, of %(holding)s, which had gone "
        "back. It may be paid twice: check with the depository, and book it or dismiss it."
    )
    tell(stamp, row, "contested", message, moved)
    return True


def _bring_back(stamp: Stamp, row: Instruction, amount: int, reason: str) -> Posting | None:
    """The owner's own goes back to its account. What was owed to somebody is kept for them."""
    goes_back = row.kind in (*RETURNING_KINDS, *OWN_KINDS)
    row.returned, row.reason = row.returned + amount, reason
    row.undelivered += 0 if goes_back else amount
    facts.record(InstructionAnswered(stamp, row, returned=amount, note=reason))
    if row.kind in OWN_KINDS:
        return None
    return _post(stamp, row, row.source if goes_back else row.undelivered_account, amount, reason)


def _tell_of_return(stamp: Stamp, row: Instruction, kind: Happening, amount: int) -> None:
    if row.kind in OWN_KINDS:
        message = gettext_noop("%(what)s %(reference)s, of %(holding)s, did not go through: %(reason)s")
    elif row.undelivered:
        message = gettext_noop(
            "%(what)s %(reference)s did not go through. The CCV still owes %(holding)s, and will instruct it "
            "anew: %(reason)s"
        )
    else:
        message = gettext_noop(
            "%(what)s %(reference)s did not go through, and %(holding)s is back in its account: %(reason)s"
        )
    # A withdrawal tells its agent by itself.
    tell(stamp, row, kind, message, amount, owner=row.kind != Kind.WITHDRAWAL)


@article("353", "413")
@locked
def reject(
    stamp: Stamp,
    row: Instruction,
    reason: str,
    amount: int | None = None,
    *,
    identity: str = "",
    asset: str | None = None,
    by_hand: bool = False,
) -> bool:
    """The depository will not carry out ``amount`` or, with none, all that is open."""
    require_reason(reason)
    _require(row, asset, still_open=by_hand)
    if row.state == State.CONFIRMED:
        message = _("Instruction %(reference)s was confirmed, and cannot be rejected now.")
        raise Refusal("already_confirmed", message % {"reference": row})
    # A rejection often repeats the instruction's own figure, and then means whatever is left of it.
    part = None if amount == row.amount else amount
    if (moved := _moved(row, Reply(identity, part), RETURNS, row.in_transit, by_hand)) is None:
        return False
    posting = None
    if moved:
        posting = _bring_back(stamp, row, moved, reason)
        _heard(stamp, row)
        if not (by_hand and row.kind == Kind.WITHDRAWAL):
            _tell_of_return(stamp, row, Happening.REJECTED, moved)
    details = {"identity": identity, "stated": part, "note": reason, "by_hand": by_hand}
    keep(stamp, row, Happening.REJECTED, moved=moved, posting=posting, **details)
    return bool(moved)


@locked
def cancel(stamp: Stamp, row: Instruction, reason: str) -> None:
    """Call it off before the depository accepts it."""
    require_reason(reason)
    row.refresh_from_db()
    if row.state not in (State.QUEUED, State.SENT):
        raise wrong_state(row)
    posting = _bring_back(stamp, row, row.amount, reason)
    row.state, row.ended_at, row.to_resend = State.CANCELLED, stamp.at, False
    _tell_of_return(stamp, row, Happening.CANCELLED, row.amount)
    keep(stamp, row, Happening.CANCELLED, moved=row.amount, note=reason, posting=posting)
