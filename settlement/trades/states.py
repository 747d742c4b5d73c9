"""Where each side of a trade stands, and how it got there."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache, reduce
from operator import or_
from typing import Literal, NamedTuple

import numpy as np
from django.db import models
from django.db.models import Q, QuerySet
from django.db.models.functions import Length
from django.utils.functional import Promise
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.common import bulk
from ccvportal.common.arrays import Integers
from ccvportal.common.articles import article
from settlement.cycles.rules.lots import Lots, first_shares_cost, unpack, unpack_all
from settlement.models import Detour, Movement, Run, Trade, TradeLoad
from settlement.positions.for_margin import determined_to
from settlement.registration.reassignment import registered_at
from settlement.trades.detours import detour_of
from settlement.trades.exchanges import Exchange
from settlement.words import Blame, Ground, Outcome, Side, Status

# SQLite limits how deep an expression may be.
PAIRS_PER_QUERY = 200
LARGE_BYTES = 100_000

# A batch, an account and a security: the runs that may have a trade's side share all three.
RunKey = tuple[int, int, int]


class Progress(models.TextChoices):
    """How far a registered side has got towards settlement."""

    PENDING = "pending", _("Registered, to settle")
    NETTED = "netted", _("Netted")
    SETTLED = "settled", pgettext_lazy("trade", "Settled")
    CASH_SETTLED = "cash_settled", _("Settled in cash (LEE)")


class HistoryEntry(NamedTuple):
    """One line of a side's history. It has an outcome if shares stopped being open."""

    at: datetime
    label: str | Promise
    quantity: int = 0
    amount: int = 0
    outcome: Outcome | None = None


@dataclass
class SideState:
    """Where one side of a trade stands. ``role`` is its open shares', and ``movements`` has the rest."""

    trade: Trade
    side: Side
    account: int
    status: Status
    open: int
    held: int = 0
    early: Detour.Early | Literal[""] = ""
    role: Blame | None = None
    movements: list[HistoryEntry] = field(default_factory=list)
    ground: Ground | None = None
    open_amount: int = 0

    def shares(self, *outcomes: Outcome) -> int:
        return sum(line.quantity for line in self.movements if line.outcome in outcomes)

    @property
    def netted(self) -> int:
        return self.shares(Outcome.OFFSET, Outcome.CROSSED)

    @property
    def settled(self) -> int:
        return self.shares(Outcome.SETTLED)

    @property
    @article("342")
    def progress(self) -> Progress | None:
        """Whether the side is netted, settled or pending. One that is not registered has no progress."""
        if self.status != Status.REGISTERED:
            return None
        if self.open:
            return Progress.PENDING
        if self.shares(Outcome.CASH_SETTLED):
            return Progress.CASH_SETTLED
        return Progress.SETTLED if self.settled else Progress.NETTED


def before_netting(trade: Trade, side: Side, detour: Detour | None, determined: int) -> SideState:
    if detour is None:
        status = Status.REGISTERED if trade.pk <= determined else Status.ASSIGNED
        account = trade.seller_id if side == Side.SELL else trade.buyer_id
        return SideState(trade, side, account, status, trade.quantity, open_amount=trade.amount)
    status = Status(detour.status)
    if status == Status.PENDING_WITHOUT_GUARANTEE and not detour.is_short(side):
        status = Status.PENDING_WITH_GUARANTEE
    state = SideState(
        trade, side, detour.account_id(side), status, detour.shares_of(side), open_amount=trade.amount
    )
    if status in (Status.REJECTED, Status.CANCELLED):
        state.open, state.open_amount, state.ground = 0, 0, detour.ground
    elif side == Side.SELL:
        state.held = detour.held
    state.early = Detour.Early(detour.early) if detour.early and side == Side.SELL else ""
    return state


