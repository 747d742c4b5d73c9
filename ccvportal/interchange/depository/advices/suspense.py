"""What staff do with an advice that waits in suspense, or that could not be used."""

from typing import Literal

from django.utils.translation import gettext as _

from ccvportal.agents.models import Agent
from ccvportal.common import audit
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.refusals import Refusal
from ccvportal.custody.accounts.members import MemberAccounts
from ccvportal.custody.instructions import words
from ccvportal.custody.instructions.writing import Outflow, send_out
from ccvportal.interchange.depository.advices import movements
from ccvportal.interchange.depository.advices.crediting import credit
from ccvportal.interchange.depository.advices.destinations import Destinations
from ccvportal.interchange.models import Receipt
from ccvportal.ledger.accounts import OUTSIDE, SUSPENSE, Kind
from ccvportal.ledger.posting import Move, post

State = Receipt.State


def _resolve(stamp: Stamp, row: Receipt, state: State, reason: str) -> None:
    row.refresh_from_db()
    if not row.in_suspense:
        raise Refusal("not_in_suspense", _("Advice %(folio)s is no longer in suspense.") % {"folio": row})
    row.state, row.reason, row.resolved_at, row.resolved_by = state, reason, stamp.at, stamp.actor


def account_for(row: Receipt, agent: Agent, chosen: Kind | Literal[""]) -> Kind:
    return Kind(chosen or Destinations(row.received_on).account(agent, row) or Kind.SETTLEMENT)


@article("406")
@locked
def assign_advice(stamp: Stamp, row: Receipt, agent: Agent, account: Kind | Literal[""], reason: str) -> None:
    """Credit an advice in suspense to an agent.

    It counts from now, since identifying it in time was the agent's task. With an empty ``account``, the
    account is found as for a new advice.
    """
    _resolve(stamp, row, State.ASSIGNED, reason)
    row.agent, row.account = agent, account_for(row, agent, account)
    credit(stamp, agent, [row], SUSPENSE)
    row.save()
    audit.record(
        stamp, "advice.assign", row.reference, agent=agent.code, account=str(row.account), reason=reason
    )


@locked
def return_advice(stamp: Stamp, row: Receipt, reason: str) -> None:
    """Send it back to the account that it came from, or else to its agent's."""
    _resolve(stamp, row, State.RETURNED, reason)
    account = row.sender_account or (
        MemberAccounts(stamp.day).number(row.agent.code, row.asset) if row.agent else ""
    )
    back = Outflow(
        words.Kind.SUSPENSE_RETURN, SUSPENSE, row.to_credit, row.asset, cause=row.reference, account=account
    )
    send_out(stamp, "suspense_return", [back], reference=row.reference)
    row.save()
    audit.record(stamp, "advice.return", row.reference, reason=reason)


@locked
def dismiss_duplicate(stamp: Stamp, row: Receipt, reason: str) -> None:
    """It told again of a payment that the books have. Nothing more came, so nothing is sent back."""
    _resolve(stamp, row, State.DUPLICATE, reason)
    moves = [Move(SUSPENSE, OUTSIDE, row.to_credit, row.asset)]
    posting = post(stamp, "suspense_duplicate", moves, reference=row.reference)
    movements.note(stamp, row, -row.to_credit, Kind.SUSPENSE, posting)
    row.save()
    audit.record(stamp, "advice.duplicate", row.reference, reason=reason)


def require_unusable(row: Receipt) -> None:
    row.refresh_from_db()
    if row.state != State.UNUSABLE:
        raise Refusal("already_resolved", _("Advice %(folio)s has already been dealt with.") % {"folio": row})


@locked
def dismiss_unusable(stamp: Stamp, row: Receipt, reason: str) -> None:
    """Stop showing an entry that could not be used. It never moved anything."""
    require_unusable(row)
    row.state, row.reason, row.resolved_at, row.resolved_by = State.DISMISSED, reason, stamp.at, stamp.actor
    row.save()
    audit.record(stamp, "advice.dismissed", row.reference, reason=reason)
