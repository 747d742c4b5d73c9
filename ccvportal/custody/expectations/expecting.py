"""Writing down what a posting counted before the depository had advised it, and what becomes of that."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from ccvportal.agents.models import Agent
from ccvportal.common import audit, facts
from ccvportal.common.clock import Stamp
from ccvportal.common.facts import Fact
from ccvportal.common.money import CASH
from ccvportal.custody.expectations.queries import open_expectations
from ccvportal.custody.link import link_confirmed
from ccvportal.custody.models import Expectation, Fulfilment
from ccvportal.ledger.accounts import Kind
from ccvportal.ledger.models import Posting
from ccvportal.ledger.posting import Move, post
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.parameters import parameters_on

Cause, State, Way = Expectation.Cause, Expectation.State, Fulfilment.Way
WRITTEN_OFF = "expectation_written_off"
ENDS = {Way.WRITTEN_OFF: State.WRITTEN_OFF, Way.CANCELLED: State.CANCELLED}


@dataclass(frozen=True)
class InflowExpected(Fact):
    """The books have counted something whose advice may already wait in suspense."""


def brought_in(posting: Posting) -> dict[tuple[Kind, str], int]:
    """By kind of account and asset, what a posting took from outside, less what it put there."""
    totals: Counter[tuple[Kind, str]] = Counter()
    for source, target, asset, amount in posting.transfers.order_by("pk").values_list(
        "source_kind", "target_kind", "asset", "amount"
    ):
        if source == Kind.OUTSIDE:
            totals[Kind(target), asset] += amount
        elif target == Kind.OUTSIDE:
            totals[Kind(source), asset] -= amount
    return {key: units for key, units in totals.items() if units}


def expect(
    stamp: Stamp,
    posting: Posting | None,
    cause: Expectation.Cause,
    *,
    sender: Agent | Mapping[tuple[Agent, str], int] | None = None,
    reference: str = "",
    undoes: bool = False,
) -> None:
    """Await the advices of what a posting brought in. The caller holds the lock.

    ``sender`` is the agent that should send it or, if there are several, what each should of each asset.
    ``reference`` is the one that staff gave. A posting that ``undoes`` an earlier one of the same cause first
    cancels what is still awaited of that. With the link assumed there is nothing to wait for.
    """
    if not posting or not link_confirmed(stamp.day):
        return
    due_on = business_calendar().add(stamp.day, days) if (days := _days(stamp)) else stamp.day
    rows = []
    for (kind, asset), units in brought_in(posting).items():
        parts: dict[Agent | None, int] = {sender if isinstance(sender, Agent) else None: units}
        if isinstance(sender, Mapping):
            parts = {agent: part for (agent, each), part in sender.items() if each == asset}
        rows += [
            Expectation(
                cause=cause,
                posting=posting,
                account=kind,
                asset=asset,
                amount=part,
                outstanding=part,
                agent=agent,
                sender=agent.code if agent and cause not in Expectation.CONFIDENTIAL else "",
                their_reference=reference[:200],
                at=stamp.at,
                date=stamp.day,
                due_on=due_on,
            )
            for agent, part in parts.items()
        ]
    if not rows:
        return
    Expectation.objects.bulk_create(rows)
    audit.record(stamp, "expectation.record", rows[0].reference, cause=str(cause), count=len(rows))
    if undoes:
        _cancel_opposites(stamp, rows)
    facts.record(InflowExpected(stamp))


def _days(stamp: Stamp) -> int:
    return parameters_on(stamp.day).integer("expectation_days")


def _cancel_opposites(stamp: Stamp, rows: list[Expectation]) -> None:
    for row in rows:
        earlier = open_expectations().filter(
            cause=row.cause,
            account=row.account,
            asset=row.asset,
            agent=row.agent,
            posting__reference=row.posting.reference,
            posting__lt=row.posting_id,
        )
        # One of just that size first; then the latest, since a mistake is usually undone at once.
        for other in sorted(earlier, key=lambda other: (other.outstanding != -row.amount, -other.folio)):
            if other.outstanding * row.outstanding < 0:
                part = min(abs(other.outstanding), abs(row.outstanding)) * (1 if row.outstanding > 0 else -1)
                fulfil(stamp, row, part, Way.CANCELLED, note=other.reference)
                fulfil(stamp, other, -part, Way.CANCELLED, note=row.reference)


def fulfil(
    stamp: Stamp,
    row: Expectation,
    units: int,
    way: Fulfilment.Way,
    receipt: int | None = None,
    note: str = "",
) -> None:
    """Stop awaiting that much of an expectation or, with the other sign, await it again."""
    row.outstanding -= units
    row.state = State.OPEN if row.outstanding else ENDS.get(way, State.MATCHED)
    row.save(update_fields=["outstanding", "state"])
    row.fulfilments.create(
        way=way, amount=units, receipt=receipt, note=note, at=stamp.at, date=stamp.day, author=stamp.actor
    )
    audit.record(stamp, f"expectation.{way}", row.reference, folio=row.folio, units=units, advice=receipt)


def cancel_unreceived(stamp: Stamp, moves: list[Move], reference: str) -> list[Move]:
    """Of moves that give cash back, undo the part that has not come yet, and return the rest of them.

    They are written from outside, and ``reference`` is that of the expectations which they would undo.
    """
    if not any(move.amount < 0 for move in moves) or not link_confirmed(stamp.day):
        return moves
    rows = list(open_expectations().filter(their_reference=reference, asset=CASH, outstanding__gt=0))
    undone, rest = [], []
    for move in moves:
        # What its own kind of account still awaits goes first.
        for row in sorted(rows, key=lambda row: row.account != move.target.kind):
            if (part := min(-move.amount, row.outstanding)) > 0:
                fulfil(stamp, row, part, Way.CANCELLED)
                undone.append(move._replace(amount=-part))
                move = move._replace(amount=move.amount + part)
        rest.append(move)
    post(stamp, WRITTEN_OFF, undone, reference=reference)
    return rest