@lru_cache(maxsize=128)
def _large_lots(run: int, *_fingerprint: int) -> Lots:
    """The lots of a large run, kept in memory because they never change and nearly every page needs them.

    The fingerprint tells apart two runs that got the same id because the first was rolled back.
    """
    return unpack(dict(bulk.fetch_bytes(Run.objects.filter(pk=run), "lots"))[run])


def _runs(wanted: Mapping[RunKey, list[SideState]]) -> Iterator[tuple[Run, Lots, list[Movement]]]:
    """The runs that hold these sides, oldest first: a side that was divided has the role of its last part."""
    securities = defaultdict(list)
    for batch, account, security in wanted:
        securities[batch, account].append(security)
    pairs = [Q(batch=key[0], account=key[1], security__in=bulk.among(ids)) for key, ids in securities.items()]
    for start in range(0, len(pairs), PAIRS_PER_QUERY):
        rows = Run.objects.filter(reduce(or_, pairs[start : start + PAIRS_PER_QUERY]), loan=False)
        runs = [
            (run, run.size)
            for run in rows.defer("lots").annotate(size=Length("lots")).order_by("id")
            if any(
                run.side in (each.side, Side.CROSS)
                for each in wanted[run.batch_id, run.account_id, run.security_id]
            )
        ]
        small = Run.objects.filter(pk__in=bulk.among(run.pk for run, size in runs if size < LARGE_BYTES))
        lots = {pk: unpack(data) for pk, data in bulk.fetch_bytes(small, "lots")}
        movements: dict[int | None, list[Movement]] = defaultdict(list)
        for movement in Movement.objects.filter(run__in=bulk.among(run.pk for run, _size in runs)).order_by(
            "id"
        ):
            movements[movement.run_id] += [] if movement.kind == Outcome.RESTATED else [movement]
        for run, size in runs:
            own = lots[run.pk] if run.pk in lots else _large_lots(run.pk, run.quantity, run.amount, size)
            yield run, own, movements[run.pk]


class OpenLots(NamedTuple):
    """The lots that are still open, wholly or in part, as columns. ``amount`` is what is left of each."""

    trade: Integers
    exchange: Integers
    security: Integers
    amount: Integers


def open_lots(runs: QuerySet[Run]) -> OpenLots:
    """The open lots of these runs, all at once, since a day has tens of thousands. A loan is no trade."""
    runs = runs.filter(is_open=True, loan=False)
    blobs = dict(bulk.fetch_bytes(runs, "lots"))
    columns = bulk.fetch_integers(runs, "id", "security", "used", "amount", "used_amount")
    # A step may have added a run between the two readings.
    ids, security, used, whole, used_amount = columns[:, np.isin(columns[0], list(blobs))]
    if not len(ids):
        return OpenLots(ids, ids, ids, ids)
    lots, sizes = unpack_all([blobs[pk] for pk in ids.tolist()])
    run, ends = np.repeat(np.arange(len(ids)), sizes), lots["quantity"].cumsum()
    before = (ends - lots["quantity"])[sizes.cumsum() - sizes]
    is_open = ends - before[run] > used[run]
    lots, run = lots[is_open], run[is_open]
    # Only a run's first open lot can be partly used, so it has whatever the later ones leave of the run.
    amount, firsts = lots["amount"].copy(), np.flatnonzero(np.diff(run, prepend=-1))
    amount[firsts] += whole - used_amount - np.add.reduceat(amount, firsts)
    return OpenLots(lots["trade"], lots["moment"].astype(np.int64) % len(Exchange), security[run], amount)


