"""An instruction's way to the depository: its account, its sending, and the wait for an answer."""

from collections.abc import Iterable

from django.db.models import F
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.common import audit, bulk, facts, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import CASH
from ccvportal.common.outbox import STAFF, Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.custody.accounts.numbers import clean_cash_account, clean_depository_number
from ccvportal.custody.instructions.history import InstructionsSent, keep, wrong_state
from ccvportal.custody.instructions.queries import overdue, without_account
from ccvportal.custody.instructions.words import OWN_KINDS, TO_AGENT_KINDS, Happening, Kind, State
from ccvportal.custody.instructions.writing import Destinations, answer_due
from ccvportal.custody.models import Instruction, InstructionEvent


def _keep_all(stamp: Stamp, kind: Happening, notes: dict[int, str]) -> None:
    InstructionEvent.objects.bulk_create(
        InstructionEvent(instruction_id=pk, kind=kind, note=note, at=stamp.at, actor=stamp.actor)
        for pk, note in notes.items()
    )
    audit.record(stamp, f"instruction.{kind}", len(notes))


@article("304", "306")
@locked
def address_waiting(stamp: Stamp) -> int:
    """Give each instruction that waits the account that is now on file for it. Counts those that got one."""
    waiting = without_account()
    if not (rows := list(waiting.values_list("pk", "kind", "agent__code", "asset", "cause"))):
        return 0
    destinations = Destinations(stamp)
    accounts = {pk: destinations.of(Kind(kind), code, asset, cause) for pk, kind, code, asset, cause in rows}
    if found := {pk: account for pk, account in accounts.items() if account}:
        due = bulk.instant(answer_due(stamp))
        bulk.update_rows(Instruction, ["account", "answer_by"], [(found[pk], due, pk) for pk in found])
        _keep_all(stamp, Happening.ADDRESSED, found)
    return len(found)


def clean_account(row: Instruction, account: str) -> str:
    """A third party's account, as staff typed it."""
    if row.kind in (*TO_AGENT_KINDS, *OWN_KINDS):
        raise Refusal("registered_account_only", _("This goes only to a registered account (article 304)."))
    return clean_cash_account(account) if row.asset == CASH else clean_depository_number(account)


@article("304")
@locked
def give_account(stamp: Stamp, row: Instruction, account: str) -> None:
    """Say where a third party is paid. A broker's other instructions for the same default follow."""
    row.refresh_from_db()
    if row.state != State.QUEUED:
        raise wrong_state(row)
    if row.account:
        raise Refusal(
            "already_addressed", _("It has an account. To change that, cancel it and instruct anew.")
        )
    row.account, row.answer_by = clean_account(row, account), answer_due(stamp)
    keep(stamp, row, Happening.ADDRESSED, note=row.account)
    address_waiting(stamp)


@locked
def mark_sent(stamp: Stamp, rows: Iterable[Instruction]) -> int:
    """Record that these have gone to the depository. One that has ended meanwhile stays as it is."""
    if not (ids := [row.pk for row in rows]):
        return 0
    sent = Instruction.objects.filter(pk__in=bulk.among(ids))
    withdrawals = tuple(sent.filter(state=State.QUEUED, kind=Kind.WITHDRAWAL).values_list("cause", flat=True))
    sent.filter(state=State.QUEUED).update(state=State.SENT)
    sent.filter(ended_at=None).update(answer_by=answer_due(stamp), flagged_at=None)
    count = sent.update(sent_at=stamp.at, times_sent=F("times_sent") + 1, to_resend=False)
    audit.record(stamp, "instruction.sent", count, first=min(ids), last=max(ids))
    if withdrawals:
        facts.record(InstructionsSent(stamp, withdrawals))
    return count


@locked
def resend(stamp: Stamp, row: Instruction) -> None:
    """Have it sent again under the same reference, by which the depository knows it for a copy."""
    row.refresh_from_db()
    if not row.is_open:
        raise wrong_state(row)
    if row.state == State.QUEUED or not row.account:
        raise Refusal("not_sent", _("It has not been sent yet."))
    row.to_resend, row.answer_by, row.flagged_at = True, answer_due(stamp), None
    keep(stamp, row, Happening.RESEND)


@locked
def flag_overdue(stamp: Stamp) -> int:
    """Flag, once, those whose time has run out. Nothing is sent again: that is for a person to decide."""
    late = overdue(stamp.at).filter(flagged_at=None)
    if not (rows := dict(late.values_list("pk", "reference"))):
        return 0
    Instruction.objects.filter(pk__in=bulk.among(rows)).update(flagged_at=stamp.at)
    _keep_all(stamp, Happening.OVERDUE, dict.fromkeys(rows, ""))
    message = gettext_noop(
        "Instructions that the depository has not answered in time: %(count)s, from %(first)s."
    )
    about = {"link": f"{links.INSTRUCTIONS}?show=overdue", "count": len(rows), "first": rows[min(rows)]}
    notify(stamp, Topic.OPERATIONS, "instruction.overdue", STAFF, message, **about)
    return len(rows)
