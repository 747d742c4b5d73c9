"""What happens to an instruction is kept with it, and told to those who must act."""

from dataclasses import dataclass
from typing import Any

from django.utils.translation import gettext as _

from ccvportal.common import audit, links
from ccvportal.common.clock import Stamp
from ccvportal.common.facts import Fact
from ccvportal.common.money import asset_text
from ccvportal.common.outbox import STAFF, Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.custody.instructions.words import TO_AGENT_KINDS, Happening
from ccvportal.custody.models import Instruction, InstructionEvent


@dataclass(frozen=True)
class InstructionsQueued(Fact):
    """Something new is to leave, and waits for the depository."""


@dataclass(frozen=True)
class InstructionsSent(Fact):
    """These withdrawals' instructions have reached the depository, or gone to it."""

    withdrawals: tuple[str, ...]


@dataclass(frozen=True)
class InstructionAnswered(Fact):
    """Part of an instruction has been confirmed, or has come back."""

    instruction: Instruction
    confirmed: int = 0
    returned: int = 0
    note: str = ""


def keep(stamp: Stamp, row: Instruction, kind: Happening, **details: Any) -> InstructionEvent:
    """Save the instruction with what has happened to it. The caller holds the lock."""
    row.save()
    event = row.events.create(kind=kind, at=stamp.at, actor=stamp.actor, **details)
    agent = row.agent.code if row.agent and not row.confidential else ""
    audit.record(stamp, f"instruction.{kind}", row, agent=agent, amount=event.moved, note=event.note)
    return event


def tell(
    stamp: Stamp, row: Instruction, kind: str, message: str, amount: int, *, owner: bool = False
) -> None:
    """Tell staff and, if ``owner``, the agent that it was for."""
    told = owner and row.kind in TO_AGENT_KINDS
    notify(
        stamp,
        Topic.SETTLEMENT,
        f"instruction.{kind}",
        (row.agent.code, *STAFF) if told and row.agent else STAFF,
        message,
        link=links.INSTRUCTION.format(row),
        reference=row,
        what=row.kind.label,
        holding=asset_text(row.asset, amount),
        reason=row.reason,
    )


def wrong_state(row: Instruction) -> Refusal:
    values = {"reference": row, "state": str(row.state.label).lower()}
    return Refusal("instruction_closed", _("Instruction %(reference)s is already %(state)s.") % values)