def _add_lot(state: SideState, run: Run, lot: np.void, start: int, movements: list[Movement]) -> None:
    """Add one lot to its side's state. Shares leave a run oldest first, so the lot's place says how."""
    end = start + int(lot["quantity"])
    for movement in movements:
        first, last = (
            max(start, movement.first_share),
            min(end, movement.first_share + abs(movement.quantity)),
        )
        if first < last:
            amount = first_shares_cost(lot, last - start) - first_shares_cost(lot, first - start)
            outcome = Outcome(movement.kind)
            sign, label = (-1, _("Netting undone (334)")) if movement.undoes(run.side) else (1, outcome.label)
            state.movements.append(
                HistoryEntry(movement.at, label, sign * (last - first), sign * amount, outcome)
            )
    if (still_open := end - max(start, run.used)) > 0:
        state.open += still_open
        state.open_amount += int(lot["amount"]) - first_shares_cost(lot, end - start - still_open)
        state.held += run.held
        state.role = Blame(run.role) if run.role else None


@article("301")
def side_states(trades: Sequence[Trade], accounts: Collection[int] | None = None) -> list[SideState]:
    """Each trade's sale and then its purchase, leaving out the sides that are not in these accounts."""
    detours = Detour.objects.in_bulk([trade.pk for trade in trades])
    for trade in trades:
        if trade.pk in detours:  # Or each would fetch its trade again, to know its shares.
            Detour.trade.field.set_cached_value(detours[trade.pk], trade)
    determined = determined_to()
    states = [
        before_netting(trade, side, detours.get(trade.pk), determined)
        for trade in trades
        for side in (Side.SELL, Side.BUY)
    ]
    states = [state for state in states if accounts is None or state.account in accounts]
    by_key: dict[RunKey, list[SideState]] = defaultdict(list)
    for state in states:
        by_key[state.trade.batch_id, state.account, state.trade.security_id].append(state)
    netted = set()
    for run, lots, movements in _runs(by_key):
        ends, by_trade = lots["quantity"].cumsum(), defaultdict(list)
        for state in by_key[run.batch_id, run.account_id, run.security_id]:
            if run.side in (state.side, Side.CROSS):
                by_trade[state.trade.pk].append(state)
        ids = lots["trade"]
        near = np.flatnonzero((ids >= min(by_trade)) & (ids <= max(by_trade)))
        if len(near) > 10 * len(by_trade):
            near = near[np.isin(ids[near], list(by_trade))]
        for index, trade in zip(near.tolist(), ids[near].tolist(), strict=True):
            for state in by_trade.get(trade, ()):
                if (trade, state.side) not in netted:
                    netted.add((trade, state.side))
                    state.open = state.open_amount = state.held = 0
                _add_lot(state, run, lots[index], int(ends[index] - lots[index]["quantity"]), movements)
    return states


def _splits(state: SideState) -> Iterator[HistoryEntry]:
    """The open shares that each split left this side, and those that its reversal gave back."""
    rows = state.trade.restatements.filter(side=state.side, loan=False).select_related("action")
    reversed_rows = {}
    for row in rows.order_by("id"):
        label = _("Restated by a split of %(new)s for %(old)s") % {
            "new": row.action.new,
            "old": row.action.old,
        }
        yield HistoryEntry(row.at, label, row.shares_after, row.amount)
        if at := row.action.undone_at:
            reversed_rows[row.action] = HistoryEntry(at, _("The split was reversed"), row.shares, row.amount)
    yield from reversed_rows.values()


def history(state: SideState) -> list[HistoryEntry]:
    """Everything that has happened to one side, oldest first."""
    trade, detour = state.trade, detour_of(state.trade)
    load = TradeLoad.objects.filter(first_trade__lte=trade.pk).latest("first_trade")
    lines = [HistoryEntry(trade.made_at, _("Made on the exchange"), trade.quantity, trade.amount)]
    lines.append(HistoryEntry(load.at, _("Received and assigned")))
    lines += [
        HistoryEntry(row.at, row.get_kind_display(), row.quantity)
        for row in trade.events.filter(side=state.side).order_by("id")
    ]
    if decided := registered_at(detour) or detour.decided_at:
        lines.append(HistoryEntry(decided, state.status.label))
    return sorted([*lines, *_splits(state), *state.movements], key=lambda line: line.at)
